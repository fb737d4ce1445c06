"""Finds, creates and checks the worker's topics."""

import logging
from dataclasses import dataclass

from confluent_kafka import KafkaError, TopicCollection
from confluent_kafka.admin import ConfigResource, ResourceType
from confluent_kafka.cimpl import NewPartitions, NewTopic

from fqn_worker.detection.events import MAX_PARTITIONS
from fqn_worker.errors import FqnError
from fqn_worker.kafka import diagnosis, routing
from fqn_worker.kafka.admin import REQUEST_SECONDS, Admin
from fqn_worker.kafka.clients import Clients
from fqn_worker.state import snapshot
from fqn_worker.steps import Steps, pause

RECORD_OVERHEAD = 512
"""Room for Kafka's own framing of a record and its batch."""

_KAFKA_DEFAULT_BYTES = 1_048_588
_CLIENT_MAX_BYTES = 1_000_000_000
_MISSING = KafkaError.UNKNOWN_TOPIC_OR_PART

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Topic:
    partitions: int
    id: str
    """Differs when a topic is deleted and made again."""
    max_bytes: int = _KAFKA_DEFAULT_BYTES
    """The largest batch that it takes."""


Layout = dict[str, Topic]


@dataclass(frozen=True, slots=True)
class _Need:
    """What the worker requires of a topic that it writes."""

    name: str
    partitions: int
    record_bytes: int
    """The least record size that will do."""
    because_of: str
    """The setting that this size follows from."""
    wanted_bytes: int = 0
    is_state: bool = False


