"""From an open file to batches of readings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from fqn_worker.detection.verdicts import overlong_name
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import BadRow, FileBatch, Note
from fqn_worker.files.lines import Lines, read_lines
from fqn_worker.files.record_lines import KEYED_LINE, read_records
from fqn_worker.files.source import Source
from fqn_worker.files.table import read_table
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions, FileType

HEAD_ROWS = 200
_HEAD_CHARS = 2**18
_MAX_HEAD_LINES = 2**16

_JSON_LINE = re.compile(r'\s*((\[\s*)?\{\s*["}]|"\{\s*\\")')
_INFLUX_LINE = re.compile(r'[^\s"{#](?:\\.|[^\s\\])*+ (?:\\.|[^\s=\\])++=\S')
_INDENTED_JSON = re.compile(r"\s*(\[|\{|\[\s*\{)\s*")


def read_batches(
    source: Source, settings: AnalysisSettings, options: FileOptions, note: Note
) -> Iterator[FileBatch]:
    """Raises FqnError if the file cannot be read, or not without a guess."""
    blocks = read_lines(source.blocks(), options.encoding, note)
    head, taken = _head(blocks, options.header or 0)
    texts = [text for text in head.texts if text.strip()]
    if not texts:
        raise FqnError("it is empty" if len(head.texts) < _MAX_HEAD_LINES else "it starts blank")
    if sum("\0" in text.rstrip("\0") for text in texts) * 2 > len(texts):
        raise FqnError("it is not text: expected CSV, TSV or JSON Lines (or check --encoding)")
    file_type = options.file_type or _file_type(texts)
    if file_type == "table":
        batches = read_table(head, chain(taken, blocks), settings, options, note)
    else:
        batches = read_records(head, chain(taken, blocks), file_type, settings, options, note)
    for batch in batches:
        yield _without_long_names(batch, settings.max_name_bytes)


def _without_long_names(batch: FileBatch, limit: int) -> FileBatch:
    """As in the worker, the row is reported, and its other readings still count."""
    readings = batch.readings
    if (kept := readings.sensors.lengths <= limit).all():
        return batch
    refused = {
        int(record): overlong_name(0, name, limit).detail
        for record, name in zip(readings.records, readings.sensors, strict=True)
        if len(name) > limit
    }
    bad = batch.bad_rows + [BadRow(int(batch.lines[r]), detail) for r, detail in refused.items()]
    return replace(
        batch,
        readings=readings.take(np.flatnonzero(kept)),
        bad_rows=sorted(bad, key=lambda row: row.line),
    )


def _head(blocks: Iterator[Lines], header: int) -> tuple[Lines, list[Lines]]:
    """The first lines, the same however the bytes arrive, and the blocks that held them."""
    head, taken = Lines(1, []), []
    rows = chars = 0
    for block in blocks:
        taken.append(block)
        for text in block.texts:
            head.texts.append(text)
            if len(head.texts) > header:
                rows += bool(text.strip())
                chars += len(text)
            enough = rows >= HEAD_ROWS or (chars >= _HEAD_CHARS and rows >= 8)
            if enough or len(head.texts) >= _MAX_HEAD_LINES:
                return head, taken
    return head, taken


def _file_type(texts: list[str]) -> FileType:
    if _INDENTED_JSON.fullmatch(texts[0]):
        raise FqnError(
            "it is one JSON document over many lines, not JSON Lines: pipe it in through "
            "`jq -c '.[]'` (an array) or `jq -c .` (objects)"
        )
    if sum(bool(_JSON_LINE.match(t) or KEYED_LINE.match(t)) for t in texts) * 2 >= len(texts):
        return "jsonl"
    if sum(bool(_INFLUX_LINE.match(text)) for text in texts) * 2 > len(texts):
        return "influx"
    return "table"
