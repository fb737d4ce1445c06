"""Readings from a file of one record a line, through the worker's own decoders."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import PathWatch, make_decoder, names
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.locate import Locator
from fqn_worker.decode.plan import Plan
from fqn_worker.errors import FqnError
from fqn_worker.files import dumps
from fqn_worker.files.batch import BadRow, FileBatch, Note, quote
from fqn_worker.files.fields import choose_fields
from fqn_worker.files.text import Text
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import FileOptions
from fqn_worker.settings.path_syntax import Anchor, parse_name_part

_SAMPLE_RECORDS = 2048


def read_records(
    blocks: Iterable[Text], dump: dumps.Dump, given: InputSettings, options: FileOptions, note: Note
) -> Iterator[FileBatch]:
    decoder = None
    for block in blocks:
        texts = block.lines()
        kept = [
            at
            for at, text in enumerate(texts)
            if text[:1] == "{" or (text.strip() and not dumps.CHATTER.match(text))
        ]
        if not kept:
            continue
        lines, sent = np.array(kept) + block.first, [dump.split(texts[at]) for at in kept]
        if is_first := decoder is None:
            settings, key = _settle(sent, dump, given, options, note)
            decoder = make_decoder(settings)
            paths = PathWatch(decoder)
        assert decoder is not None
        values = [record.value for record in sent]
        records = Records.of(
            _keys(values, key, settings) if key else [record.key for record in sent],
            values,
            lines,
            np.array([record.timestamp for record in sent]),
            [record.headers for record in sent].__getitem__,
            topics=ByteColumn.of(record.topic for record in sent) if dump.has_topic else None,
        )
        decoded = decoder.decode(records)
        paths.look(records, decoded)
        if is_first and not len(decoded.readings):
            note(f"no reading in line {lines[0]}: {decoder.describe(records, 0)}")
        bad = [BadRow(int(lines[each.record]), each.detail) for each in decoded.rejects]
        gaps = _gaps(records, decoded, settings, decoder.plan)
        yield FileBatch(decoded.readings, lines, gaps, bad, decoded.skipped)
    for named in paths.unseen if decoder else ():
        if paths.misses[named]:
            note(paths.explain(named))


def _settle(
    sent: list[dumps.Record],
    dump: dumps.Dump,
    given: InputSettings,
    options: FileOptions,
    note: Note,
) -> tuple[InputSettings, str | None]:
    """The settings that read these records, and the field that stands for their key, if any."""
    lacks = {Anchor.HEADER: not dump.has_headers, Anchor.TOPIC: not dump.has_topic}
    texts = (*given.sensor, *given.value, *given.where, *given.unless, given.time or ".")
    for path in map(parse_name_part, texts):
        if lacks.get(path.anchor) and not path.optional:
            raise FqnError(
                f"it has no Kafka headers or topic, so {quote(path.text)} is not in it: "
                "dump the topic with `kcat -J`, or give a field instead"
            )
    sample = sent[:: len(sent) // _SAMPLE_RECORDS + 1]
    values = [record.value for record in sample if record.value]
    forms = {"influx": dumps.INFLUX, "number": rf"\s*{dumps.NUMBER}\s*$"}
    # An export of a topic in a binary format holds that topic's fields as JSON.
    wanted: str = given.format if given.format in ("senml", "otlp") else "json"
    for name, form in forms.items() if not options.file_type else ():
        if 2 * sum(bool(re.match(form.encode(), value)) for value in values) > len(values):
            wanted = name
    update: dict[str, object] = {"schema_registry_url": None, "schema_file": None}
    update["format"] = "influx" if options.file_type == "influx" else wanted
    key = options.key
    if update["format"] == "json" and not given.each:
        has_keys = any(record.key for record in sample)
        documents = [_parsed(value, given) for value in values]
        key, chosen = choose_fields(documents, has_keys, given, options)
        said = [f"sensor: {quote(key)}"] if key and not options.key else []
        flags = [f"--{name} {shlex.quote(text)}" for name in chosen for text in chosen[name]]
        if said := said + [f"read as with {' '.join(flags)}"] * bool(flags):
            note("; ".join(said))
        if not (key or has_keys or given.sensor or options.wide or "sensor" in chosen):
            note("found no field that names the sensor; if one does, give it as --sensor")
        update |= chosen | ({"time": chosen["time"][0]} if "time" in chosen else {})
    return given.model_copy(update=update), key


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
