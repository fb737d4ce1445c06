"""`fqn-worker inspect SENSOR`: what the workers know of one sensor."""

import argparse
import json
import os
import sys
from pathlib import Path

from fqn_worker.detection import Policies, encode
from fqn_worker.errors import FqnError
from fqn_worker.live.lookup import Lookup, look_up
from fqn_worker.live.session import connected
from fqn_worker.report.plot import check_plot
from fqn_worker.report.sensor import SensorReport
from fqn_worker.report.terminal import plain_console, quiet_on_closed_pipe
from fqn_worker.report.wording import label, many
from fqn_worker.settings import Settings, add_flags, flags, load
from fqn_worker.text import one_line, sensor_text

USAGE = "SENSOR --brokers HOST:PORT [--json] [--plot OUT.png] [FLAGS]"
EXAMPLE = """\
fqn-worker inspect boiler-7 --config worker.yaml --plot boiler-7.png
fqn-worker inspect boiler-7 --brokers 127.0.0.1:9092 --json"""

_TOPICS = ("input_topic", "group", "state_topic", "repartition", "repartition_topic")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", metavar="SENSOR", help="Its name, as in an event.")
    add("--json", action="store_true", help="Print one JSON object, with the window's values.")
    add("--plot", type=Path, metavar="OUT.png", help="Draw its window.")
    add_flags(parser, Settings, (*flags.CONNECTION, *_TOPICS, *flags.RECORDS, *flags.SCHEMAS))


def main(arguments: argparse.Namespace) -> int:
    settings, name = load(Settings, arguments), os.fsencode(arguments.name)
    if arguments.plot:
        check_plot(arguments.plot)
    with connected(settings) as session:
        lookup = look_up(session, name)
    if not lookup.found:
        raise FqnError(_unknown(name, lookup, settings))
    report = SensorReport(lookup.found[0], lookup.found[1:], settings)
    with quiet_on_closed_pipe():
        if arguments.json:
            # Strict JSON from the first, and nothing that a terminal acts on from the second.
            print(json.dumps(json.loads(encode(report.data()))), flush=True)
        else:
            plain_console(sys.stdout).out("\n".join(report.lines()))
    if arguments.plot:
        if not len(report.found.contents.values):
            raise FqnError("--plot has nothing to draw: the window is empty")
        try:
            report.plot(arguments.plot)
        except OSError as error:
            raise FqnError(f"cannot write {arguments.plot}: {error.strerror}") from None
        print(f"wrote {one_line(str(arguments.plot))}", file=sys.stderr)
    return 0


def _unknown(name: bytes, lookup: Lookup, settings: Settings) -> str:
    said = f"there is no sensor '{label(name)}'"
    if Policies(settings).of(name) is None:
        return f"{said}: a rule ignores that name"
    if not lookup.names:
        return f"{said}, nor any other yet: `fqn-worker check` shows what the input gives"
    nearest = lookup.nearest(sensor_text(name))
    listed = ", ".join(f"'{each}'" for each in nearest or map(label, sorted(lookup.names)[:3]))
    which = "the nearest are" if nearest else "their names are like"
    return f"{said} among {many(len(lookup.names), 'sensor')}; {which} {listed}"
