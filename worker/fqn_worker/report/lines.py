"""An event or an alert as one line of a list that grows."""

import msgspec
from rich.cells import cell_len
from rich.text import Text

from fqn_worker.detection import Alert
from fqn_worker.report.wording import label

_SENSOR_CELLS = 23
_START = f"{'time (UTC)':19}  {'sensor':{_SENSOR_CELLS}}"

OUTLIER_HEADING = f"{_START} {'value':>10} {'median':>10} {'score':>7}"
ALERT_HEADING = f"{_START} {'value':>8}  {'severity':8}  {'reason':11}"


class ShownEvent(msgspec.Struct, gc=False):
    """The part of an event that is shown."""

    sensor: str
    timestamp: str | None
    value: float
    index: int
    median: float
    score: float | None
    outlier: bool = True
    """Only `emit: all` says."""


def outlier_line(event: ShownEvent) -> Text:
    """An inlier is dim, and has no side."""
    score = "-" if event.score is None else f"{event.score:.{1 if event.score < 1e5 else 0}f}"
    if not event.outlier:
        numbers = f" {event.value:10.6g} {event.median:10.6g} {score:>7}"
        return Text.assemble(_start(event), (numbers, "dim"))
    high = event.value > event.median
    return Text.assemble(
        _start(event),
        (f" {event.value:10.6g}", "red" if high else "blue"),
        f" {event.median:10.6g} {score:>7}  ",
        ("high", "red") if high else ("low", "blue"),
    )


def alert_line(alert: Alert, remark: str) -> Text:
    colour = "red" if alert.severity == "critical" else "yellow"
    line = Text.assemble(
        _start(alert),
        f" {alert.value:8.6g}  ",
        (f"{alert.severity:8}  {alert.reason:11}", colour),
        (f"  {remark}", "dim"),
    )
    line.rstrip()
    return line


def _start(record: ShownEvent | Alert) -> Text:
    name = label(record.sensor.encode())
    return Text.assemble(
        (f"{(record.timestamp or '')[:19].replace('T', ' '):19}  ", "dim"),
        name + " " * (_SENSOR_CELLS - cell_len(name)),
    )
