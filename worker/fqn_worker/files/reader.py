"""From an open file to batches of readings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from fqn_worker.detection.verdicts import check_names
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import BadRow, FileBatch, Note, quote
from fqn_worker.files.records import documents, dumps
from fqn_worker.files.records.reader import read_records
from fqn_worker.files.source import Source
from fqn_worker.files.tables.reader import read_table
from fqn_worker.files.text import Text, read_text
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions

HEAD_ROWS = 200
_HEAD_CHARS = 2**18
_MAX_HEAD_LINES = 2**16


def read_batches(
    source: Source, settings: AnalysisSettings, options: FileOptions, note: Note
) -> Iterator[FileBatch]:
    """Raises FqnError if the file cannot be read, or not without a guess."""
    note = cache(note)  # Each thing is said once.
    texts = read_text(source.blocks(options.sheet, note), options.encoding, note)
    head, blocks, ended = _head(texts, options.header or 0)
    if not (lines := list(filter(dumps.is_record, head))):
        if log := "".join(head).strip():
            raise FqnError(f"it starts with a tool's log, and no record: {quote(log)}")
        raise FqnError("it is empty" if ended else "it starts blank")
    if sum("\0" in text.rstrip("\0") for text in lines) * 2 > len(lines):
        raise FqnError("it is not text: expected CSV, TSV or JSON Lines (or check --encoding)")
    may_be_records = options.file_type != "table" and not source.implied
    dump = _dump(lines, settings, options) if may_be_records else None
    if may_be_records and dump in (None, dumps.PLAIN) and documents.is_document(lines, settings):
        head, blocks, _ = _head(documents.as_lines(blocks, settings), 0)
        dump = dumps.ENVELOPES if _has_envelopes(head, settings, options) else dumps.PLAIN
    if dump:
        batches = read_records(blocks, dump, settings, options, note)
    else:
        may_wait = ended or source.size is not None or bool(source.implied)
        options = replace(options, **source.implied)
        batches = read_table(head, blocks, settings, options, note, may_wait)
    for batch in batches:
        yield _without_long_names(batch, settings.max_name_bytes)


def _dump(lines: list[str], settings: AnalysisSettings, options: FileOptions) -> dumps.Dump | None:
    """How each line holds a record, if it does."""
    if not options.delimiter or dumps.is_json(lines[0].partition("\t")[2]):
        if _has_envelopes(lines, settings, options):
            return dumps.ENVELOPES
        if found := dumps.find_dump(lines):
            return found
    records = sum(bool(re.match(f"{dumps.JSON}|{dumps.INFLUX}", text)) for text in lines)
    return dumps.PLAIN if options.file_type or records * 2 >= len(lines) else None


def _has_envelopes(lines: list[str], settings: AnalysisSettings, options: FileOptions) -> bool:
    """Unless a path shows that the user wants them read as they are."""
    paths = (*settings.sensor, *settings.value, settings.each or "", options.key or "")
    if any(path.startswith(("payload", "value.")) for path in paths):
        return False
    return 2 * sum(bool(dumps.ENVELOPES.split(line).topic) for line in lines) > len(lines)


def _without_long_names(batch: FileBatch, limit: int) -> FileBatch:
    """As in the worker, the row is reported, and its other readings still count."""
    kept, rejects = check_names(readings := batch.readings, limit)
    if not rejects:
        return batch
    refused = {reject.record: reject.detail for reject in rejects}
    bad = batch.bad_rows + [BadRow(int(batch.lines[r]), detail) for r, detail in refused.items()]
    return replace(
        batch,
        readings=readings.take(np.flatnonzero(kept)),
        bad_rows=sorted(bad, key=lambda row: row.line),
    )


def _head(blocks: Iterator[Text], header: int) -> tuple[list[str], Iterator[Text], bool]:
    """The first lines, however the bytes arrive; the blocks again; whether those lines are all."""
    head: list[str] = []
    taken = []
    rows = chars = 0
    for block in blocks:
        taken.append(block.data)
        for text in block.lines():
            head.append(text)
            if len(head) > header and not text.startswith("#"):
                rows += bool(text.strip())
                chars += len(text)
            enough = rows >= HEAD_ROWS or (chars >= _HEAD_CHARS and rows >= 8)
            if enough or len(head) >= _MAX_HEAD_LINES:
                return head, chain([Text(1, b"".join(taken))], blocks), False
    return head, iter([Text(1, b"".join(taken))]), True
