"""`fqn-worker run`: the worker as a process."""

import argparse
import gc
import logging
import os
import signal
import threading
import time

from fqn_worker.errors import FqnError
from fqn_worker.kafka.clients import LIBRDKAFKA_VERSION
from fqn_worker.loop.worker import Worker
from fqn_worker.observe import logs
from fqn_worker.observe.health import Health
from fqn_worker.observe.metrics import Metrics
from fqn_worker.observe.server import Server
from fqn_worker.settings import Settings, add_flags, load

GC_THRESHOLD = 50_000
"""A batch is thousands of short-lived objects without cycles: collecting sooner is waste."""

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, Settings)


def main(arguments: argparse.Namespace) -> int:
    settings = load(Settings, arguments)
    logs.configure(settings.log_format, settings.log_level, settings.secrets)
    stopping = _stop_on_signals(settings.shutdown_timeout)
    try:
        health, metrics = Health(), Metrics(LIBRDKAFKA_VERSION, settings.top_sensors)
        metrics.sensors_limit.set(settings.max_sensors)
        metrics.progress.set_function(lambda: time.time() - health.silence)
        server = Server(settings.metrics_host, settings.metrics_port, metrics.registry, health)
        if not settings.metrics_port:
            log.info("serving metrics on port %d", server.server_address[1])
        worker = Worker(settings, metrics, health)
        gc.freeze()
        gc.set_threshold(GC_THRESHOLD)
        worker.run(stopping.is_set)
    except FqnError as error:
        log.error("%s", error)
        return 1
    except MemoryError:
        log.error("out of memory: lower max_sensors or half_window, or add workers")
        return 1
    log.info("stopped")
    return 0


def _stop_on_signals(deadline: float) -> threading.Event:
    """The handler only sets a flag: an exception from it would tear a batch or a commit."""
    stopping = threading.Event()

    def give_up() -> None:
        log.error(
            "could not stop within %g s; the next owner goes on from the last commit", deadline
        )
        os._exit(1)

    def on_signal(_number: int, _frame: object) -> None:
        if not stopping.is_set():
            stopping.set()
            timer = threading.Timer(deadline, give_up)
            timer.daemon = True
            timer.start()

    signal.signal(signal.SIGTERM, on_signal)
    signal.signal(signal.SIGINT, on_signal)
    return stopping
