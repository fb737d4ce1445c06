"""Readings from records that are trees of named fields: JSON, Avro and Protobuf."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import ClassVar

from fqn_worker.datatypes.readings import NO_TIME, Cause, Skip
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.compiled import Unsupported
from fqn_worker.decode.decoder import (
    GAP_ROW,
    MAX_NAME_BYTES_PER_RECORD,
    CounterRow,
    Decoder,
    Row,
    names_too_long,
)
from fqn_worker.decode.elements import elements
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.format_hint import json_dialect
from fqn_worker.decode.numbers import GAP
from fqn_worker.decode.plan import Defaults, Output, trail_suffix
from fqn_worker.decode.scope import KeyParser, Scope
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import Anchor, path_text
from fqn_worker.text import one_line, show

_FIELDS_SHOWN = 20
_LONGEST_CACHED_NAME = 100


class DocumentDecoder(Decoder):
    """Runs the plan on whatever a subclass parses a record into.

    A format with a structure of its own parses to a list of elements, and sets `_defaults`.
    """

    _defaults: ClassVar[Defaults] = Defaults(time="timestamp")

    def __init__(self, settings: InputSettings, parse_key: KeyParser | None = None) -> None:
        super().__init__(settings, parse_key)
        plan = self.plan
        values = [output.path for output in plan.outputs]
        others = [*plan.sensor, plan.time, *(condition.path for condition in plan.conditions)]
        self._needs_fields = any(path.in_value and path.steps for path in values)
        self._needs_value = any(path.in_value for path in values)
        self._reads_value = bool(settings.each) or any(
            path.in_value for path in others if settings.time or path is not plan.time
        )

    def _require_no_root(self) -> None:
        """For a format whose elements C makes one at a time, and never holds in a list."""
        if any(named.path.anchor is Anchor.ROOT for named in self.plan.named):
            raise Unsupported("a path starts at the root")

    @abstractmethod
    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        """The record's value as dicts, lists and scalars. Raises BadRecord."""

    def _elements(self, scope: Scope, payload: bytes) -> Iterable[object]:
        parses = self._needs_value or (payload and self._reads_value)
        root = self._parse(scope.records, scope.position, payload) if parses else None
        return elements(scope, root, self.plan.each)

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row | Skip]:
        scope = self._locator.scope(records, position)
        return self._read_elements(scope, self._elements(scope, payload))

    def _read_elements(self, scope: Scope, items: Iterable[object]) -> Iterator[Row | Skip]:
        plan, locator, read = self.plan, self._locator, self._numbers.read
        name_bytes, has_objects, stray = 0, False, None
        for item in items:
            is_object = type(item) is dict or not self._needs_fields
            if not is_object:
                item = scope.open(item, scope.depth)
                is_object = isinstance(item, dict | list)
            scope.item = item
            has_objects = has_objects or is_object
            if plan.element_conditions and not locator.keeps_element(scope):
                yield Skip.FILTERED
                continue
            if not is_object and item is not None:
                stray = item if stray is None else stray
                yield Skip.NOT_A_NUMBER
                continue
            if not is_object or (sensor := locator.sensor(scope)) is None:
                yield GAP_ROW
                continue
            if (name_bytes := name_bytes + len(sensor)) > MAX_NAME_BYTES_PER_RECORD:
                raise names_too_long()  # Elements that give no row count too.
            time = NO_TIME if plan.time_shared else locator.time(scope)
            is_total = plan.total is not None and bool(scope.get(plan.total))
            for output in plan.outputs:
                path = output.path
                if path.has_wildcard and path.in_value:
                    yield from self._read_matches(scope, output, sensor, time, is_total)
                elif plan.value_conditions and not locator.keeps_value(scope, path.steps):
                    yield Skip.FILTERED
                elif (value := read(found := scope.get(path))) is not None:
                    own = locator.time(scope, path.steps) if plan.time_shared else time
                    row = sensor + output.suffix, value, own
                    yield CounterRow(row) if is_total else row
                elif scope.in_batch:
                    yield Skip.NOT_A_NUMBER
                else:
                    detail = f"{show(path.text)} holds {show(found)}, not a number"
                    raise BadRecord(Cause.BAD_VALUE, detail)
        if stray is not None and not has_objects:
            raise BadRecord(Cause.MALFORMED, f"{show(stray)} is not an object with fields")

    def _read_matches(
        self, scope: Scope, output: Output, sensor: bytes, time: int, is_total: bool
    ) -> Iterator[Row | Skip]:
        """The numbers that a wildcard matches. If it matches none, that is a gap."""
        plan, locator, steps = self.plan, self._locator, output.path.steps
        matched = False
        for trail, found in scope.expand(scope.item, steps, scope.depth):
            if trail in output.taken or (
                output.taken_by_wildcard and any(p.fits(trail) for p in output.taken_by_wildcard)
            ):
                continue
            if plan.value_conditions and not locator.keeps_value(scope, trail):
                matched = True
                yield Skip.FILTERED
            elif (value := self._numbers.read(found)) is None:
                yield Skip.NOT_A_NUMBER
            else:
                matched = True
                if trail == steps:  # A field with a star in its name.
                    suffix = output.suffix
                elif len("".join(trail)) <= _LONGEST_CACHED_NAME:
                    suffix = _cached_suffix(trail)
                else:
                    suffix = trail_suffix(trail)
                own = locator.time(scope, trail) if plan.time_shared else time
                row = sensor + suffix, value, own
                yield CounterRow(row) if is_total else row
        if not matched:
            yield sensor, GAP, time

    def _describe_record(self, records: Records, position: int, payload: bytes) -> str:
        scope = self._locator.scope(records, position)
        root = scope.open(self._parse(records, position, payload), 0)
        if not isinstance(root, dict | list):
            raise BadRecord(Cause.MALFORMED, f"{show(root)} is not an object with fields")
        subject = "the record"
        if isinstance(root, list) and root:
            subject, root = "the record is an array whose first element", root[0]
        leaves = islice(_leaves(scope, root), _FIELDS_SHOWN + 1)
        fields = [one_line(path_text(trail), 60) for trail in leaves]
        if len(fields) > _FIELDS_SHOWN:
            fields[-1] = "..."
        seen = f"{subject} has " + (f"the fields {', '.join(fields)}" if fields else "no fields")
        other = json_dialect(payload) if self._settings.format == "json" else None
        return f"{seen}, and looks like {other}" if other else seen

    def _describe_paths(self) -> str:
        values = ", ".join(output.path.text for output in self.plan.outputs)
        within = f", within each element of {self._settings.each}" if self.plan.each.steps else ""
        return f"the value in {values}, {self._locator.describe()}{within}"


_cached_suffix = lru_cache(maxsize=4096)(trail_suffix)


def _leaves(scope: Scope, node: object, trail: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The paths in a document, with each array stood for by its first element."""
    with suppress(BadRecord):  # No path need go into this string.
        node = scope.open(node, len(trail))
    if isinstance(node, dict) and node:
        # Kafka Connect's schema would crowd out the payload.
        wrapped = node.keys() == {"schema", "payload"}
        for name, child in node.items():
            shown = None if wrapped and name == "schema" else child
            yield from _leaves(scope, shown, (*trail, name))
    elif isinstance(node, list) and node:
        yield from _leaves(scope, node[0], (*trail, "0"))
    elif trail:
        yield trail
