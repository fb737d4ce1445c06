"""A plan in the form that C runs. native/decode/plan.h has its structs."""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC
from typing import Any

from fqn_worker.binding.decode import (
    MAX_DEPTH,
    MAX_PARTS,
    MAX_STEPS,
    NULL,
    Attempt,
    Fields,
    Memory,
    NativeDecoder,
    constant,
)
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.records import Records
from fqn_worker.datatypes.zones import parse_zone
from fqn_worker.decode.elements import holds_documents
from fqn_worker.decode.numbers import gap_words
from fqn_worker.decode.paths import index_in
from fqn_worker.decode.plan import Condition, Output, Plan
from fqn_worker.decode.times import UNIT_DIGITS
from fqn_worker.settings.globs import Glob
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import ANY, Anchor, Path, Steps

Column = Callable[[Records], ByteColumn[bytes | None]]
"""Gives what C is to know of each record, besides its key, value and time."""

_MOST_SCHEMAS = 256
"""C tries them in turn."""


class Unsupported(Exception):
    """C cannot run this plan, or read this schema."""


class CompiledPlan:
    def __init__(
        self,
        settings: InputSettings,
        plan: Plan,
        c_format: str | None,
        columns: Sequence[Column] = (),
    ) -> None:
        """`columns` are the format's own, which come first. Raises Unsupported."""
        if c_format is None:
            raise Unsupported("C has no reader for this format")
        self.memory = Memory()
        self._columns = list(columns)
        self._schemas: list[Fields] = []
        try:
            fields = self._paths(plan) | self._limits_and_times(settings)
        except UnicodeError:
            raise Unsupported("a setting is not UTF-8") from None
        self.struct = self.memory.struct("plan", fields | {"format": constant(c_format)})
        self._decoder = NativeDecoder()

    @property
    def schema_count(self) -> int:
        return len(self._schemas)

    def add_schema(self, prefix: bytes, compile_type: Callable[[Memory], Any] | None) -> None:
        """What follows the prefix has this type, or else is JSON. The first that fits counts."""
        if len(self._schemas) >= _MOST_SCHEMAS:
            return
        try:
            c_type = compile_type(self.memory) if compile_type else NULL
        except (Unsupported, UnicodeError, RecursionError):
            return
        self._schemas.append({"prefix": self.memory.text(prefix), "type": c_type})
        self.struct.schemas = self.memory.array("fqn_schema", self._schemas)
        self.struct.schema_count = len(self._schemas)

    def run(self, records: Records) -> Attempt:
        columns = [column(records) for column in self._columns]
        return self._decoder.decode(self.struct, records, columns)

    def _limits_and_times(self, settings: InputSettings) -> Fields:
        return {
            "max_bytes": settings.max_record_bytes,
            "max_depth": min(settings.max_depth, MAX_DEPTH),
            "gap_words": self.memory.texts(sorted(gap_words(settings.gap_words))),
            "time_digits": UNIT_DIGITS.get(settings.time_unit, -1),
            "local_is_utc": parse_zone(settings.timezone) is UTC,
            "zero_is_no_time": settings.format == "protobuf",
            "has_time_format": settings.time_format is not None,
            "has_sensor": bool(settings.sensor),
            "has_time": bool(settings.time),
        }

    def _paths(self, plan: Plan) -> Fields:
        values = [output.path for output in plan.outputs]
        if not all(path.in_value for path in values):
            raise Unsupported("a value lies in the key or in a header")
        if len(plan.sensor) > MAX_PARTS:
            raise Unsupported(f"`sensor` has over {MAX_PARTS} parts")
        return {
            "each": self._path(plan.each),
            "array_holds_documents": holds_documents(plan.each.steps),
            "sensor": self._all(map(self._path, plan.sensor)),
            "is_keyed": plan.is_keyed,
            "output_count": len(plan.outputs),
            "outputs": self.memory.array("fqn_output", list(map(self._output, plan.outputs))),
            "needs_fields": any(path.steps for path in values),
            "time": self._path(plan.time, plan.time_shared),
            "total": self._path(plan.total) if plan.total else {},
            "record_conditions": self._conditions(plan.record_conditions),
            "element_conditions": self._conditions(plan.element_conditions),
            "value_conditions": self._conditions(plan.value_conditions),
            "gap_numbers": self.memory.counted("double", plan.gap_numbers),
        }

    def _output(self, output: Output) -> Fields:
        taken = [steps for steps in output.taken if len(steps) == len(output.path.steps)]
        return {
            "path": self._path(output.path),
            "suffix": self.memory.text(output.suffix),
            "taken": self._all({"steps": self._steps(steps)} for steps in taken),
            "taken_by_wildcard": self._all(map(self._path, output.taken_by_wildcard)),
        }

    def _conditions(self, conditions: Sequence[Condition]) -> Fields:
        return self.memory.counted("fqn_condition", list(map(self._condition, conditions)))

    def _condition(self, condition: Condition) -> Fields:
        wanted = condition.wanted
        texts = [*map(str, wanted.texts), *wanted.globs]
        return {
            "path": self._path(condition.path, condition.shared),
            "keeps": condition.keeps,
            "if_absent": wanted.absent,
            "if_present": wanted.present,
            "if_true": True in wanted.booleans,
            "if_false": False in wanted.booleans,
            "texts": self.memory.counted("fqn_step", list(map(self._step, texts))),
            # A number that no double equals is left to Python, if a field could equal it.
            "numbers": self.memory.counted(
                "double", [n if float(n) == n else float("nan") for n in wanted.numbers]
            ),
        }

    def _all(self, paths: Iterable[Fields]) -> Fields:
        return self.memory.counted("fqn_path", list(paths))

    def _path(self, path: Path, shared: int = 0) -> Fields:
        fields: Fields = {"optional": path.optional}
        if path.anchor in (Anchor.HEADER, Anchor.TOPIC):
            self._columns.append(header(str(path.steps[0])) if path.steps else _topics)
            return fields | {"anchor": constant("column"), "which": len(self._columns) - 1}
        if path.anchor is Anchor.TIMESTAMP:
            return fields
        return fields | {
            "anchor": constant(path.anchor.name),
            "which": path.levels,
            "steps": self._steps(path.steps),
            "shared": shared,
            "has_wildcard": path.has_wildcard,
        }

    def _steps(self, steps: Steps) -> Fields:
        if len(steps) > MAX_STEPS:
            raise Unsupported(f"a path has over {MAX_STEPS} steps")
        return self.memory.counted("fqn_step", list(map(self._step, steps)))

    def _step(self, step: str | None) -> Fields:
        index = index_in(step)
        return {
            "name": self.memory.text(step or ""),
            "pieces": self.memory.texts(step.pieces if isinstance(step, Glob) else ()),
            "any": step is ANY,
            "index": -1 if index is None else index,
        }


def header(name: str) -> Column:
    return lambda records: records.header(name)


def _topics(records: Records) -> ByteColumn[bytes | None]:
    return records.topics or ByteColumn.repeated(None, len(records))
