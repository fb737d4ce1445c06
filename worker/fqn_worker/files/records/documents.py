"""A file of whole JSON documents, such as an API's answer, as one record a line."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from fqn_worker.errors import FqnError
from fqn_worker.files.cells.cell_types import CellType, type_of
from fqn_worker.files.records.dumps import is_json
from fqn_worker.files.roles.column_names import SURE_TIME, is_named
from fqn_worker.files.roles.sample import ENOUGH_ROWS
from fqn_worker.files.roles.time_columns import EPOCH
from fqn_worker.files.text import MAX_DOCUMENT_CHARS, Text
from fqn_worker.settings import InputSettings
from fqn_worker.settings.path_syntax import parse_path

_BLOCK_CHARS = 2**20
_SPACE = re.compile(r"\s*")


def is_document(lines: list[str], settings: InputSettings) -> bool:
    """JSON that spreads over lines, or a single line that holds many rows."""
    if not re.match(r'\s*(\[\s*)*(\{\s*("|$)|(?<=\[)\s*$)', lines[0]):
        return False
    if len(lines) == 1:
        return bool(re.search(r'\[|\{\s*"\d', lines[0])) and not _finds_rows(settings)
    return not any(map(is_json, lines[:2])) or lines[0].strip() in ("[", "{")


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
        while lines := list(_a_block_of(records)):
            yield Text(first, "".join(lines).encode())
            first += len(lines)
    except (ValueError, RecursionError) as error:
        raise FqnError(f"it is neither JSON Lines nor whole JSON: {error}") from None


def _a_block_of(records: Iterator[Any]) -> Iterator[str]:
    """Each record repeats the fields of its series, which may be long."""
    size = 0
    for record in records:
        yield (line := json.dumps(record) + "\n")
        if (size := size + len(line)) >= _BLOCK_CHARS:
            return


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
    return has_value or _finds_rows(settings)


def _finds_rows(settings: InputSettings) -> bool:
    return bool(settings.each) or settings.format in ("senml", "otlp")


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
    """Its largest table, or all of them if they are alike."""
    if not isinstance(node.get("value", []), dict | list):
        return []
    arrays = {name: member for name, member in node.items() if isinstance(member, list) and member}
    if rows := _side_by_side(arrays) or _keyed(node):
        return rows
    tables = {name: _rows_in(member) for name, member in node.items() if isinstance(member, dict)}
    tables |= {name: _as_rows(array, arrays) for name, array in arrays.items()}
    tables = {name: rows for name, rows in tables.items() if rows}
    if len(tables) < 2:
        return next(iter(tables.values()), [])
    if len({frozenset(rows[0]) for rows in tables.values()}) == 1:  # Each is a series.
        return [{"series": name} | row for name, rows in tables.items() for row in rows]
    return max(tables.values(), key=lambda rows: len(repr(rows)))


def _side_by_side(arrays: dict[str, list[Any]]) -> list[Any]:
    """Arrays of scalars, one of which holds times."""
    if not any(is_named(name.removesuffix("s"), SURE_TIME) for name in arrays):
        return []
    columns = {
        name: cells for name, cells in arrays.items() if not isinstance(cells[0], dict | list)
    }
    return [dict(zip(columns, row, strict=False)) for row in zip(*columns.values(), strict=False)]


def _keyed(node: dict[str, Any]) -> list[Any]:
    """An object whose keys are times or row numbers, or one such object for each column."""
    if _has_row_keys(node):
        rows = node.items()
        return [
            {"index": k} | (row if isinstance(row, dict) else {"value": row}) for k, row in rows
        ]
    if not node or not all(map(_has_row_keys, node.values())):
        return []
    by_key: dict[str, dict[str, Any]] = {}
    for name, cells in node.items():
        for key, cell in cells.items():
            by_key.setdefault(key, {"index": key})[name] = cell
    return list(by_key.values())


def _has_row_keys(node: Any) -> bool:
    if not isinstance(node, dict) or len(node) < ENOUGH_ROWS:
        return False
    is_flat = not any(isinstance(member, list) for member in node.values())
    return is_flat and all(type_of(key) in (CellType.NUMBER, CellType.DATE) for key in node)


def _as_rows(array: list[Any], beside: dict[str, list[Any]]) -> list[Any]:
    """Its objects, or its arrays under the names in `columns` and with their `index`."""
    if all(isinstance(row, dict) for row in array):
        return array
    pair = ["timestamp", "value"]
    is_reversed = isinstance(array[0], list) and list(map(_is_time, array[0])) == [False, True]
    names = list(map(str, beside.get("columns", pair[::-1] if is_reversed else pair)))
    if not all(isinstance(row, list) and len(row) == len(names) for row in array):
        return []
    rows = [dict(zip(names, row, strict=True)) for row in array]
    for row, key in zip(rows, beside.get("index", ()), strict=False):
        row.setdefault("index", key)
    return rows


def _is_time(cell: Any) -> bool:
    return bool(re.fullmatch(EPOCH, str(cell))) or type_of(str(cell)) is CellType.DATE


def _series(member: Any) -> Any:
    """An object of labels becomes a name, as Prometheus writes it."""
    if not isinstance(member, dict) or not all(isinstance(v, str) for v in member.values()):
        return member
    labels = [
        f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in member.items() if k != "__name__"
    ]
    return f"{member.get('__name__', '')}{{{','.join(labels)}}}"
