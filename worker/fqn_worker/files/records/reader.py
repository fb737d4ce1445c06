"""Readings from a file of one record a line, through the worker's own decoders."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import PathWatch, make_decoder, names
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.locate import Locator
from fqn_worker.decode.plan import Plan
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import BadRow, FileBatch, Note, quote
from fqn_worker.files.records import dumps
from fqn_worker.files.records.fields import Fields
from fqn_worker.files.text import Text
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import FileOptions
from fqn_worker.settings.path_syntax import Anchor, parse_name_part

_SAMPLE_RECORDS = 2048


class _Part(NamedTuple):
    lines: NDArray[np.int64]
    sent: list[dumps.Record]


def read_records(
    blocks: Iterable[Text], dump: dumps.Dump, given: InputSettings, options: FileOptions, note: Note
) -> Iterator[FileBatch]:
    _check_paths(dump, given)
    parts = (part for part in (_split(block, dump) for block in blocks) if part.sent)
    if not (first := next(parts, None)):
        return
    settings, key = _settle(first.sent, given, options, note)
    decoder = make_decoder(settings)
    paths = PathWatch(decoder)
    for part in chain([first], parts):
        records = _records(part, dump, key, settings)
        decoded = decoder.decode(records)
        paths.look(records, decoded)
        if part is first and not len(decoded.readings):
            note(f"no reading in line {part.lines[0]}: {decoder.describe(records, 0)}")
        bad = [BadRow(part.lines.item(each.record), each.detail) for each in decoded.rejects]
        gaps = _gaps(records, decoded, settings, decoder.plan)
        yield FileBatch(decoded.readings, part.lines, gaps, bad, decoded.skipped)
    for named in filter(paths.misses.__getitem__, paths.unseen):
        note(paths.explain(named))


def _check_paths(dump: dumps.Dump, given: InputSettings) -> None:
    lacks = {Anchor.HEADER: not dump.has_headers, Anchor.TOPIC: not dump.has_topic}
    texts = (*given.sensor, *given.value, *given.where, *given.unless, given.time or ".")
    for path in map(parse_name_part, texts):
        if lacks.get(path.anchor) and not path.optional:
            raise FqnError(
                f"it has no Kafka headers or topic, so {quote(path.text)} is not in it: "
                "dump the topic with `kcat -J`, or give a field instead"
            )


def _split(block: Text, dump: dumps.Dump) -> _Part:
    texts = block.lines()
    kept = [at for at, text in enumerate(texts) if text[:1] == "{" or dumps.is_record(text)]
    return _Part(np.array(kept, np.int64) + block.first, [dump.split(texts[at]) for at in kept])


def _settle(
    sent: list[dumps.Record], given: InputSettings, options: FileOptions, note: Note
) -> tuple[InputSettings, str | None]:
    """The settings that read these records, and the field that stands for their key, if any."""
    sample = [record for record in sent[:: len(sent) // _SAMPLE_RECORDS + 1] if record.value]
    values = [record.value or b"" for record in sample]
    form = _format(values, given, options)
    update: dict[str, object] = {"format": form, "schema_registry_url": None, "schema_file": None}
    if form == "json" and not given.each:
        documents = [_parsed(value, given) for value in values]
    elif form == "number" and len({record.topic for record in sample}) > 1:
        documents = [{"value": value.decode(errors="replace")} for value in values]
    else:
        return given.model_copy(update=update), options.key
    fields = Fields(sample, documents, given, options, note)
    flags = [
        f"--{name} {shlex.quote(path)}" for name, paths in fields.chosen.items() for path in paths
    ]
    if flags:
        note(f"read as with {' '.join(flags)}")
    update |= {
        name: paths[0] if name in ("time", "each") else paths
        for name, paths in fields.chosen.items()
    }
    return given.model_copy(update=update), fields.key


def _format(values: list[bytes], given: InputSettings, options: FileOptions) -> str:
    if options.file_type == "influx":
        return "influx"
    forms = {"influx": dumps.INFLUX, "number": rf"\s*{dumps.NUMBER}\s*$"}
    for name, form in () if options.file_type else forms.items():
        if 2 * sum(bool(re.match(form.encode(), value)) for value in values) > len(values):
            return name
    # An export of a topic in a binary format holds that topic's fields as JSON.
    return given.format if given.format in ("senml", "otlp") else "json"


def _records(part: _Part, dump: dumps.Dump, key: str | None, settings: InputSettings) -> Records:
    lines, sent = part
    values = [record.value for record in sent]
    return Records.of(
        _keys(values, key, settings) if key else [record.key for record in sent],
        values,
        lines,
        np.array([record.timestamp for record in sent]),
        [record.headers for record in sent].__getitem__,
        topics=ByteColumn.of(record.topic for record in sent) if dump.has_topic else None,
    )


def _keys(
    values: Iterable[bytes | None], field: str, settings: InputSettings
) -> Iterator[bytes | None]:
    shape = msgspec.defstruct("Keyed", [("key", str | int | None, None)], rename={"key": field})
    decode = msgspec.json.Decoder(shape).decode
    for value in values:
        try:
            key = decode(value or b"").key  # type: ignore[attr-defined]
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            key = _parsed(value or b"", settings).get(field)  # The worker also takes a bare NaN.
        yield None if key is None else names.utf8(str(key))


def _parsed(line: bytes, settings: InputSettings) -> dict[str, object]:
    try:
        document = parse_json(line, settings.max_depth)
    except BadRecord:
        return {}
    return document if isinstance(document, dict) else {}


def _gaps(
    records: Records, decoded: Decoded, settings: InputSettings, plan: Plan
) -> dict[bytes | None, int]:
    """The decoder only counts gaps. Where every record has the same series, they can be named."""
    gaps: Counter[bytes | None] = Counter()
    paths = [output.path for output in plan.outputs]
    regular = not plan.each.steps and all(p.in_value and not p.has_wildcard for p in paths)
    if decoded.gaps and regular and settings.format == "json":
        locator = Locator(settings, plan)
        anchors = decoded.readings.records
        starts = np.searchsorted(anchors, np.arange(len(records) + 1))
        short = set(np.flatnonzero(np.diff(starts) < len(paths)).tolist())
        for position in sorted(short - {each.record for each in decoded.rejects}):
            if document := _parsed(records.values[position] or b"", settings):
                read = decoded.readings.sensors[starts[position] : starts[position + 1]]
                scope = locator.scope(records, position)
                scope.item, scope.holders = document, ((document, 0),)
                kept = locator.keeps_record(records, position) and locator.keeps_element(scope)
                if kept and (sensor := locator.sensor(scope)):
                    gaps.update(
                        sensor + output.suffix
                        for output in plan.outputs
                        if sensor + output.suffix not in read
                        and locator.keeps_value(scope, output.path.steps)
                    )
    if unnamed := decoded.gaps - gaps.total():
        gaps[None] = unnamed
    return gaps
