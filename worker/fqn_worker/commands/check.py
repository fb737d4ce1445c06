"""`fqn-worker check`: whether `run` would work with these settings. It changes nothing."""

import argparse
import sys
from collections import Counter

from fqn_worker.decode import make_decoder
from fqn_worker.errors import FqnError
from fqn_worker.kafka.topics import Topics
from fqn_worker.live import checks
from fqn_worker.live.checks import Finding, Findings, Outcome
from fqn_worker.live.session import connected, wait_for
from fqn_worker.observe import logs
from fqn_worker.report.terminal import plain_console, quiet_on_closed_pipe
from fqn_worker.report.wording import many
from fqn_worker.settings import Settings, add_flags, flags, load
from fqn_worker.settings.fleet_flags import bounded
from fqn_worker.text import one_line

USAGE = "--brokers HOST:PORT [FLAGS]"
EXAMPLE = """\
fqn-worker check --config worker.yaml
fqn-worker check --brokers 127.0.0.1:9092 --input-topic telegraf --format influx"""

_STYLES = {Outcome.OK: "green", Outcome.WARNING: "yellow", Outcome.FAILED: "bold red"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sample",
        type=bounded(int, 1, 10**7),
        default=10_000,
        metavar="N",
        help="How many of the input's newest records to decode. Default: 10000.",
    )
    parser.add_argument(
        "--as-worker",
        action="store_true",
        help="Fail for each missing ACL, even if this user may only read.",
    )
    sizing = ("alerts", "half_window", "max_name_bytes")
    listed = (*flags.CONNECTION, *flags.TOPICS, *flags.RECORDS, *flags.SCHEMAS, *sizing)
    add_flags(parser, Settings, set(listed) - {"instance_id"})


def main(arguments: argparse.Namespace) -> int:
    console, counts = plain_console(sys.stdout), Counter[Outcome]()
    with quiet_on_closed_pipe():
        for outcome, text, _ in _findings(arguments):
            counts[outcome] += 1
            console.out(f"{outcome:8}", style=_STYLES.get(outcome), end=" ")
            console.out(one_line(text))
        verdict = "It would not work" if counts[Outcome.FAILED] else "It would work"
        tally = many(counts[Outcome.FAILED], "failure"), many(counts[Outcome.WARNING], "warning")
        console.out(f"\n{verdict}: {', '.join(tally)}.", style="bold")
    return int(counts[Outcome.FAILED] > 0)


def _findings(arguments: argparse.Namespace) -> Findings:
    """They end with the first failure that the later checks depend on."""
    secrets: list[str] = []
    try:
        settings = load(Settings, arguments)
        secrets = settings.secrets
        for finding in _of_cluster(settings, arguments):
            yield finding._replace(text=logs.redact(finding.text, secrets))
    except FqnError as error:
        yield Finding(Outcome.FAILED, logs.redact(str(error), secrets))


def _of_cluster(settings: Settings, arguments: argparse.Namespace) -> Findings:
    decoder = make_decoder(settings)
    yield Finding(
        Outcome.OK,
        f"settings: format {settings.format}, half_window {settings.half_window}, threshold "
        f"{settings.threshold:g}, alerts {'on' if settings.any_alerts else 'off'}, "
        + many(len(settings.rules), "rule"),
    )
    with connected(settings) as session:
        yield Finding(Outcome.OK, f"connected to {settings.brokers}")
        inputs = wait_for(Topics(settings, session.admin).inputs())
        yield from checks.input_findings(session, inputs)
        yield from checks.rights_findings(session, inputs, as_worker=arguments.as_worker)
        yield from checks.sample_findings(session, inputs, decoder, arguments.sample)
