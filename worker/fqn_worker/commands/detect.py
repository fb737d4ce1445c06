"""`fqn-worker detect`: the worker's detection, on a file or on what a topic holds."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from pathlib import Path

from fqn_worker.detection import Detector, Verdicts
from fqn_worker.errors import FqnError
from fqn_worker.files import STDIN, open_source, read_batches
from fqn_worker.report.alert_findings import AlertFindings
from fqn_worker.report.alert_trace import alert_trace
from fqn_worker.report.input import Input, Note, Part
from fqn_worker.report.outlier_findings import OutlierFindings
from fqn_worker.report.outlier_trace import outlier_trace
from fqn_worker.report.output_file import check_output, output_file
from fqn_worker.report.plot import check_plot
from fqn_worker.report.recording import Recording
from fqn_worker.report.summary import Summary
from fqn_worker.report.table_columns import TableColumns
from fqn_worker.report.terminal import (
    FileMessages,
    plain_console,
    quiet_on_closed_pipe,
    reading_progress,
)
from fqn_worker.report.wording import many
from fqn_worker.settings import Settings, add_flags, flags, load
from fqn_worker.settings.durations import moment
from fqn_worker.settings.files import DetectSettings, FileOptions, add_file_arguments, file_options
from fqn_worker.settings.sources import peek
from fqn_worker.text import one_line

USAGE = "(FILE | --brokers HOST:PORT [--since WHEN]) [FLAGS]"
EXAMPLE = """\
fqn-worker detect readings.csv --half-window 50 --plot outliers.png
fqn-worker detect readings.csv --emit all --output cleaned.csv
fqn-worker detect --config worker.yaml --since 2h --threshold 5"""

MAX_PANELS = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="CSV, TSV or JSON Lines, maybe compressed; - is stdin. Without one, the input topic.",
    )
    add(
        "--since",
        type=moment,
        metavar="WHEN",
        help="For a topic: a duration such as 2h, or a time. Default: all that it holds.",
    )
    add(
        "--output",
        type=Path,
        metavar="OUT.csv",
        help="Write a .csv, .parquet or .jsonl file, in place of JSON Lines on stdout.",
    )
    add("--plot", type=Path, metavar="OUT.png", help="Draw the sensors.")
    add("--verbose", action="store_true", help="List every sensor and bad row.")
    listed = (*DetectSettings.model_fields, *flags.CONNECTION, "input_topic", "repartition")
    add_flags(parser, Settings, listed)
    add_file_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    _check_choice_of_input(arguments)
    if arguments.output:
        check_output(arguments.output, arguments.file)
    if arguments.plot:
        check_plot(arguments.plot)
    settings: Settings | DetectSettings
    if arguments.file is None:
        from fqn_worker.live.dry_run import topic_input  # A file has no use for Kafka.

        settings = load(Settings, arguments)
        name, opening = settings.input_topic, topic_input(settings, arguments.since or 0)
    else:
        settings = load(DetectSettings, arguments)
        name = "stdin" if arguments.file == STDIN else arguments.file
        opening = _file_input(arguments.file, settings, file_options(arguments))
    try:
        with quiet_on_closed_pipe():
            _detect(arguments, settings, name, opening)
    except OSError as error:
        raise FqnError(f"cannot write {error.filename or 'the output'}: {error.strerror}") from None
    return 0


def _check_choice_of_input(arguments: argparse.Namespace) -> None:
    if arguments.file is not None:
        if hasattr(arguments, "brokers") or arguments.since is not None:
            arguments.parser.error("--brokers and --since read a topic: give those, or a FILE")
    elif not peek("brokers", arguments) and not arguments.config:
        arguments.parser.error("give a FILE, or --brokers to read a topic")
    elif file_options(arguments) != FileOptions():
        arguments.parser.error("the flags for reading a file need a FILE")


@contextmanager
def _file_input(path: str, settings: DetectSettings, options: FileOptions) -> Iterator[Input]:
    def parts(note: Note) -> Iterator[Part]:
        return map(Part.of_file, read_batches(source, settings, options, note))

    with open_source(path) as source:
        yield Input(source, parts)


def _detect(
    arguments: argparse.Namespace,
    settings: Settings | DetectSettings,
    name: str,
    opening: AbstractContextManager[Input],
) -> None:
    console = plain_console(sys.stderr)
    messages = FileMessages(console, name, every_row=arguments.verbose)
    # The flag --no-alerts is the way to see the outliers of a config whose rules ask for alerts.
    alerting = settings.any_alerts and getattr(arguments, "alerts", True)
    findings = AlertFindings() if alerting else OutlierFindings(settings)
    with_inliers = settings.emit == "all" and not alerting
    if alerting and getattr(arguments, "emit", None) == "all":
        messages.note("alerts are on, and take the place of readings; --no-alerts gives those")
    detector = Detector(settings, settings.sole_input if isinstance(settings, Settings) else None)
    summary = Summary(detector.policies, findings)
    output = _output(arguments, messages.note, alerting=alerting, with_inliers=with_inliers)
    with ExitStack() as stack:
        recording = stack.enter_context(closing(Recording(detector))) if arguments.plot else None
        try:
            with output as write, opening as given, reading_progress(console, given.extent) as view:
                for part in given.parts(messages.note):
                    messages.report(part.bad_rows)
                    verdicts = _judge(
                        detector, part, settings.max_sensors, with_inliers=with_inliers
                    )
                    (write or view.write)(findings.records(verdicts))
                    summary.add(part, verdicts)
                    if verdicts.refusals or len(summary.sensors) > settings.max_sensors:
                        raise FqnError(
                            f"it has over {settings.max_sensors:,} sensors by {part.end}: "
                            "check --sensor, or raise --max-sensors"
                        )
                    if recording:
                        recording.add(part.readings, verdicts)
                    view.advance(summary.total.readings, findings.count(), findings.noun)
                summary.require_readings(messages.bad_rows)
        except FqnError as error:
            raise FqnError(f"{name}: {error}") from None
        summary.rising = [detector.sensors[slot].name for slot in detector.intake.rising.found()]
        summary.show(console, messages.bad_rows, verbose=arguments.verbose)
        if arguments.output:
            console.out(f"wrote {one_line(str(arguments.output))}")
        if recording:
            console.out(_plot(arguments.plot, detector, summary, recording))


def _output(
    arguments: argparse.Namespace, note: Note, *, alerting: bool, with_inliers: bool
) -> AbstractContextManager[Callable[[list[bytes]], None] | None]:
    if not arguments.output:
        return nullcontext()
    columns = TableColumns(
        "alert" if alerting else "event", of_topic=arguments.file is None, with_inliers=with_inliers
    )
    return output_file(arguments.output, columns, note)


def _judge(detector: Detector, part: Part, max_sensors: int, *, with_inliers: bool) -> Verdicts:
    readings, verdicts = part.readings, Verdicts(with_inliers=with_inliers)
    slots = detector.slots.find(readings.sensors)
    detector.admit(readings.sensors, slots, max_sensors - len(detector.sensors), verdicts)
    detector.judge(slots, readings, part.origins, verdicts)
    return verdicts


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
