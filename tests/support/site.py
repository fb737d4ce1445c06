"""One deployment on a real broker: its topics, its group and its workers."""

import json
import struct
import time
import uuid
from contextlib import suppress
from pathlib import Path

from confluent_kafka import (
    Consumer,
    KafkaError,
    KafkaException,
    Producer,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
    OffsetSpec,
)

from tests.support.worker import WorkerProcess, wait_for

QUICK_FAILOVER = ("-X", "session.timeout.ms=2500", "-X", "heartbeat.interval.ms=200")
KIP_848 = ("-X", "group.protocol=consumer")


def answer(futures):
    (future,) = futures.values()
    return future.result(timeout=60)


def dotted(config):
    return {name.replace("_", "."): str(value) for name, value in config.items()}


class Site:
    def __init__(self, brokers, directory, input_topic=None):
        self.brokers, self.directory = brokers, Path(directory)
        name = uuid.uuid4().hex[:8]
        self.group, self.input, self.output = f"g{name}", input_topic or f"in{name}", f"out{name}"
        self.alerts = f"{self.output}-alerts"
        self.dead_letters = f"{self.output}-dead-letters"
        self.state = f"{self.group}-{self.input}-state"
        self.config = {
            "bootstrap.servers": brokers,
            "log_level": 0,
            "reconnect.backoff.max.ms": 200,
        }
        self.workers = []
        self._offset_readers = {}
        self.reconnect()

    @property
    def routed(self):
        return f"{self.group}-{self.input}-routed"

    def reconnect(self):
        """Clients keep what they know of brokers and topics, even after those have changed."""
        self.admin, self._producer = AdminClient(self.config), None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()
        for consumer in self._offset_readers.values():
            consumer.close()

    def create(self, topic, partitions=1, replicas=None, **config):
        """By default with a replica on each broker of the site's address."""
        self.reconnect()
        replicas = replicas or len(self.brokers.split(","))
        new = NewTopic(topic, partitions, replicas, config=dotted(config))
        answer(self.admin.create_topics([new]))
        wait_for(lambda: len(self.partitions(topic)) == partitions, f"topic {topic}")
        for partition in range(partitions):
            wait_for(lambda p=partition: self.has_leader(topic, p), f"a leader for {topic}")

    def delete(self, *topics):
        """Those of these topics that exist."""

        def existing():
            return list(self.admin.list_topics(timeout=30).topics.keys() & topics)

        if found := existing():
            for future in self.admin.delete_topics(found).values():
                future.result(timeout=60)
        wait_for(lambda: not existing(), "topics to be deleted")

    def configure(self, name, kind="topic", **config):
        entries = [
            ConfigEntry(key, value, incremental_operation=AlterConfigOpType.SET)
            for key, value in dotted(config).items()
        ]
        changes = ConfigResource(kind, name, incremental_configs=entries)
        answer(self.admin.incremental_alter_configs([changes]))

    def wait_out_fetches(self):
        """A frozen worker's last fetch is answered, empty, within its fetch.wait.max.ms."""
        time.sleep(0.5)

    def partitions(self, topic):
        found = self.admin.list_topics(timeout=30).topics.get(topic)
        return sorted(found.partitions) if found else []

    def topic_id(self, topic):
        """As it is on the wire."""
        found = answer(self.admin.describe_topics(TopicCollection([topic]))).topic_id
        return struct.pack(
            ">qq", found.get_most_significant_bits(), found.get_least_significant_bits()
        )

    def start(self, *flags, **options):
        """A worker on this site's topics."""
        names = ["--input-topic", self.input, "--output-topic", self.output, "--group", self.group]
        log = self.directory / f"{self.group}-{len(self.workers)}.log"
        worker = WorkerProcess(["--brokers", self.brokers, *names, *flags], log, **options)
        self.workers.append(worker)
        return worker

    def run(self, *flags):
        """A worker that reads all the input there is, and is then stopped."""
        worker = self.start(*flags)
        self.drain()
        worker.stop()
        return worker

    def producer(self, **config):
        return Producer(self.config | {"enable.idempotence": True} | dotted(config))

    def consumer(self, **config):
        return Consumer(self.config | {"enable.auto.commit": False} | dotted(config))

    def send(self, records, topic=None):
        """Each record is (key, value), or the keyword arguments of `produce`."""
        self._producer = self._producer or self.producer(message_max_bytes=20_000_000)
        failures = []
        for record in records:
            fields = record if isinstance(record, dict) else {"key": record[0], "value": record[1]}
            self._producer.produce(
                topic or self.input, on_delivery=lambda e, _: e and failures.append(e), **fields
            )
            while len(self._producer) > 50_000:
                self._producer.poll(0.01)
        assert self._producer.flush(60) == 0
        assert not failures

    def ends(self, topic):
        """Each partition's end, past any open transaction, once every leader has given it."""
        (ends,) = wait_for(lambda: self._ask_for_ends(topic), f"the ends of {topic}")
        return ends

    def _ask_for_ends(self, topic):
        admin = self.admin  # Held, since its requests end with it.
        with suppress(KafkaException):
            asked = {TopicPartition(topic, p): OffsetSpec.latest() for p in self.partitions(topic)}
            found = admin.list_offsets(asked, request_timeout=10) if asked else {}
            ends = {p.partition: future.result(timeout=60).offset for p, future in found.items()}
            # When a leader's request fails, the client gives an offset of -1001 and no error.
            if all(end >= 0 for end in ends.values()):
                return (ends,)
        self.admin = AdminClient(self.config)
        return None

    def committed(self, topic=None):
        topic = topic or self.input
        asked = [TopicPartition(topic, p) for p in self.partitions(topic)]
        # Not the admin client: asked while the group's coordinator is not ready, it segfaults.
        if self.group not in self._offset_readers:
            reader = self.consumer(group_id=self.group, isolation_level="read_uncommitted")
            self._offset_readers[self.group] = reader
        found = self._offset_readers[self.group].committed(asked, timeout=60) if asked else []
        if errors := [p.error for p in found if p.error]:
            raise KafkaException(errors[0])
        return {p.partition: max(p.offset, 0) for p in found}

    def caught_up(self, topic=None):
        try:
            committed = self.committed(topic)
        except KafkaException:
            return False
        return bool(committed) and committed == self.ends(topic or self.input)

    def drain(self, topic=None):
        """Wait until the group has committed everything in the topic."""

        def done():
            assert any(worker.running for worker in self.workers), self.logs()
            return self.caught_up(topic)

        wait_for(done, lambda: f"the group to catch up:\n{self.logs()}", 120)

    def read(self, topic, isolation="read_committed"):
        """Every record of a topic, each partition in order."""
        ends = {partition: end for partition, end in self.ends(topic).items() if end}
        reading = {"isolation.level": isolation, "enable.partition.eof": True}
        tuning = {"fetch.wait.max.ms": 10, "fetch.queue.backoff.ms": 10}
        consumer = self.consumer(group_id="reader", **reading, **tuning)
        consumer.assign([TopicPartition(topic, partition, -2) for partition in ends])
        records = []

        def read_more():
            for message in consumer.consume(10_000, 0.02):
                if not (error := message.error()):
                    records.append(message)
                elif error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
                elif message.offset() >= ends.get(message.partition(), 0):
                    ends.pop(message.partition(), None)
            return not ends

        try:
            wait_for(read_more, f"the end of {topic}", every=0)
        finally:
            consumer.close()
        return sorted(records, key=lambda record: (record.partition(), record.offset()))

    def events(self):
        """The committed events, by sensor and then in the order published."""
        return sorted((json.loads(r.value()) for r in self.read(self.output)), key=by_sensor)

    def stored(self):
        """What compaction would leave of the state topic, by partition and key."""
        latest = {(r.partition(), r.key()): r.value() for r in self.read(self.state)}
        return {key: value for key, value in latest.items() if value is not None}

    def logs(self):
        return "\n".join(f"--- {w.log_path.name}\n{w.log[-3000:]}" for w in self.workers[-6:])

    def has_leader(self, topic, partition):
        try:
            asked = {TopicPartition(topic, partition): OffsetSpec.latest()}
            return answer(self.admin.list_offsets(asked)).offset >= 0
        except KafkaException:
            self.reconnect()
            return False


def by_sensor(event):
    return event["sensor"]
