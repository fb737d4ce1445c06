"""Runs the file reader on bytes, and collects all that it gave."""

import io
from collections import Counter
from dataclasses import dataclass, field, fields

import numpy as np

from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.files import Source, read_batches
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions

_OPTIONS = {option.name for option in fields(FileOptions)}


@dataclass
class Read:
    sensors: list = field(default_factory=list)
    values: list = field(default_factory=list)
    times: list = field(default_factory=list)
    lines: list = field(default_factory=list)
    gaps: Counter = field(default_factory=Counter)
    skipped: Counter = field(default_factory=Counter)
    bad: dict = field(default_factory=dict)
    partial: set = field(default_factory=set)
    notes: list = field(default_factory=list)

    @property
    def readings(self):
        return list(zip(self.sensors, self.values, self.times, strict=True))

    @property
    def said(self):
        return "\n".join(self.notes)


class Trickle(io.BytesIO):
    """A pipe that delivers a few bytes at a time."""

    def __init__(self, data, step):
        super().__init__(data)
        self._step = step

    def read1(self, size=-1):
        return super().read1(min(size, self._step))


def read(content, step=2**30, *, stored=False, **given):
    """`given` holds file options and settings. Unless it is `stored`, it comes through a pipe."""
    data = content.encode() if isinstance(content, str) else content
    options = FileOptions(**{name: given.pop(name) for name in _OPTIONS & given.keys()})
    result = Read()
    source = Source(Trickle(data, step), len(data) if stored else None)
    for batch in read_batches(source, AnalysisSettings(**given), options, result.notes.append):
        readings = batch.readings
        result.sensors += [name.decode("utf-8", "replace") for name in readings.sensors]
        result.values += readings.values.tolist()
        result.times += [None if time == NO_TIME else time for time in readings.times.tolist()]
        result.lines += batch.lines[readings.records].tolist()
        result.gaps.update(batch.gaps)
        result.skipped.update(batch.skipped)
        result.partial |= {row.line for row in batch.bad_rows if row.partial}
        result.bad |= {row.line: row.detail for row in batch.bad_rows}
    return result


def utc(text):
    return int(np.datetime64(text, "ns").astype(np.int64))
