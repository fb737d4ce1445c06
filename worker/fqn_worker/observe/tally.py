"""What one transaction has done. It is counted once, when that commits."""

from collections import Counter
from dataclasses import dataclass, field

from fqn_worker.datatypes.readings import Cause, Skip
from fqn_worker.detection import Alert
from fqn_worker.observe.watched import Looks


@dataclass(slots=True)
class Tally:
    records: int = 0
    input_bytes: int = 0
    keyless: int = 0
    declined: int = 0
    readings: int = 0
    gaps: int = 0
    late: int = 0
    ignored: int = 0
    outliers: int = 0
    incidents: int = 0
    events: int = 0
    expired: int = 0
    state_bytes: int = 0
    noisy: Counter[bytes] = field(default_factory=Counter)
    """Outliers by sensor, if the noisiest are shown."""
    highest: tuple[float, bytes] = (0, b"")
    """The score and the sensor of the outlier that stood out most."""
    skipped: Counter[Skip] = field(default_factory=Counter)
    dead_letters: Counter[Cause] = field(default_factory=Counter)
    alerts: dict[int, list[Alert]] = field(default_factory=dict)
    """By partition of windows, as is the next."""
    watched: dict[int, Looks] = field(default_factory=dict)
    oldest_record: float | None = None
    """The earliest record time among the first records of its batches, in epoch seconds."""
