"""Readings from a file of one record a line, through the worker's own decoders."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import msgspec
import numpy as np

from fqn_worker.datatypes.readings import Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import PathWatch, make_decoder, names
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.locate import Locator
from fqn_worker.decode.plan import Plan
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import BadRow, FileBatch, Note, quote
from fqn_worker.files.column_names import SENSOR_NAMES, folded
from fqn_worker.files.lines import Lines
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import FileOptions, FileType
from fqn_worker.settings.path_syntax import Anchor, parse_name_part

KEYED_LINE = re.compile(r'(?![{\[])[^\t]*\t *(\{ *"|\[ *\{)')
"""A key, a tab and a JSON value, as kafka-console-consumer prints them."""

Split = Callable[[bytes], tuple[bytes | None, bytes | None]]
"""A line to a record's key and value."""


def read_records(
    head: Lines,
    blocks: Iterable[Lines],
    file_type: FileType,
    given: InputSettings,
    options: FileOptions,
    note: Note,
) -> Iterator[FileBatch]:
    """`blocks` is the whole file; `head` repeats its first lines."""
    settings = _line_settings(given, file_type)
    split = _splitter(head, settings, options, note)
    decoder = make_decoder(settings)
    paths = PathWatch(decoder)
    explained = False
    for block in blocks:
        numbered = [(n, text) for n, text in enumerate(block.texts, block.first) if text.strip()]
        if not numbered:
            continue
        lines = np.array([number for number, _ in numbered], np.int64)
        pairs = [split(text.encode("utf-8", "surrogatepass")) for _, text in numbered]
        keys, values = [key for key, _ in pairs], [value for _, value in pairs]
        records = Records.of(keys, values, lines, np.full(len(lines), -1))
        decoded = decoder.decode(records)
        paths.look(records, decoded)
        if not explained and not len(decoded.readings):
            note(f"no reading in line {lines[0]}: {decoder.describe(records, 0)}")
        explained = True
        bad = [BadRow(int(lines[each.record]), each.detail) for each in decoded.rejects]
        gaps = _gaps(records, decoded, settings, decoder.plan)
        yield FileBatch(decoded.readings, lines, gaps, bad, decoded.skipped)
    for named in paths.unseen:
        if paths.misses[named]:
            note(paths.explain(named))


def _line_settings(given: InputSettings, file_type: FileType) -> InputSettings:
    """An export of a topic in a binary format holds that topic's fields as JSON."""
    in_json = given.format if given.format in ("senml", "otlp") else "json"
    wanted = "influx" if file_type == "influx" else in_json
    texts = (*given.sensor, *given.value, *given.where, *given.unless, given.time or ".")
    for path in map(parse_name_part, texts):
        if path.anchor in (Anchor.HEADER, Anchor.TOPIC) and not path.optional:
            raise FqnError(
                f"a file has no Kafka headers or topic, so {quote(path.text)} is not in it: "
                "give --sensor, --value, --time, --where or --unless a field instead"
            )
    return given.model_copy(
        update={"format": wanted, "schema_registry_url": None, "schema_file": None}
    )


def _splitter(head: Lines, settings: InputSettings, options: FileOptions, note: Note) -> Split:
    if not options.key and any(map(KEYED_LINE.match, head.texts[:10])):
        return _split_at_tab
    anchors = {parse_name_part(text).anchor for text in settings.sensor or ["kafka:key"]}
    anchors |= {path.anchor for path in settings.condition_paths}
    field = options.key
    if not field and settings.format == "json" and Anchor.KEY in anchors:
        field = None if options.wide else _key_field(head, settings, note)
    if not field:
        return lambda line: (None, line)
    shape = msgspec.defstruct("Keyed", [("key", str | int | None, None)], rename={"key": field})
    decode = msgspec.json.Decoder(shape).decode

    def split(line: bytes) -> tuple[bytes | None, bytes]:
        try:
            key = decode(line).key  # type: ignore[attr-defined]
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            key = _parsed(line, settings).get(field)  # The worker also takes a bare NaN.
        return (None if key is None else names.utf8(str(key))), line

    return split


def _split_at_tab(line: bytes) -> tuple[bytes | None, bytes | None]:
    key, tab, value = line.partition(b"\t")
    if not tab:
        return None, line
    return (None if key == b"null" else key), (None if value == b"null" else value)


def _parsed(line: bytes, settings: InputSettings) -> dict[str, object]:
    try:
        document = parse_json(line, settings.max_depth)
    except BadRecord:
        return {}
    return document if isinstance(document, dict) else {}


def _key_field(head: Lines, settings: InputSettings, note: Note) -> str | None:
    """The field that stands for the Kafka key, going by its name."""
    taken = {*settings.sensor, *settings.value, settings.time}
    found = {
        name: None
        for text in head.texts
        for name, value in _parsed(text.encode("utf-8", "surrogatepass"), settings).items()
        if type(value) in (str, int) and name not in taken and SENSOR_NAMES.fullmatch(folded(name))
        if name.isprintable() and not set(name) & set('"\\')
    }
    best = [name for name in found if name in ("key", "sensor")][:1] or list(found)
    if len(best) > 1:
        raise FqnError(
            f"any of the fields {', '.join(map(quote, best))} may name the sensor: "
            "give --sensor FIELD (repeat it to combine several), or --wide if none does"
        )
    if not best:
        note("found no field that names the sensor; if one does, give it as --sensor")
        return None
    note(f"sensor: {quote(best[0])}")
    return best[0]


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
