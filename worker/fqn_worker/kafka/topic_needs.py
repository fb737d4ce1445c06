"""What the worker requires of the topics that it writes."""

from dataclasses import dataclass, replace

from fqn_worker.detection import alerts
from fqn_worker.errors import FqnError
from fqn_worker.kafka import forwarding, routing
from fqn_worker.kafka.metadata import KAFKA_DEFAULT_BYTES, RECORD_OVERHEAD, Topic
from fqn_worker.settings import Settings
from fqn_worker.state import aliases, snapshot

_CLIENT_MAX_BYTES = 1_000_000_000


@dataclass(frozen=True, slots=True)
class Need:
    name: str
    partitions: int
    record_bytes: int
    """The least record size that will do."""
    because_of: str
    """The setting that this size follows from."""
    wanted_bytes: int = 0
    is_state: bool = False

    def has_room_in(self, topic: Topic) -> bool:
        return topic.partitions >= self.partitions or not self.is_state

    def config(self, *, essential: bool = False) -> dict[str, str]:
        """For a new topic: all that would be of use, or only what it cannot do without."""
        config = {}
        size = max(self.record_bytes, 0 if essential else self.wanted_bytes) + RECORD_OVERHEAD
        if size > KAFKA_DEFAULT_BYTES:
            config["max.message.bytes"] = str(size)
        if self.is_state:
            config["cleanup.policy"] = "compact"
        if self.is_state and not essential:
            # The cleaner never touches the open segment, and a restore reads all of it.
            config["segment.bytes"] = str(64 * 2**20)
        return config

    def check(self, topic: Topic, settings: Settings) -> None:
        """Raises FqnError unless the topic is fit."""
        policy = "compact" if self.is_state else "delete"
        # Compacting the output keeps each sensor's latest event, which a user may want.
        outputs = (settings.output_topic, settings.alert_output)
        if topic.cleanup_policy not in (policy, None) and self.name not in outputs:
            raise FqnError(
                f"topic {self.name!r} has cleanup.policy={topic.cleanup_policy}, "
                f"which would lose records: set it to {policy}"
            )
        if topic.max_bytes < (size := self.record_bytes + RECORD_OVERHEAD):
            ours = topic.max_bytes == own_limit(settings)
            setting = "-X message.max.bytes" if ours else "its max.message.bytes"
            other_way = f", or lower {self.because_of}" if self.because_of else ""
            raise FqnError(
                f"topic {self.name!r} takes records of {topic.max_bytes} bytes, but must take "
                f"{size}: raise {setting}{other_way}"
            )


def own_limit(settings: Settings) -> int:
    return int(settings.properties.get("message.max.bytes", _CLIENT_MAX_BYTES))


def output_needs(settings: Settings, partitions: int) -> list[Need]:
    """Of all but the state topic, for an input of so many partitions."""
    name, whole_records = settings.max_name_bytes, 2 * settings.max_record_bytes + 65_536
    needs = [
        Need(settings.output_topic, partitions, 7 * name + 2048, "max_name_bytes"),
        Need(settings.dead_letters, partitions, 8192, "", min(whole_records, 8 * 2**20)),
    ]
    if settings.any_alerts:
        size = 7 * name + alerts.LARGEST_BESIDES_NAME
        needs.append(Need(settings.alert_output, partitions, size, "max_name_bytes"))
    if settings.repartition and settings.has_births:
        size = settings.max_record_bytes + forwarding.BYTES_BESIDES_VALUE
        needs.append(Need(settings.routed, partitions, size, "max_record_bytes"))
    elif settings.repartition:
        needs.append(Need(settings.routed, partitions, routing.RECORD_BYTES + name + 128, ""))
    return needs


def state_need(settings: Settings, partitions: int) -> Need:
    """For so many partitions of windows."""
    size = snapshot.largest_size(
        settings.largest_half_window, settings.max_name_bytes, settings.any_alerts
    )
    need = Need(settings.state, partitions, size, "half_window", is_state=True)
    birth = settings.max_record_bytes + aliases.BYTES_BESIDES_METRICS
    if settings.has_births and birth > size:
        return replace(need, record_bytes=birth, because_of="max_record_bytes")
    return need
