"""Records as kcat and kafka-console-consumer print them."""

import json
import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec

from fqn_worker.datatypes.records import Headers
from fqn_worker.decode.names import utf8

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
INFLUX = r'[^\s"{#](?:\\.|[^\s\\])*+ (?:\\.|[^\s=\\])++=\S'
JSON = r'\s*(?:(?:\[\s*)?\{\s*["}]|"\{\s*\\")'

_CHATTER = re.compile(
    r"\s*$|(\^C)?(%( |\d\|)|Processed a total of \d|\[\d{4}-[^]]*\] (INFO|WARN|ERROR) |SLF4J)"
)
"""What these tools write to stderr, which a terminal or a container mixes in."""
_LABELS = r"(?:(?:CreateTime|LogAppendTime|Partition|Offset|Epoch):-?\d+|NO_TIMESTAMP|NO_HEADERS)"
_HEADERS = r"NO_HEADERS|[\w.-]+:.*"
_FORMAT_LABELS = "topic|partition|offset|key|value|payload|ts|timestamp"
_BETWEEN_FIELDS = re.compile(rf"(?i)(?:(?<![^\s,;|])(?:{_FORMAT_LABELS})[=:\s]|:\s|[\s,;|])+")
_MILLISECONDS = re.compile(r"(?<![^\s,;|=:\[])1\d{12}(?![\w.])")


class Record(msgspec.Struct, gc=False):
    key: bytes | None
    value: bytes | None
    timestamp: int = -1
    headers: Headers = ()
    topic: bytes = b""


class Dump(NamedTuple):
    split: Callable[[str], Record]
    has_headers: bool = False
    has_topic: bool = False


PLAIN = Dump(lambda line: Record(None, line.encode("utf-8", "surrogatepass")))


class _Envelope(msgspec.Struct):
    """As `kcat -J` writes it. Other tools say `value` and `timestamp`."""

    topic: str
    offset: int
    payload: Any = msgspec.UNSET
    value: Any = None
    key: Any = None
    ts: int = -1
    timestamp: Any = None
    headers: list[Any] | dict[str, str | None] = []


def is_record(line: str) -> bool:
    return not _CHATTER.match(line)


def find_dump(lines: list[str]) -> Dump | None:
    """None unless something stands before the records' values."""
    if labelled := re.match(rf"{_LABELS}(\t|[^\w\t]+?(?=[\w{{\[\"]|-\d))", lines[0]):
        return _delimited(lines, labelled[1])
    before = list(filter(None, map(_before_value, lines)))
    # A table whose last column holds JSON has a header.
    if 2 * len(before) < len(lines) or not (_before_value(lines[0]) or before[0].count("\t") == 1):
        return None
    if "{" not in before[0] and (formatted := _formatted(before)):
        return formatted
    separator = _separator(before)
    return _delimited(lines, separator) if separator else None


def _separator(before: list[str]) -> str:
    """Empty if what stands before the value is a table's row."""
    marks = Counter(re.findall(r'\t$|[^\w"}\])]*$', prefix)[0] for prefix in before)
    mark: str = marks.most_common(1)[0][0]
    return "" if mark in (",", ";") and before[0].count(mark) > 1 and before[0][0] != "{" else mark


def _formatted(before: list[str]) -> Dump | None:
    """From `kcat -f`, if a time or the word `offset` shows that there is more than a key."""
    is_timed = all(map(_MILLISECONDS.search, before)) and len(set(before)) * 2 > len(before)
    if not is_timed and not all(re.search(r"(?i)\boffset[=:\s]+\d", text) for text in before):
        return None
    rows = list(map(_BETWEEN_FIELDS.split, before))
    count = max(map(len, rows))
    fields = list(map(set, zip(*(row for row in rows if len(row) == count), strict=True)))
    if any(re.fullmatch(r"-?\d+\.\d+", text) for texts in fields for text in texts):
        return None  # A table's values.
    place = _place_of_key(fields, len(rows))

    def split(line: str) -> Record:
        front, brace, value = line.partition("{")
        time, parts = _MILLISECONDS.search(front), _BETWEEN_FIELDS.split(front)
        key = parts[place] if place is not None and len(parts) == count else ""
        return Record(_bytes(key), _bytes(brace + value), int(time[0]) if time else -1)

    return Dump(split)


