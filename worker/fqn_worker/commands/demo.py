"""`fqn-worker demo`: the real worker on an embedded cluster, fed and read back live."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import chain

from rich.console import Console

from fqn_worker.demo.chunks import Chunk, paced
from fqn_worker.demo.embedded import EmbeddedCluster, TopicReader
from fqn_worker.demo.feed import Feed
from fqn_worker.demo.process import ALERT_TOPIC, INPUT_TOPIC, OUTPUT_TOPIC, Committed, WorkerProcess
from fqn_worker.demo.round_trip import ReadBack, Readers, RoundTrip, wait_until_ready
from fqn_worker.demo.scenarios import FileScenario, FleetScenario, Scenario
from fqn_worker.demo.stopping import stop_on_signals
from fqn_worker.demo.view import View
from fqn_worker.report.terminal import plain_console, quiet_on_closed_pipe
from fqn_worker.report.wording import many
from fqn_worker.settings import AnalysisSettings, Settings, add_flags, flags, load
from fqn_worker.settings.files import add_file_arguments, file_options
from fqn_worker.settings.fleet_flags import add_fleet_arguments, bounded

USAGE = "[--file FILE] [FLAGS]"
EXAMPLE = """\
fqn-worker demo --sensors 1000 --seconds 30
fqn-worker demo --file readings.csv --half-window 50"""

FLEET_SECONDS = 10
FLEET_DEFAULTS = {"alerts": True, "threshold": 5.0}
"""At a threshold of 3, the tail of the fleet's normal noise would crowd out its spikes."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--file", help="Feed this file, as `detect` reads it, not the fleet.")
    parser.add_argument(
        "--seconds",
        type=bounded(float, 0, 86_400),
        metavar="N",
        help=f"How long to feed; 0 is no limit. Default: {FLEET_SECONDS}, or all of a file.",
    )
    add_fleet_arguments(parser, sensors=100, rate=50_000)
    add_flags(parser, AnalysisSettings, (*flags.RECORDS, *flags.OUTLIERS, *flags.ALERTS))
    add_file_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    settings = load(AnalysisSettings, arguments)
    console = plain_console(sys.stdout)
    scenario: Scenario
    if arguments.file is not None:
        scenario = FileScenario(arguments.file, settings, file_options(arguments), console)
        seconds = arguments.seconds or 0
    else:
        unset = FLEET_DEFAULTS.keys() - settings.model_fields_set
        settings = settings.model_copy(update={name: FLEET_DEFAULTS[name] for name in unset})
        scenario = FleetScenario(arguments.sensors, arguments.seed, settings)
        seconds = FLEET_SECONDS if arguments.seconds is None else arguments.seconds
    with quiet_on_closed_pipe():
        chunks = scenario.chunks(arguments.rate)
        # A file that cannot be read should say so before anything is started.
        chunks = chain([next(chunks)], chunks)
        return _demo(console, scenario, settings, paced(chunks, arguments.rate, seconds))


def _demo(
    console: Console, scenario: Scenario, settings: AnalysisSettings, chunks: Iterator[Chunk]
) -> int:
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        cluster = stack.enter_context(closing(EmbeddedCluster()))
        partitions = cluster.create_topic(INPUT_TOPIC)
        readers = Readers(
            events=stack.enter_context(closing(TopicReader(cluster, OUTPUT_TOPIC))),
            alerts=stack.enter_context(closing(TopicReader(cluster, ALERT_TOPIC))),
        )
        worker = stack.enter_context(closing(WorkerProcess(cluster.address, settings)))
        console.out(f"Kafka    an embedded cluster at {cluster.address}")
        console.out(f"Worker   fqn-worker run; metrics at http://127.0.0.1:{worker.port}/metrics")
        console.out(f"Input    topic {INPUT_TOPIC}: {scenario.description}")
        _describe_output(console, settings)
        target = Settings(brokers=cluster.address, input_topic=INPUT_TOPIC)
        feed = stack.enter_context(closing(Feed(target, stop.__bool__)))
        feed.connect(partitions)
        wait_until_ready(worker, stop)

        began = time.monotonic()
        with closing(View(console, alerting=settings.any_alerts)) as view:

            def show(back: ReadBack, committed: Committed) -> None:
                view.show(back, scenario.observe(back), committed)

            round_trip = RoundTrip(feed, worker, readers, settings, stop, show)
            round_trip.run(chunks)
        took, done = time.monotonic() - began, round_trip.committed

        console.out(
            f"\n{'Stopped' if stop else 'Done':8} {done.records:,} records in {took:.1f} s, "
            f"{done.records / took:,.0f} a second; {done.gaps:,} gaps skipped",
            style="bold",
        )
        console.out(f"Found    {_found(view, done, alerting=settings.any_alerts)}")
        if stop:
            return 128 + stop.signal
        for line in scenario.summary():
            console.out(line)
        alerts = f", and all {done.alerts:,} alert records" if settings.any_alerts else ""
        console.out(
            f"Checked  all {feed.sent:,} records committed, all {done.events:,} events read back"
            + alerts
        )
    return 0


def _describe_output(console: Console, settings: AnalysisSettings) -> None:
    if settings.any_alerts:
        console.out(
            f"Alerts   topic {ALERT_TOPIC}: alert_threshold {settings.alert_threshold:g}, "
            f"warm_up {settings.warm_up:,}"
        )
    console.out(
        f"Output   topic {OUTPUT_TOPIC}: half_window {settings.half_window}, "
        f"threshold {settings.threshold:g}, {settings.mode}\n"
    )


def _found(view: View, done: Committed, *, alerting: bool) -> str:
    outliers = f"{done.outliers:,} outliers in {done.incidents:,} incidents"
    unlisted = f" ({view.unlisted:,} came too fast to list)" if view.unlisted else ""
    if not alerting:
        return outliers + unlisted
    alerts = view.alerts
    return (
        f"{many(alerts.opened, 'alert')}, {alerts.critical:,} critical, {len(alerts.open):,} still "
        f"open{unlisted}; beside them, {outliers}"
    )