class Topics:
    def __init__(self, clients: Clients, admin: Admin) -> None:
        self._clients, self._settings, self._admin = clients, clients.settings, admin

    def survey(self) -> Steps[Layout]:
        """Every topic, fit for use. Raises FqnError for what only the user can put right."""
        settings = self._settings
        source = yield from self._find(settings.input_topic, "read")
        if source is None:
            yield from pause(1)  # A topic that was just made takes a moment to reach each broker.
            source = yield from self._find(settings.input_topic, "read")
        if source is None:
            raise FqnError(
                f"the input topic {settings.input_topic!r} does not exist on {settings.brokers}: "
                "create it, or name another with --input-topic"
            )
        if source.partitions > MAX_PARTITIONS:
            raise FqnError(f"the input topic has more than {MAX_PARTITIONS} partitions")

        layout, count, name = (
            {settings.input_topic: source},
            source.partitions,
            settings.max_name_bytes,
        )
        whole_records = 2 * settings.max_record_bytes + 65_536
        needs = [
            _Need(settings.output_topic, count, 7 * name + 2048, "max_name_bytes"),
            _Need(settings.dead_letters, count, 8192, "", min(whole_records, 8 * 2**20)),
        ]
        if settings.repartition:
            needs.append(_Need(settings.routed, count, routing.RECORD_BYTES + name + 128, ""))
        for need in needs:
            layout[need.name] = yield from self._provide(need)

        count = layout[settings.windowed_topic].partitions
        size = snapshot.largest_size(settings.largest_half_window, name)
        state = _Need(settings.state, count, size, "half_window", is_state=True)
        layout[state.name] = yield from self._provide(state)
        return layout

    def _provide(self, need: _Need) -> Steps[Topic]:
        read_back = need.is_state or need.name == self._settings.windowed_topic
        uses = "read and write" if read_back else "write"
        topic = yield from self._find(need.name, uses)
        if topic is None:
            yield from self._create(need)
        elif need.is_state and topic.partitions < need.partitions:
            yield from self._grow(need, topic)
        while topic is None or (need.is_state and topic.partitions < need.partitions):
            yield from pause(0.02)
            topic = yield from self._find(need.name, uses)
        return Topic(topic.partitions, topic.id, (yield from self._check(need)))

    def _find(self, name: str, uses: str) -> Steps[Topic | None]:
        if self._clients.embedded:
            listed = self._admin.client.list_topics(name, timeout=REQUEST_SECONDS).topics[name]
            return Topic(len(listed.partitions), "") if listed.partitions else None
        found = yield from self._admin.ask(
            f"{uses} topic {name!r}",
            lambda client: client.describe_topics(
                TopicCollection([name]),
                request_timeout=REQUEST_SECONDS,
                include_authorized_operations=True,
            ),
            _MISSING,
        )
        if found is None:
            return None
        diagnosis.raise_unless_allowed(name, uses, found.authorized_operations)
        return Topic(len(found.partitions), str(found.topic_id))

    def _create(self, need: _Need) -> Steps[None]:
        config = {}
        size = max(need.record_bytes, need.wanted_bytes) + RECORD_OVERHEAD
        if size > _KAFKA_DEFAULT_BYTES:
            config["max.message.bytes"] = str(size)
        if need.is_state:
            # The cleaner never touches the open segment, and a restore reads all of it.
            config |= {"cleanup.policy": "compact", "segment.bytes": str(64 * 2**20)}
        if not self._settings.create_topics:
            wanted = "".join(f", {key}={value}" for key, value in config.items())
            raise FqnError(
                f"topic {need.name!r} does not exist, and create_topics is off: "
                f"create it with {need.partitions} partitions{wanted}"
            )
        replicas = self._settings.replication_factor or -1
        topic = NewTopic(need.name, need.partitions, replicas, config=config)
        advice = " for this half_window" if need.is_state and size > _KAFKA_DEFAULT_BYTES else ""
        yield from self._admin.ask(
            f"create topic {need.name!r}{advice}",
            lambda client: client.create_topics([topic], request_timeout=REQUEST_SECONDS),
            KafkaError.TOPIC_ALREADY_EXISTS,
        )
        log.info("created topic %s with %d partitions", need.name, need.partitions)

    def _grow(self, need: _Need, topic: Topic) -> Steps[None]:
        if not self._settings.create_topics:
            raise FqnError(
                f"the state topic {need.name!r} has {topic.partitions} partitions, and "
                f"create_topics is off: give it {need.partitions}, like the input"
            )
        more = NewPartitions(need.name, need.partitions)
        yield from self._admin.ask(
            f"add partitions to topic {need.name!r}",
            lambda client: client.create_partitions([more], request_timeout=REQUEST_SECONDS),
            KafkaError.INVALID_PARTITIONS,  # Another worker was quicker.
        )
        log.info("grew topic %s to %d partitions", need.name, need.partitions)

    def _check(self, need: _Need) -> Steps[int]:
        """Check a topic's configuration, and return the largest batch that can be sent to it."""
        policy = "compact" if need.is_state else "delete"
        config = {"max.message.bytes": str(_KAFKA_DEFAULT_BYTES), "cleanup.policy": policy}
        if not self._clients.embedded:
            resource = ConfigResource(ResourceType.TOPIC, need.name)
            entries = yield from self._admin.ask(
                f"describe the configuration of topic {need.name!r}",
                lambda client: client.describe_configs([resource], request_timeout=REQUEST_SECONDS),
            )
            config |= {name: entry.value for name, entry in entries.items()}
        # Compacting the output keeps each sensor's latest event, which a user may want.
        if config["cleanup.policy"] != policy and need.name != self._settings.output_topic:
            raise FqnError(
                f"topic {need.name!r} has cleanup.policy={config['cleanup.policy']}, "
                f"which would lose records: set it to {policy}"
            )
        own = self._settings.properties.get("message.max.bytes", _CLIENT_MAX_BYTES)
        limit, setting = min(
            (int(config["max.message.bytes"]), "its max.message.bytes"),
            (int(own), "-X message.max.bytes"),
        )
        if limit < (size := need.record_bytes + RECORD_OVERHEAD):
            other_way = f", or lower {need.because_of}" if need.because_of else ""
            raise FqnError(
                f"topic {need.name!r} takes records of {limit} bytes, but must take {size}: "
                f"raise {setting}{other_way}"
            )
        return limit
