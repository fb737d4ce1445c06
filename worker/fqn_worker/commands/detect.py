"""`fqn-worker detect FILE`: the worker's detection, on a file."""

import argparse
import sys
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path

from fqn_worker.detection import Detector, Origins, Verdicts
from fqn_worker.errors import FqnError
from fqn_worker.files import STDIN, FileBatch, open_source, read_batches
from fqn_worker.report.alert_findings import AlertFindings
from fqn_worker.report.alert_trace import alert_trace
from fqn_worker.report.outlier_findings import OutlierFindings
from fqn_worker.report.outlier_trace import outlier_trace
from fqn_worker.report.recording import Recording
from fqn_worker.report.summary import Summary
from fqn_worker.report.terminal import (
    FileMessages,
    plain_console,
    quiet_on_closed_pipe,
    reading_progress,
)
from fqn_worker.report.wording import many
from fqn_worker.settings import add_flags, load
from fqn_worker.settings.files import DetectSettings, add_file_arguments, file_options
from fqn_worker.text import one_line

MAX_PANELS = 24
_PLOT_TYPES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV or JSON Lines, maybe compressed; - is stdin."
    )
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="Draw the sensors.")
    parser.add_argument("--verbose", action="store_true", help="List every sensor and bad row.")
    add_flags(parser, DetectSettings)
    add_file_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    settings = load(DetectSettings, arguments)
    if arguments.plot:
        _check_plot(arguments.plot)
    try:
        with quiet_on_closed_pipe():
            _detect(arguments, settings)
    except OSError as error:
        raise FqnError(f"cannot write {error.filename or 'the output'}: {error.strerror}") from None
    return 0


def _detect(arguments: argparse.Namespace, settings: DetectSettings) -> None:
    name = "stdin" if arguments.file == STDIN else arguments.file
    console = plain_console(sys.stderr)
    messages = FileMessages(console, name, every_row=arguments.verbose)
    detector = Detector(settings)
    # The flag --no-alerts is the way to see the outliers of a config whose rules ask for alerts.
    alerting = settings.any_alerts and getattr(arguments, "alerts", True)
    findings = AlertFindings() if alerting else OutlierFindings(settings)
    summary = Summary(detector.policies, findings)
    with ExitStack() as stack:
        recording = stack.enter_context(closing(Recording(detector))) if arguments.plot else None
        try:
            with open_source(arguments.file) as source, reading_progress(console, source) as view:
                for batch in read_batches(source, settings, file_options(arguments), messages.note):
                    messages.report(batch.bad_rows)
                    verdicts = _judge(detector, batch, settings.max_sensors)
                    view.write(findings.records(verdicts))
                    summary.add(batch, verdicts)
                    if verdicts.refusals or len(summary.sensors) > settings.max_sensors:
                        raise FqnError(
                            f"it has over {settings.max_sensors:,} sensors by line "
                            f"{batch.lines[-1]}: check --sensor, or raise --max-sensors"
                        )
                    if recording:
                        recording.add(batch.readings, verdicts)
                    view.advance(summary.total.readings, findings.count(), findings.noun)
            summary.require_readings(messages.bad_rows)
        except FqnError as error:
            raise FqnError(f"{name}: {error}") from None
        summary.rising = [detector.sensors[slot].name for slot in detector.intake.rising.found()]
        summary.show(console, messages.bad_rows, verbose=arguments.verbose)
        if recording:
            console.out(_plot(arguments.plot, detector, summary, recording))


def _judge(detector: Detector, batch: FileBatch, max_sensors: int) -> Verdicts:
    readings, verdicts = batch.readings, Verdicts()
    slots = detector.slots.find(readings.sensors)
    detector.admit(readings.sensors, slots, max_sensors - len(detector.sensors), verdicts)
    origins = Origins.of(readings.records, batch.lines)
    detector.judge(slots, readings, origins, verdicts)
    return verdicts


def _check_plot(path: Path) -> None:
    """Before the file is read, which may take minutes."""
    if path.suffix.lower() not in _PLOT_TYPES:
        raise FqnError(f"--plot {path}: the name must end in {', '.join(_PLOT_TYPES)}")
    if not path.parent.is_dir():
        raise FqnError(f"--plot {path}: there is no folder {path.parent}")
    if find_spec("matplotlib") is None:
        raise FqnError("--plot needs the `plot` extra: pip install '.[plot]' in the checkout")


def _plot(path: Path, detector: Detector, summary: Summary, recording: Recording) -> str:
    from fqn_worker.report.plot.figure import Panel, save_plot  # Optional, and slow to import.

    findings = summary.findings
    sensors = [s for s in detector.sensors.values() if summary.sensors[s.name].readings]
    judged = {s.name: s.policy for s in sensors if findings.covers(s.policy)}
    if not judged:
        why = "ignore" if not sensors else "turn alerts off for"
        raise FqnError(f"--plot has nothing to draw: the rules {why} every sensor")
    chosen = [name for name in summary.ranked() if name in judged][:MAX_PANELS]
    alerting = isinstance(findings, AlertFindings)
    panels = []
    for name in chosen if alerting else filter(set(chosen).__contains__, summary.sensors):
        readings = summary.sensors[name].readings
        caption = f"{many(readings, 'reading')}, {findings.caption(name, readings, judged[name])}"
        trace = alert_trace(recording, name) if alerting else outlier_trace(recording, name)
        panels.append(Panel(name, caption, trace))
    save_plot(panels, path)
    if len(chosen) == len(judged):
        return f"wrote {one_line(str(path))}"
    return (
        f"wrote {one_line(str(path))} with the {len(chosen)} of {len(judged):,} sensors that have "
        f"the most {findings.noun}; rules with `ignore` choose others"
    )
