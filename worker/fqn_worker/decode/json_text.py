"""JSON text to Python objects, within a limit on nesting."""

import codecs
import json

import msgspec
import numpy as np

from fqn_worker.datatypes.readings import Cause
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.numbers import Numeral
from fqn_worker.text import one_line, show

_strict = msgspec.json.Decoder(float_hook=Numeral).decode
_with_nan = json.JSONDecoder(parse_float=Numeral).decode

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_LEVEL_CHANGE = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def parse_json(text: bytes, max_depth: int) -> object:
    """Strict JSON, but for a byte-order mark, NaN and Infinity. Raises BadRecord."""
    check_depth(text, max_depth)
    try:
        return _strict(text)
    except (msgspec.DecodeError, ValueError) as error:
        problem = str(error).removeprefix("JSON is malformed: ")
    # Python's own json module writes NaN and Infinity, and those are gaps, not bad records.
    if b"NaN" in text or b"Infinity" in text or text.startswith(codecs.BOM_UTF8):
        try:
            return _with_nan(text.decode("utf-8-sig"))
        except ValueError as error:
            problem = str(error)
    raise BadRecord(Cause.MALFORMED, f"{show(text)} is not JSON: {one_line(problem, 80)}")


def check_depth(text: bytes, max_depth: int) -> None:
    """Refuses deep nesting in linear time, before a recursive parser meets it."""
    if text.count(b"{") + text.count(b"[") <= max_depth:
        return
    marks = text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(_LEVEL_CHANGE, _NOT_STRUCTURE)
    outside_strings = b"".join(marks.split(b'"')[::2])
    if np.frombuffer(outside_strings, np.int8).cumsum(dtype=np.int32).max(initial=0) > max_depth:
        raise too_deep(max_depth)


def too_deep(max_depth: int) -> BadRecord:
    return BadRecord(Cause.TOO_DEEP, f"nested deeper than max_depth, {max_depth}")
