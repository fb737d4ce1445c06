"""OTLP's metrics as a flat list of elements, one for each number that is judged."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD, Cause
from fqn_worker.decode import names
from fqn_worker.decode.failures import BadRecord, too_many_readings
from fqn_worker.decode.formats.otlp.tree import (
    Message,
    attributes,
    child,
    children,
    get,
    text,
    whole,
)
from fqn_worker.decode.formats.scalars import Opaque
from fqn_worker.decode.numbers import Numbers
from fqn_worker.decode.times import Instant

Element = dict[str, Any]

_KINDS = ("gauge", "sum", "histogram", "exponential_histogram", "summary")
_DELTA = (1, "1", "AGGREGATION_TEMPORALITY_DELTA")
_NO_RECORDED_VALUE = 1
_SCOPE_ATTRIBUTE = "otel.scope.name"

DESCRIPTIVE = (
    *("telemetry.", "os.", "process.runtime.", "process.command"),
    *("host.arch", "host.cpu.", "host.ip", "host.mac"),
)
"""Resource attributes that start so describe a source that others name. They change with an
upgrade or a new lease, are often long, and a command line may hold a password."""

_MOST_ATTRIBUTES = 2**22
"""Counted for each element that has them, since a path may have to look through them for each."""

_number = Numbers(()).read


def elements(data: Message) -> list[Element]:
    """Raises BadRecord."""
    found: list[Element] = []
    attribute_count = 0
    for resource in children(data, "resource_metrics"):
        for element in _of_resource(resource):
            found.append(element)
            attribute_count += len(element["resource"] or ()) + len(element["attributes"] or ())
            if len(found) > MAX_READINGS_PER_RECORD:
                raise too_many_readings()
            if attribute_count > _MOST_ATTRIBUTES:
                raise BadRecord(
                    Cause.TOO_LARGE, f"its points have over {_MOST_ATTRIBUTES} attributes in all"
                )
    return found


def _of_resource(message: Message) -> Iterator[Element]:
    resource = attributes(child(message, "resource"))
    naming = {key: value for key, value in resource.items() if not key.startswith(DESCRIPTIVE)}
    source = names.name_part(naming, "resource") or None
    metrics = [
        (text(child(scoped, "scope"), "name"), text(metric, "name"), metric)
        for scoped in children(message, "scope_metrics")
        for metric in children(scoped, "metrics")
    ]
    scopes = defaultdict(set)
    for scope, name, _ in metrics:
        scopes[name].add(scope)
    for scope, name, metric in metrics:
        kind = next((kind for kind in _KINDS if get(metric, kind) is not None), None)
        shared = {
            "metric": name,
            "kind": kind,
            "unit": text(metric, "unit"),
            "scope": scope,
            "source": source,
            "resource": resource or None,
        }
        if kind is None:
            yield shared | {"attributes": None, "value": Opaque("a metric of an unknown kind")}
            continue
        # Two libraries of one process may use the same name for different things.
        more = {_SCOPE_ATTRIBUTE: scope} if len(scopes[name]) > 1 else {}
        for own in _of_points(kind, child(metric, kind), more):
            yield shared | own


def _of_points(kind: str, body: Message, more: dict[str, Any]) -> Iterator[Element]:
    is_cumulative = get(body, "aggregation_temporality") not in _DELTA
    for point in children(body, "data_points"):
        time, flags = whole(get(point, "time_unix_nano")), whole(get(point, "flags"))
        is_stale = isinstance(flags, int) and flags & _NO_RECORDED_VALUE
        shared = {
            "attributes": (attributes(point) | more) or None,
            "timestamp": (Instant(time) if type(time) is int else time) or None,
        }
        for field, value, only_rises in _numbers(kind, body, point):
            total = only_rises and is_cumulative
            yield shared | {"field": field, "value": None if is_stale else value, "total": total}


def _numbers(kind: str, body: Message, point: Message) -> Iterator[tuple[str | None, object, bool]]:
    """What each number adds to the name, the number, and whether its running total only rises."""
    if kind in ("gauge", "sum"):
        value = get(point, "as_double")
        value = get(point, "as_int") if value is None else value
        yield None, value, kind == "sum" and get(body, "is_monotonic") in (True, "true")
        return
    yield "count", get(point, "count") or 0, True
    if (total := get(point, "sum")) is not None or kind == "summary":
        yield "sum", total or 0, True
    for each in children(point, "quantile_values"):
        if (quantile := _number(get(each, "quantile") or 0)) is not None:
            yield f"p{100 * quantile:.12g}", get(each, "value") or 0, False