def _place_of_key(fields: list[set[str]], lines: int) -> int | None:
    """The last field with several names. Else the one before the value, if it repeats."""
    names = [at for at, texts in enumerate(fields) if sum(map(_has_letter, texts)) > 1]
    last = max(at for at, texts in enumerate(fields) if at == 0 or any(texts))
    return names[-1] if names else last if len(fields[last]) * 2 <= lines else None


def _has_letter(text: str) -> bool:
    return any(map(str.isalpha, text))


def _before_value(line: str) -> str:
    """The key and the separator. Between other separators, a key and a number are a table's row."""
    if keyed := re.fullmatch(rf"((?:[^\s,;|]*[^\d\s,;|:./-][^\s,;|]*|\d+)[:=]){NUMBER}", line):
        return "" if re.match(r'[\[{"]|\d{4}-', line) else keyed[1]
    if keyed := re.match(rf"([^\t]*\t)(?:{JSON}|{INFLUX})", line):
        return keyed[1] * (not is_json(line))
    for start in re.finditer(r'(\[\s*)?\{\s*"', line[:1000]):
        if is_json(line[start.start() :]):
            return line[: start.start()]
    return ""


def is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _delimited(lines: list[str], separator: str) -> Dump:
    """The console consumer's order: time, partition, offset, headers, key, value."""
    mark = re.escape(separator)
    labels = rf"(?:(?:CreateTime|LogAppendTime):(-?\d{{1,18}}){mark}|NO_TIMESTAMP{mark})?"
    labels += rf"(?:(?:Partition|Offset|Delivery|Epoch):[-\w]+{mark})*"
    # A key may hold the separator, as a MAC address holds colons.
    value = rf"(\s*[{{\[\"].*|(?:(?!{mark}).)*)"
    key = rf"(\{{.*?\}}|.*?){mark}" if separator != "\t" else r"([^\t]*)\t"
    fronts = [re.sub(rf"^{labels}", "", line).split("{")[0].split(separator)[:-1] for line in lines]
    has_headers = any(front[:1] == ["NO_HEADERS"] for front in fronts) or (
        separator == "\t" and all(len(f) == 2 and re.fullmatch(_HEADERS, f[0]) for f in fronts)
    )
    headers = rf"(.*?){mark}" if has_headers else "()"
    keyed = (
        separator == "\t" or any(len(front) > has_headers for front in fronts) or lines[0][0] == "{"
    )
    form = re.compile(rf"{labels}{headers}{f'(?:{key})?' if keyed else '()'}{value}")

    def split(line: str) -> Record:
        if not (found := form.fullmatch(line)):
            return PLAIN.split(line)
        time, listed, key, value = found.groups("")
        pairs = [each.partition(":") for each in listed.split(",") if ":" in each]
        headers = [(name, _bytes(text)) for name, _, text in pairs]
        return Record(_bytes(key), _bytes(value), int(time or -1), headers)

    return Dump(split, has_headers)


def _bytes(text: str) -> bytes | None:
    return None if text in ("", "null", "NULL") else utf8(text)


def _from_envelope(line: str) -> Record:
    """With kcat's -s, the key and the payload are JSON, not text."""
    try:
        sent = msgspec.json.decode(line, type=_Envelope)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return PLAIN.split(line)
    payload, time = sent.payload, sent.ts
    if payload is msgspec.UNSET:
        if not (isinstance(sent.value, str) and sent.value.startswith("{")):
            return PLAIN.split(line)
        payload, time = sent.value, sent.timestamp if type(sent.timestamp) is int else -1
    flat = sent.headers
    if isinstance(flat, list) and all(isinstance(each, dict) for each in flat):
        flat = [each.get(part) for each in flat for part in ("key", "value")]
    pairs = flat.items() if isinstance(flat, dict) else zip(flat[::2], flat[1::2], strict=False)
    headers = [(str(name or ""), _member(text)) for name, text in pairs]
    time = time if abs(time) < 2**63 else -1
    return Record(_member(sent.key), _member(payload), time, headers, utf8(sent.topic))


def _member(part: Any) -> bytes | None:
    return None if part is None else utf8(part if isinstance(part, str) else json.dumps(part))


ENVELOPES = Dump(_from_envelope, has_headers=True, has_topic=True)
