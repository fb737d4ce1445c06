"""What every format shares: the plan, the limits, the outcomes, and the record's own time."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.births import Messages
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import (
    MAX_READINGS_PER_RECORD,
    NO_TIME,
    Cause,
    Decoded,
    Readings,
    Reject,
    Skip,
)
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.compiled import CompiledPlan, Unsupported
from fqn_worker.decode.failures import QUOTE_LIMIT, BadRecord, Unavailable, too_many_readings
from fqn_worker.decode.format_hint import format_hint
from fqn_worker.decode.locate import Locator
from fqn_worker.decode.numbers import GAP, Numbers
from fqn_worker.decode.plan import Defaults, Named, compile_plan
from fqn_worker.decode.scope import KeyParser, Scope
from fqn_worker.decode.survey import Survey
from fqn_worker.settings.conditions import CONDITION_SETTINGS
from fqn_worker.settings.input import InputSettings
from fqn_worker.text import one_line, show

Row = tuple[bytes, float, int]
"""Sensor, value and time. A value that is not finite is a gap; NO_TIME means the record's own."""


class CounterRow(tuple[bytes, float, int]):
    """A Row whose value the format declares to be a running total."""

    __slots__ = ()


GAP_ROW: Row = (b"", GAP, NO_TIME)

MAX_NAME_BYTES_PER_RECORD = 2**24
"""A long name that many readings share could otherwise turn a megabyte into gigabytes."""

LATEST_MILLISECOND = (2**63 - 1) // 10**6

_NEW_SCHEMAS_A_BATCH = 4


class Decoder(ABC):
    """Reads one format. A record's outcome depends on that record and the settings alone."""

    _defaults: ClassVar[Defaults] = Defaults()
    _c_format: ClassVar[str | None] = None
    """Its fqn_format, if C reads it too."""
    _needs_value = True

    def __init__(self, settings: InputSettings, parse_key: KeyParser | None = None) -> None:
        self._settings = settings
        self.plan = compile_plan(settings, self._defaults)
        self._locator = Locator(settings, self.plan, parse_key)
        self._numbers = Numbers(settings.gap_words)

    def decode(self, records: Records) -> Decoded:
        """Raises only Unavailable, whatever the records hold."""
        if (compiled := self.compiled) is None:
            return replace(self.decode_in_python(records), declined=len(records))
        taken, declined, unknown = compiled.run(records)
        for _ in range(_NEW_SCHEMAS_A_BATCH):
            if unknown is None or not self._learns_schema(compiled, records, unknown):
                break
            taken, declined, unknown = compiled.run(records)
        if not len(declined):
            return taken
        return _merged(taken, self._decode_each(records, declined.tolist()), len(declined))

    def decode_in_python(self, records: Records) -> Decoded:
        """What `decode` must give, however much of it C does."""
        return self._decode_each(records, range(len(records)))

    @cached_property
    def compiled(self) -> CompiledPlan | None:
        """None if C cannot run the plan."""
        try:
            return self._compile()
        except Unsupported:
            return None

    def _compile(self) -> CompiledPlan:
        """Raises Unsupported."""
        return CompiledPlan(self._settings, self.plan, self._c_format)

    def _learns_schema(self, compiled: CompiledPlan, records: Records, position: int) -> bool:
        """Reading a record in Python loads its schema, and hands that to C."""
        before = compiled.schema_count
        self._decode_each(records, [position])
        return compiled.schema_count > before

    def messages(self, records: Records) -> Messages:
        """In a format that has births, what each record declares or needs. Raises nothing."""
        return Messages.none(len(records))

    def describe(self, records: Records, position: int) -> str:
        """One line on what a record looks like, and on what was looked for in it."""
        payload = records.values[position]
        names = [name for name, _ in records.headers(position)]
        if not payload:
            seen = "the record has no value"
        else:
            try:
                self._check_size(payload)
                seen = self._describe_record(records, position, payload)
            except BadRecord as bad:
                seen = f"the record cannot be read as {self._settings.format} ({bad.detail})"
                if other := format_hint(payload, self._settings.format, names):
                    seen += f", and looks like {other}"
            except Unavailable as error:
                seen = f"the record cannot be read now ({error})"
        key = "it has a key" if records.keys[position] else "it has no key"
        if names:
            key += f" and the headers {one_line(', '.join(names), QUOTE_LIMIT)}"
        tested = [
            f"{named.path.text} is {'absent' if found is None else show(found)}"
            for named, found in self._survey(records, position).items()
            if named.setting in CONDITION_SETTINGS
        ]
        if tested:
            key += f"; for `where` and `unless`, {one_line(', '.join(tested), 300)}"
        return f"{seen}; {key}; looked for {one_line(self._describe_paths(), 300)}"

    def survey(self, records: Records, position: int) -> dict[Named, object]:
        """What each of the user's paths finds in a record, or None.

        A path is left out if the record tells nothing about it, as when it cannot be parsed.
        """
        return self._survey(records, position)

    def _survey(self, records: Records, position: int) -> dict[Named, object]:
        payload = records.values[position]
        if not self.plan.named:
            return {}
        scope = self._locator.scope(records, position)
        survey = Survey(self.plan, scope)
        with suppress(BadRecord, Unavailable):
            survey.look_around_value()
            if payload and self._locator.keeps_record(records, position):
                self._check_size(payload)
                survey.look_in(self._elements(scope, payload))
        return survey.found

    def _elements(self, scope: Scope, payload: bytes) -> Iterable[object]:
        """The trees of fields that paths start at, if the format has any. Raises BadRecord."""
        return ()

    @abstractmethod
    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row | Skip]:
        """A record's readings, gaps and skips; none at all counts as one gap. Raises BadRecord."""

    @abstractmethod
    def _describe_record(self, records: Records, position: int, payload: bytes) -> str:
        """What a record holds, as a clause. Raises BadRecord if it is not of this format."""

    @abstractmethod
    def _describe_paths(self) -> str:
        """Where the settings say that sensor, value and time are."""

    def _is_blank(self, records: Records, position: int) -> bool:
        """Whether a record whose value is missing or empty is a gap."""
        return True

    def _check_size(self, payload: bytes) -> None:
        if len(payload) > (limit := self._settings.max_record_bytes):
            raise BadRecord(
                Cause.TOO_LARGE, f"{len(payload)} bytes is more than max_record_bytes, {limit}"
            )

    def _decode_each(self, records: Records, positions: Iterable[int]) -> Decoded:
        rows: list[Row] = []
        origins: list[int] = []
        rejects: list[Reject] = []
        skips: list[Skip] = []
        gaps = 0
        filters, size_limit = self.plan.record_conditions, self._settings.max_record_bytes
        for position in positions:
            payload = records.values[position] or b""
            skips_before = len(skips)
            count = name_bytes = 0
            try:
                if filters and not self._locator.keeps_record(records, position):
                    skips.append(Skip.FILTERED)
                    continue
                if not payload and self._needs_value and self._is_blank(records, position):
                    gaps += 1
                    continue
                if len(payload) > size_limit:
                    self._check_size(payload)
                for row in self._rows(records, position, payload):
                    if not isinstance(row, tuple):
                        skips.append(row)
                        continue
                    rows.append(row)
                    origins.append(position)
                    count += 1
                    name_bytes += len(row[0])
                    if count > MAX_READINGS_PER_RECORD:
                        raise too_many_readings()
                    if name_bytes > MAX_NAME_BYTES_PER_RECORD:
                        raise names_too_long()
            except BadRecord as bad:
                start = len(rows) - count
                del rows[start:], origins[start:], skips[skips_before:]
                rejects.append(Reject(position, bad.cause, bad.detail))
            else:
                if not count and len(skips) == skips_before:
                    gaps += 1
        readings = _without_gaps(records, rows, origins, self.plan.gap_numbers)
        return Decoded(readings, gaps + len(rows) - len(readings), rejects, Counter(skips))


