"""What `detect` takes from a file or a topic."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

from fqn_worker.datatypes.readings import Readings, Skip
from fqn_worker.detection import Origins
from fqn_worker.files import BadRow, FileBatch
from fqn_worker.report.terminal import Extent

Note = Callable[[str], None]


class Part(NamedTuple):
    readings: Readings
    origins: Origins
    gaps: dict[bytes | None, int]
    """By sensor; under None where that is not known."""
    skipped: Counter[Skip]
    bad_rows: list[BadRow]
    end: str
    """Where it ends, such as "line 12"."""

    @classmethod
    def of_file(cls, batch: FileBatch) -> Self:
        origins = Origins.of(batch.readings.records, batch.lines)
        end = f"line {batch.lines.max(initial=0)}"
        return cls(batch.readings, origins, batch.gaps, batch.skipped, batch.bad_rows, end)


class Input(NamedTuple):
    extent: Extent
    parts: Callable[[Note], Iterator[Part]]
