"""The ways in which a partition's history can break, each with its policy."""

from enum import StrEnum


class Break(StrEnum):
    """A label of fqn_state_breaks_total."""

    OFFSETS_RESET = "offsets_reset"
    OFFSETS_MISSING = "offsets_missing"
    PARTIAL_COMMIT = "partial_commit"
    INPUT_EXPIRED = "input_expired"
    INPUT_REPLACED = "input_replaced"
    PARTITIONS_ADDED = "partitions_added"
    REPLAY_LOST = "replay_lost"
    STATE_MISSING = "state_missing"
    CORRUPT_CHECKPOINT = "corrupt_checkpoint"
    CORRUPT_SNAPSHOT = "corrupt_snapshot"


Finding = tuple[Break, str]
"""A break, and a sentence that says what was seen and what follows."""
