"""`fqn-worker simulate`: the demo's fleet, fed to any broker."""

import argparse
import logging
import time
from contextlib import closing

from fqn_worker.demo.chunks import fleet_chunks, paced
from fqn_worker.demo.feed import Feed
from fqn_worker.demo.fleet import Fleet
from fqn_worker.demo.sensors import VARIED
from fqn_worker.demo.stopping import stop_on_signals
from fqn_worker.errors import FqnError
from fqn_worker.observe import logs
from fqn_worker.settings import Settings, add_flags, flags, load
from fqn_worker.settings.fleet_flags import add_fleet_arguments, bounded

USAGE = "--brokers HOST:PORT [FLAGS]"
EXAMPLE = "fqn-worker simulate --brokers 127.0.0.1:9092 --topic readings --sensors 200 --seconds 60"

SPIKE_SHARE = 1e-3
LASTING_SHARE = 1e-4

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--topic",
        dest="input_topic",
        default=argparse.SUPPRESS,
        metavar="TOPIC",
        help="Created if it is missing. Default: the worker's input topic, readings.",
    )
    add(
        "--partitions",
        type=bounded(int, 1, 10_000),
        default=6,
        metavar="N",
        help="For a topic that is created. Default: 6.",
    )
    add(
        "--seconds",
        type=bounded(float, 0, 10**9),
        default=0,
        metavar="S",
        help="How long to run; 0 is until stopped. Default: 0.",
    )
    add_fleet_arguments(parser, sensors=50, rate=1000)
    add_flags(parser, Settings, flags.CONNECTION)


def main(arguments: argparse.Namespace) -> int:
    settings = load(Settings, arguments)
    logs.configure(settings.log_format, settings.log_level, settings.secrets)
    try:
        _simulate(arguments, settings)
    except FqnError as error:
        raise FqnError(logs.redact(str(error), settings.secrets)) from None
    return 0


def simulated_fleet(sensors: int, seed: int) -> Fleet:
    return Fleet(sensors, SPIKE_SHARE, seed, lasting_share=LASTING_SHARE, types=VARIED)


def _simulate(arguments: argparse.Namespace, settings: Settings) -> None:
    fleet = simulated_fleet(arguments.sensors, arguments.seed)
    with stop_on_signals() as stop, closing(Feed(settings, stop.__bool__)) as feed:
        feed.connect(arguments.partitions)
        log.info("sending %d sensors to topic %s", arguments.sensors, settings.input_topic)
        began = time.monotonic()
        for chunk in paced(fleet_chunks(fleet, arguments.rate), arguments.rate, arguments.seconds):
            if stop:
                break
            feed.send(chunk.keys, chunk.values)
        feed.flush()
        log.info("sent %d records in %.1f s", feed.sent, time.monotonic() - began)
