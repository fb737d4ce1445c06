"""`fqn-worker tail`: the events or alerts of a running deployment."""

import argparse
import fnmatch
import re
import sys
import time
from collections.abc import Iterable
from contextlib import closing

import msgspec
from rich.console import Console
from rich.text import Text

from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Alert
from fqn_worker.errors import FqnError
from fqn_worker.kafka.clients import Partition, partition_name
from fqn_worker.live.follow import committed_since, follow
from fqn_worker.live.session import connected
from fqn_worker.observe.logs import Throttle
from fqn_worker.report import lines
from fqn_worker.report.lines import ShownEvent
from fqn_worker.report.terminal import plain_console, quiet_on_closed_pipe
from fqn_worker.settings import Settings, add_flags, flags, load
from fqn_worker.settings.durations import moment

USAGE = "--brokers HOST:PORT [--alerts] [--since WHEN] [FLAGS]"
EXAMPLE = """\
fqn-worker tail --config worker.yaml --alerts
fqn-worker tail --brokers 127.0.0.1:9092 --since 1h --no-follow --match 'boiler-*' > events.jsonl"""

_READ_ALERT = msgspec.json.Decoder(Alert).decode
_READ_EVENT = msgspec.json.Decoder(ShownEvent).decode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--since",
        type=moment,
        metavar="WHEN",
        help="Start with what was published since then: a duration such as 2h, or a time.",
    )
    add("--match", default="*", metavar="PATTERN", help="Only these sensors: *, ? and [abc].")
    add("--no-follow", action="store_true", help="End with the last record that is there now.")
    listed = (*flags.CONNECTION, "output_topic", "alert_topic", "alerts")
    add_flags(parser, Settings, listed, alerts="Show alerts, and not events.")


def main(arguments: argparse.Namespace) -> int:
    began = 0 if arguments.no_follow else int(1000 * time.time())
    since = began if arguments.since is None else arguments.since
    settings = load(Settings, arguments)
    # In a config, `alerts` turns them on. It chooses them here only if there are no events.
    alerts = getattr(arguments, "alerts", settings.emit == "none" and settings.any_alerts)
    topic = settings.alert_output if alerts else settings.output_topic
    notes = plain_console(sys.stderr)
    with connected(settings) as session, quiet_on_closed_pipe():
        if arguments.no_follow:
            batches = committed_since(session, topic, since)
        else:
            batches = follow(session, topic, since, notes.out)
        try:
            with closing(batches):
                _print(batches, alerts, re.compile(fnmatch.translate(arguments.match)), notes)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise FqnError(f"cannot write the output: {error.strerror}") from None
    return 0


def _print(
    batches: Iterable[tuple[Partition, Records]],
    alerts: bool,
    wanted: re.Pattern[str],
    notes: Console,
) -> None:
    decode = _READ_ALERT if alerts else _READ_EVENT
    table, strangers = plain_console(sys.stdout) if sys.stdout.isatty() else None, Throttle(60)
    heading = f"{lines.ALERT_HEADING}  status" if alerts else lines.OUTLIER_HEADING
    for partition, records in batches:
        chosen = []
        for value, offset in zip(records.values, records.offsets.tolist(), strict=True):
            try:
                if wanted.match((record := decode(value or b"")).sensor):
                    chosen.append((value or b"", record))
            except (msgspec.DecodeError, UnicodeError, RecursionError):
                if strangers.allows(None):
                    where = f"{partition_name(partition)} offset {offset}"
                    notes.out(f"{where} is no record of a worker's; such records are passed over")
        if table is None:
            # Only another producer's JSON has line breaks, and in JSON they mean nothing.
            sys.stdout.buffer.writelines(b" ".join(raw.splitlines()) + b"\n" for raw, _ in chosen)
            sys.stdout.buffer.flush()
        elif chosen:
            if heading:
                table.print(heading, style="bold", soft_wrap=True)
                heading = ""
            table.print(Text("\n").join(_line(record) for _, record in chosen), soft_wrap=True)


def _line(record: Alert | ShownEvent) -> Text:
    if isinstance(record, Alert):
        return lines.alert_line(record, record.status)
    return lines.outlier_line(record)
