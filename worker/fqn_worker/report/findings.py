"""What `detect` reports: outliers or alerts."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from fqn_worker.detection import Policy, Verdicts

FLOOD = "flood"
"""The kind of a hint on too many outliers."""


class Hint(NamedTuple):
    text: str
    kind: str
    """Completes "12 more ...", for those of its kind that are not shown."""


class Findings(Protocol):
    """One kind of result, counted by sensor. None stands for all sensors together."""

    noun: str
    """In the plural."""
    columns: tuple[str, ...]
    text_columns: int
    """How many of the last columns hold words, not numbers."""

    def records(self, verdicts: Verdicts) -> list[bytes]:
        """What to print of a batch, as JSON."""

    def add(self, verdicts: Verdicts) -> None: ...

    def count(self, sensor: bytes | None = None) -> int: ...

    def rank(self, sensor: bytes) -> tuple[int, ...]:
        """The sensors of the highest rank are shown."""

    def covers(self, policy: Policy) -> bool:
        """Whether they are looked for under this policy."""

    def cells(self, sensor: bytes | None) -> list[str]:
        """One for each column."""

    def caption(self, sensor: bytes, readings: int, policy: Policy) -> str:
        """A few words for a plot."""

    def notes(self, *, verbose: bool) -> list[str]:
        """Lines for below the table."""

    def hints(self, sensor: bytes, readings: int, policy: Policy) -> Iterator[Hint]:
        """For a sensor that is covered, and has readings."""