def names_too_long() -> BadRecord:
    return BadRecord(
        Cause.NAME_TOO_LONG, f"its sensor names add up to over {MAX_NAME_BYTES_PER_RECORD} bytes"
    )


def _merged(in_c: Decoded, rest: Decoded, declined: int) -> Decoded:
    readings = in_c.readings or rest.readings
    if in_c.readings and rest.readings:
        readings = Readings.joined([in_c.readings, rest.readings])
        readings = readings.take(np.argsort(readings.records, kind="stable"))
    gaps, skipped = in_c.gaps + rest.gaps, in_c.skipped + rest.skipped
    return Decoded(readings, gaps, rest.rejects, skipped, declined)


def _or_record_times(times: NDArray[np.int64], own: NDArray[np.int64]) -> NDArray[np.int64]:
    """The times, with each missing one taken from a Kafka timestamp if that is usable."""
    missing = times == NO_TIME
    if not missing.any():
        return times
    return np.where(missing & (own >= 0) & (own <= LATEST_MILLISECOND), own * 10**6, times)


def _without_gaps(
    records: Records, rows: list[Row], origins: list[int], gap_numbers: tuple[float, ...]
) -> Readings:
    sensors = ByteColumn.of([row[0] for row in rows])
    values = np.array([row[1] for row in rows], dtype=np.float64)
    times = np.array([row[2] for row in rows], dtype=np.int64)
    positions = np.array(origins, dtype=np.int64)
    times = _or_record_times(times, records.timestamps[positions])
    counters = None
    if CounterRow in map(type, rows):
        counters = np.array([type(row) is CounterRow for row in rows], dtype=np.bool_)
    readings = Readings(sensors, values, times, positions, counters)
    kept = np.isfinite(values)
    if gap_numbers:
        kept &= ~np.isin(values, gap_numbers)
    return readings if kept.all() else readings.take(np.flatnonzero(kept))
