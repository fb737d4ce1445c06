"""`fqn-worker run`: the worker as a process."""

import argparse
import gc
import logging
import os
import signal
import time

from fqn_worker.binding.deadline import exit_after_signal
from fqn_worker.errors import FqnError
from fqn_worker.kafka.client_thread import end_client_threads
from fqn_worker.kafka.clients import LIBRDKAFKA_VERSION
from fqn_worker.loop.worker import Worker
from fqn_worker.observe import logs
from fqn_worker.observe.health import Health
from fqn_worker.observe.metrics import Metrics
from fqn_worker.observe.server import Server
from fqn_worker.settings import Settings, add_flags, load
from fqn_worker.settings.credentials import Credentials
from fqn_worker.settings.flags import overridden
from fqn_worker.settings.sources import config_file, peek

USAGE = "--brokers HOST:PORT [FLAGS]"
EXAMPLE = """\
fqn-worker run --brokers 127.0.0.1:9092 --input-topic readings --alerts
fqn-worker run --config worker.yaml"""

GC_THRESHOLD = 50_000
"""A batch is thousands of short-lived objects without cycles: collecting sooner is waste."""

_EXIT_SECONDS = 1.5
_NEXT_OWNER = "the next owner goes on from the last commit"

log = logging.getLogger(__name__)


class _Stop:
    """The handler only notes the time: an exception from it would tear a batch."""

    def __init__(self, seconds: float) -> None:
        self.too_slow = f"could not stop within {seconds:g} s; {_NEXT_OWNER}"
        self.by: float | None = None
        """When the loop must give up, so that the process ends by its deadline."""
        self._allowed = seconds - min(0.5, seconds / 4)
        exit_after_signal(seconds, logs.line_for_later(__name__, self.too_slow))
        signal.signal(signal.SIGTERM, self._on_signal)
        signal.signal(signal.SIGINT, self._on_signal)

    @property
    def seconds_left(self) -> float:
        return self.by - time.monotonic() if self.by else self._allowed

    def _on_signal(self, _number: int, _frame: object) -> None:
        self.by = self.by or time.monotonic() + self._allowed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, Settings)


def main(arguments: argparse.Namespace) -> int:
    try:
        settings = load(Settings, arguments)
    except FqnError as error:
        if peek("log_format", arguments) != "json":
            raise
        logs.configure("json", "error", [])
        log.error("%s", error)
        return 1
    logs.configure(settings.log_format, settings.log_level, settings.secrets)
    if passed_over := overridden(arguments):
        log.warning(
            "--input-topic is given more than once, and the last one counts: "
            "it reads %s, and not %s. For several, give one list, as in a,b, and --repartition",
            settings.input_topic,
            ", ".join(passed_over),
        )
    credentials = Credentials(settings, config_file(arguments), lambda: load(Settings, arguments))
    stop = _Stop(settings.shutdown_timeout)
    status = _run(credentials, stop)
    if not end_client_threads(min(_EXIT_SECONDS, stop.seconds_left)):
        os._exit(status)  # The interpreter must not be torn down under a client's callbacks.
    return status


def _run(credentials: Credentials, stop: _Stop) -> int:
    settings = credentials.settings
    try:
        health, metrics = Health(), Metrics(LIBRDKAFKA_VERSION, settings)
        metrics.progress.set_function(lambda: time.time() - health.silence)
        server = Server(settings.metrics_host, settings.metrics_port, metrics.registry, health)
        if not settings.metrics_port:
            log.info("serving metrics on port %d", server.server_address[1])
        worker = Worker(credentials, metrics, health)
        gc.freeze()
        gc.set_threshold(GC_THRESHOLD)
        if worker.run(lambda: stop.by):
            log.info("stopped")
            return 0
        lost = f"stopped without saving every window; {_NEXT_OWNER}"
        log.error("%s", lost if stop.seconds_left > 0 else stop.too_slow)
    except FqnError as error:
        log.error("%s", error)
    except MemoryError:
        log.error("out of memory: lower max_sensors or half_window, or add workers")
    return 1
