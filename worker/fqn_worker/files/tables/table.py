"""Turns rows into readings. A bad value costs itself; a bad width, name or time costs its row."""

from collections import Counter
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import OPEN_QUOTE
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME, Readings, Skip
from fqn_worker.decode import names
from fqn_worker.detection.verdicts import overlong_name
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import BadRow, FileBatch, Note, quote
from fqn_worker.files.cells.rows import Rows, distinct, distinct_texts, texts
from fqn_worker.files.roles.column_names import clean
from fqn_worker.files.roles.columns import Columns
from fqn_worker.files.tables.layout import Layout
from fqn_worker.files.tables.lookahead import Lookahead
from fqn_worker.files.tables.spelling import Spelling
from fqn_worker.files.tables.times import TimeReader
from fqn_worker.files.tables.values import ValueReader
from fqn_worker.files.text import UNDECODABLE
from fqn_worker.settings import AnalysisSettings

Faults = dict[int, str]
"""What is wrong, by row."""


class Table:
    def __init__(
        self,
        layout: Layout,
        columns: Columns,
        spelling: Spelling,
        settings: AnalysisSettings,
        note: Note,
    ) -> None:
        self._columns, self._delimiter = columns, layout.delimiter
        self._values = ValueReader(columns, bool(settings.value), spelling, note)
        self._times = [
            TimeReader(time, columns.step, layout.preamble, spelling, settings, note)
            for time in columns.times
        ]
        starts = [time.parts[0].position for time in columns.times[1:]]
        self._time_of_value = np.searchsorted(starts, [c.position for c in columns.values])
        self._fields = [names.utf8(name) for name in columns.values.values()]
        if columns.sensor:
            self._fields = [field and names.suffix(field) for field in self._fields]
        # Checked before they are joined, which could turn a few long cells into gigabytes.
        self._name_limit = settings.max_name_bytes
        if len(longest := max(self._fields, key=len)) > self._name_limit:
            raise FqnError(overlong_name(0, longest, self._name_limit).detail)

    def convert(self, rows: Rows, coming: Lookahead[Rows]) -> FileBatch:
        rows, bad, skipped = self._chosen(rows)
        codes, sensors, faults = self._sensors(rows)
        times = np.full((max(len(self._times), 1), len(rows)), NO_TIME)
        for at, reader in enumerate(self._times):
            times[at], errors = reader.read(rows, ByteColumn.of(sensors).take(codes), coming)
            faults = errors | faults
        bad += [BadRow(rows.lines.item(at), detail) for at, detail in faults.items()]

        width = len(self._fields)
        series = (codes[:, None] * width + np.arange(width)).ravel()
        series_names = [sensor + field for sensor in sensors for field in self._fields]
        cells = self._values.read(rows, list(faults), series, series_names, coming)
        records, fields = np.divmod(cells.read, width)
        readings = Readings(
            ByteColumn.of(series_names).take(series[cells.read]),
            cells.values,
            times[self._time_of_value[fields], records] if len(times) > 1 else times[0][records],
            records,
        )
        skipped[Skip.NOT_A_NUMBER] = cells.words
        bad = sorted(bad + cells.bad, key=lambda row: row.line)
        return FileBatch(readings, rows.lines, cells.gaps, bad, +skipped)

    def finish(self) -> None:
        self._values.finish()

    def _chosen(self, rows: Rows) -> tuple[Rows, list[BadRow], Counter[Skip]]:
        """Without the rows that are filtered, or of the wrong width."""
        shortest = self._columns.shortest_row
        fits, wanted = rows.fitting(shortest), np.ones(len(rows), bool)
        for condition in self._columns.conditions:
            codes, cells = distinct_texts(rows.columns(condition.column.position))
            wanted &= np.array(list(map(condition.passes, cells)))[codes]
        wanted |= rows.counts < shortest
        bad = []
        for at in np.flatnonzero(wanted & ~fits).tolist():
            cause = f"expected {len(rows.names)} cells, found {rows.counts[at]}"
            cause = "a quote is not closed" if rows.counts[at] == OPEN_QUOTE else cause
            seen = quote(self._delimiter.join(rows.row(at)))
            bad.append(BadRow(rows.lines.item(at), f"{cause}: {seen}"))
        skipped = Counter({Skip.FILTERED: len(rows) - int(wanted.sum())})
        return (rows.take(fits & wanted) if bad or +skipped else rows), bad, skipped

    def _sensors(self, rows: Rows) -> tuple[NDArray[np.int32], list[bytes], Faults]:
        """Each row's code, each code's sensor, and what is wrong with the rows that have none."""
        if not (columns := self._columns.sensor):
            return np.zeros(len(rows), np.int32), [b""], {}
        places = [column.position for column in columns]
        codes, firsts = distinct(rows.joined(places, repeat(0xFF)))  # No text has that byte.
        cells = (map(clean, texts(rows.take(firsts).columns(place))) for place in places)
        found = [self._sensor(parts) for parts in zip(*cells, strict=True)]
        failed = np.array([bool(fault) for _, fault in found], bool)
        faults = {
            at: columns[0].fault(found[codes[at]][1])
            for at in np.flatnonzero(failed[codes]).tolist()
        }
        return codes, [name for name, _ in found], faults

    def _sensor(self, parts: tuple[str, ...]) -> tuple[bytes, str]:
        """Its name, or what is wrong with it."""
        pairs, optional = zip(parts, self._columns.sensor, strict=True), self._columns.optional
        name = names.join_present(
            [names.utf8(p) if p or c not in optional else None for p, c in pairs]
        )
        if not name or not any(parts):
            return b"", "no sensor is named"
        if name[0] == name[-1] == ord("$"):
            return b"", f"{quote(parts[0])} is a logger's own mark, not a sensor"
        if UNDECODABLE in "".join(parts):
            return b"", "the name has bytes that are not valid in this encoding"
        if len(name) > self._name_limit:
            return b"", overlong_name(0, name, self._name_limit).detail
        return name, ""
