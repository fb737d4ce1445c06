"""Finds, creates and checks the worker's topics."""

import logging
from dataclasses import replace

from confluent_kafka import KafkaError
from confluent_kafka.cimpl import NewPartitions, NewTopic

from fqn_worker.detection.events import MAX_PARTITIONS
from fqn_worker.detection.sources import MAX_OTHERS
from fqn_worker.errors import FqnError
from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.client_thread import REQUEST_SECONDS
from fqn_worker.kafka.diagnosis import Declined
from fqn_worker.kafka.log_reader import RECHECK_SECONDS
from fqn_worker.kafka.metadata import KAFKA_DEFAULT_BYTES, Metadata, Topic
from fqn_worker.kafka.topic_needs import Need, output_needs, own_limit, state_need
from fqn_worker.observe.logs import Throttle
from fqn_worker.settings import Settings
from fqn_worker.steps import Steps, Wait, as_one_wait, pause

_BROKERS_DEFAULT = -1

log = logging.getLogger(__name__)


class Topics:
    """With `dry_run`, the brokers only say whether they would create or grow a topic."""

    def __init__(self, settings: Settings, admin: Admin, *, dry_run: bool = False) -> None:
        self._settings, self._admin, self._dry_run = settings, admin, dry_run
        self._leaderless, self._advice = Throttle(30), Throttle(3600)

    def ensure(self) -> Steps[Metadata]:
        """Every topic, fit for use. Raises FqnError for what only the user can put right."""
        settings = self._settings
        metadata = yield from self.inputs()
        inputs, source = list(metadata), largest(metadata)
        for need in output_needs(settings, source.partitions):
            metadata[need.name] = yield from self._provide(need, source)
        state = state_need(settings, metadata[settings.windowed_topic].partitions)
        metadata[state.name] = yield from self._provide(state, source)
        for name in inputs:
            if (warning := (yield from self.compaction_warning(name))) and self._advice.allows(
                name
            ):
                log.warning("%s", warning)
        return metadata

    def changes(self, metadata: Metadata) -> Steps[dict[str, Topic | None]]:
        """The topics that two clients in a row see differently from this. Writes nothing."""
        changed: dict[str, Topic | None] = {}
        for name in (yield from self._input_names()):
            if name not in metadata and (topic := (yield from self.describe(name))):
                changed[name] = topic
        for name, known in metadata.items():
            topic = yield from self.describe(name)
            if topic != known:
                topic = yield from self._describe_again(name)
            if topic != known:
                changed[name] = topic
            elif topic.leaderless and self._leaderless.allows(name):
                numbers = ", ".join(map(str, topic.leaderless[:10]))
                log.warning("topic %s has no leader for partition %s; waiting", name, numbers)
        return changed

    def inputs(self) -> Steps[Metadata]:
        settings, found = self._settings, {}
        for name in (yield from self._input_names()):
            if topic := (yield from self._find(name)):
                found[name] = topic
            elif name in settings.named_inputs:
                raise FqnError(
                    f"the input topic {name!r} does not exist on {settings.brokers}: "
                    "create it, or name another with --input-topic"
                )
        if not found:
            raise FqnError(
                f"no topic that the worker may describe on {settings.brokers} matches "
                f"{settings.input_topic!r}: create one, or name another with --input-topic"
            )
        most = MAX_OTHERS if settings.several_inputs else MAX_PARTITIONS
        if largest(found).partitions > most:
            raise FqnError(f"the input topic has more than {most} partitions")
        return found

    def _input_names(self) -> Steps[list[str]]:
        settings = self._settings
        listed = (yield from self._admin.partition_counts()) if "*" in settings.input_topic else {}
        return list(
            dict.fromkeys([*settings.named_inputs, *filter(settings.reads, sorted(listed))])
        )

    def _find(self, name: str) -> Steps[Topic | None]:
        """For a topic whose absence ends the worker."""
        return (yield from self.describe(name)) or (yield from self._describe_again(name))

    def _describe_again(self, name: str) -> Steps[Topic | None]:
        """A change takes a moment to reach each broker."""
        yield from pause(RECHECK_SECONDS)
        self._admin.renew()
        return (yield from self.describe(name))

    def describe(self, name: str) -> Steps[Topic | None]:
        settings = self._settings
        if settings.reads(name):
            return (yield from self._admin.describe(name, "read"))
        read_back = name in (settings.state, settings.windowed_topic)
        topic = yield from self._admin.describe(name, "read and write" if read_back else "write")
        if topic is None or (config := (yield from self._admin.configuration(name))) is None:
            return None
        limit = min(int(config.get("max.message.bytes", KAFKA_DEFAULT_BYTES)), own_limit(settings))
        return replace(
            topic,
            max_bytes=limit,
            cleanup_policy=config.get("cleanup.policy"),
            min_in_sync=int(config.get("min.insync.replicas", 1)),
        )

    def _provide(self, need: Need, source: Topic) -> Steps[Topic]:
        topic = yield from self.describe(need.name)
        if not (topic and need.has_room_in(topic)) and not self._settings.create_topics:
            topic = yield from self._describe_again(need.name)
        if not (topic and need.has_room_in(topic)):
            wait = Wait(f"create or grow topic {need.name!r}", "the brokers do not show it yet")
            topic = yield from as_one_wait(wait, self._make_room(need, topic, source))
        need.check(topic, self._settings)
        warning = replication_warning(need.name, topic, source)
        if warning and self._advice.allows(need.name):
            log.warning("%s", warning)
        return topic

    def _make_room(self, need: Need, topic: Topic | None, source: Topic) -> Steps[Topic]:
        requests = Throttle(REQUEST_SECONDS)
        while not (topic and need.has_room_in(topic)):
            if requests.allows(topic is None):
                yield from self.grow(need, topic) if topic else self.create(need, source)
            else:
                yield from pause(0.02)
            topic = yield from self.describe(need.name)
        return topic

    def create(self, need: Need, source: Topic) -> Steps[None]:
        """Where the brokers decline a setting that is only of use, it goes without."""
        if not self._settings.create_topics:
            wanted = "".join(f", {key}={value}" for key, value in need.config().items())
            raise FqnError(
                f"topic {need.name!r} does not exist, and create_topics is off: "
                f"create it with {need.partitions} partitions{wanted}"
            )
        chosen = self._settings.replication_factor
        replicas = chosen or (source.replicas if source.replicas > 1 else _BROKERS_DEFAULT)
        least = need.config(essential=True)
        tries = [(need.config(), replicas), (least, replicas), (least, chosen or _BROKERS_DEFAULT)]
        *first_tries, last = (each for at, each in enumerate(tries) if each not in tries[:at])
        for attempt in first_tries:
            try:
                return (yield from self._create_with(need, *attempt))
            except Declined as refusal:
                log.warning("%s; asking again with fewer settings", refusal)
        return (yield from self._create_with(need, *last))

    def _create_with(self, need: Need, config: dict[str, str], replicas: int) -> Steps[None]:
        topic = NewTopic(need.name, need.partitions, replicas, config=config)
        large = need.is_state and "max.message.bytes" in config
        yield from self._admin.ask(
            f"create topic {need.name!r}{f' for this {need.because_of}' * large}",
            lambda client: client.create_topics(
                [topic], request_timeout=REQUEST_SECONDS, validate_only=self._dry_run
            ),
            KafkaError.TOPIC_ALREADY_EXISTS,
        )
        log.info("created topic %s with %d partitions", need.name, need.partitions)

    def grow(self, need: Need, topic: Topic) -> Steps[None]:
        if not self._settings.create_topics:
            raise FqnError(
                f"the state topic {need.name!r} has {topic.partitions} partitions, and "
                f"create_topics is off: give it {need.partitions}, like the input"
            )
        more = NewPartitions(need.name, need.partitions)
        yield from self._admin.ask(
            f"add partitions to topic {need.name!r}",
            lambda client: client.create_partitions(
                [more], request_timeout=REQUEST_SECONDS, validate_only=self._dry_run
            ),
            KafkaError.INVALID_PARTITIONS,  # Another worker was quicker.
        )
        log.info("grew topic %s to %d partitions", need.name, need.partitions)

    def compaction_warning(self, name: str) -> Steps[str | None]:
        """Only where the worker may look: it needs no DescribeConfigs on the input."""
        config = yield from self._admin.configuration(name, KafkaError.TOPIC_AUTHORIZATION_FAILED)
        if not config or "compact" not in config.get("cleanup.policy", ""):
            return None
        return (
            f"the input topic {name} is compacted, so readings can vanish before they are read or "
            "replayed: set cleanup.policy=delete, or a min.compaction.lag.ms that covers "
            "snapshot_age, the lag and any downtime"
        )


def largest(metadata: Metadata) -> Topic:
    """The input that the worker's own topics are made like."""
    return max(metadata.values(), key=lambda topic: topic.partitions)


def replication_warning(name: str, topic: Topic, source: Topic) -> str | None:
    if topic.replicas >= source.replicas:
        return None
    return (
        f"topic {name} has a replication factor of {topic.replicas}, and the input of "
        f"{source.replicas}: one broker's stop can halt every partition; give it more replicas"
    )
