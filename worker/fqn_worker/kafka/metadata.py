"""What the worker knows of its topics."""

from dataclasses import dataclass, field

from fqn_worker.settings import Settings

RECORD_OVERHEAD = 512
"""Room for Kafka's own framing of a record and its batch."""
KAFKA_DEFAULT_BYTES = 1_048_588


@dataclass(frozen=True, slots=True)
class Topic:
    """Two are equal if work that began on one can go on with the other."""

    partitions: int
    id: str
    """Differs when a topic is deleted and made again."""
    max_bytes: int = KAFKA_DEFAULT_BYTES
    """The largest batch that can be sent to it."""
    cleanup_policy: str | None = None
    replicas: int = field(default=1, compare=False)
    leaderless: tuple[int, ...] = field(default=(), compare=False)
    """The partitions that have no leader."""
    in_sync: int = field(default=1, compare=False)
    """The fewest replicas of a partition that are."""
    min_in_sync: int = field(default=1, compare=False)
    writable: bool = field(default=True, compare=False)


Metadata = dict[str, Topic]


def input_topics(settings: Settings, metadata: Metadata) -> list[str]:
    return list(filter(settings.reads, metadata))


def input_partitions(settings: Settings, metadata: Metadata) -> set[tuple[str, int]]:
    topics = input_topics(settings, metadata)
    return {(topic, number) for topic in topics for number in range(metadata[topic].partitions)}
