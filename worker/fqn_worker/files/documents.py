"""A file of whole JSON documents, such as an API's answer, as one record a line."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from fqn_worker.errors import FqnError
from fqn_worker.files.text import MAX_DOCUMENT_CHARS, Text
from fqn_worker.settings import InputSettings
from fqn_worker.settings.path_syntax import parse_path

_RECORDS_A_BLOCK = 2**13
_SPACE = re.compile(r"\s*")


def as_lines(blocks: Iterable[Text], settings: InputSettings) -> Iterator[Text]:
    data = bytearray()
    for block in blocks:
        data += block.data
        if len(data) > MAX_DOCUMENT_CHARS:
            raise FqnError(
                f"it is a JSON document of over {MAX_DOCUMENT_CHARS:,} bytes: pipe it in through "
                "`jq -c '.[]'` (an array) or `jq -c .` (objects)"
            )
    try:
        documents = list(_documents(data.decode("utf-8", "surrogatepass")))
        records, first = iter(documents), 1
        if len(documents) == 1 and not _is_record(documents[0], settings):
            records = _records(documents[0], {})
        while lines := [json.dumps(each) + "\n" for each in islice(records, _RECORDS_A_BLOCK)]:
            yield Text(first, "".join(lines).encode())
            first += len(lines)
    except (ValueError, RecursionError) as error:
        raise FqnError(f"it is neither JSON Lines nor whole JSON: {error}") from None


def _documents(text: str) -> Iterator[Any]:
    at, decode = 0, json.JSONDecoder().raw_decode
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        document, at = decode(text, space.end())
        yield document


def _is_record(document: Any, settings: InputSettings) -> bool:
    """Whether the settings read it as it is."""
    starts = [parse_path(text).steps[:1] for text in settings.value or ["value"]]
    fields = document if isinstance(document, dict) else {}
    has_value = any(step is None or step in fields for steps in starts for step in steps)
    has_value &= bool(fields) and not isinstance(fields.get("value"), dict | list)
    return has_value or bool(settings.each) or settings.format in ("senml", "otlp")


def _records(node: Any, around: dict[str, Any]) -> Iterator[Any]:
    """The elements of the innermost long arrays, each with the fields of its series."""
    if isinstance(node, list):
        for element in node:
            if isinstance(element, list):
                yield from _records(element, around)
            elif isinstance(element, dict) and (inner := _rows_in(element)):
                fields = {k: _series(v) for k, v in element.items() if not isinstance(v, list)}
                yield from _records(inner, around | fields)
            else:
                yield around | (element if isinstance(element, dict) else {"value": element})
    else:
        yield from _records(_rows_in(node) or [node], around)


def _rows_in(node: dict[str, Any]) -> list[Any]:
    """Its largest array of objects or of rows, or its arrays side by side if one holds times."""
    if not isinstance(node.get("value", []), dict | list):
        return []
    arrays = {name: member for name, member in node.items() if isinstance(member, list) and member}
    if "time" in arrays:
        return [dict(zip(arrays, row, strict=False)) for row in zip(*arrays.values(), strict=False)]
    found = [_rows_in(member) for member in node.values() if isinstance(member, dict)]
    for rows in arrays.values():
        if all(isinstance(row, dict) for row in rows):
            found.append(rows)
        elif all(isinstance(row, list) for row in rows):
            names = arrays.get("columns", ["timestamp", "value"])
            if all(len(row) == len(names) for row in rows):
                found.append([dict(zip(map(str, names), row, strict=True)) for row in rows])
    found = list(filter(None, found)) or [[]]
    return found[0] if len(found) == 1 else max(found, key=lambda rows: len(repr(rows)))


def _series(member: Any) -> Any:
    """An object of labels becomes a name, as Prometheus writes it."""
    if not isinstance(member, dict) or not all(isinstance(v, str) for v in member.values()):
        return member
    labels = [
        f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in member.items() if k != "__name__"
    ]
    return f"{member.get('__name__', '')}{{{','.join(labels)}}}"
