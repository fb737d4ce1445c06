"""A real Apache Kafka broker for the tests: one KRaft node on loopback.

`python -m tests.support.broker` runs it in the foreground, for trying the worker by hand.
"""

import argparse
import base64
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.support import broker_container, tools
from tests.support.broker_jars import KAFKA_VERSION, class_path
from tests.support.broker_ports import free_port as free_port
from tests.support.broker_settings import IMPATIENT, SINGLE_NODE, as_text

START_TIMEOUT = 120.0
QUICK_START_JVM = ("-Xms256m", "-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
FULL_SPEED_JVM = ("-Xms2g", "-Xmx2g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20")
_LOGGING = (
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS",
)

# Becomes the JVM, and leaves behind a shell that kills their own process group when standard input
# closes. The system closes that pipe however the parent dies, so no broker is ever orphaned.
_TETHER = 'exec 3<&0; (read -r _ <&3; kill -s KILL 0) & exec "$@" 3<&- </dev/null'


def java_command(options: Sequence[str], log_level: str = "warn") -> list[str]:
    """A JVM with Kafka on its class path."""
    java = tools.find("java", "install Java 17 or later, or set FQN_TEST_BROKERS")
    level = f"-Dorg.slf4j.simpleLogger.defaultLogLevel={log_level}"
    return [java, *options, level, *_LOGGING, "-cp", class_path()]


def new_cluster_id() -> str:
    return base64.b32encode(os.urandom(16)).decode()[:21] + "A"  # 16 bytes in base64


class LocalBroker:
    """Kafka on the local JVM. After `stop` or `kill`, `start` brings back its port and its data.

    `settings` are broker properties that override the defaults. With `advertised_port`, clients are
    sent to that port, where the caller runs a proxy to `port`. `format_options` go to Kafka's
    storage tool, which is how SCRAM users are made before the first start.
    """

    def __init__(
        self,
        directory: Path | str,
        settings: Mapping[str, object] | None = None,
        *,
        port: int | None = None,
        advertised_port: int | None = None,
        full_speed: bool = False,
        format_options: Sequence[str] = (),
        cluster_id: str | None = None,
        jvm_options: Sequence[str] = QUICK_START_JVM,
    ) -> None:
        self.directory = Path(directory).resolve()
        self.port = port or free_port()
        self.address = f"127.0.0.1:{advertised_port or self.port}"
        self.log = self.directory / "broker.log"
        controller = f"127.0.0.1:{free_port()}"
        self.settings = {
            **SINGLE_NODE,
            **IMPATIENT,
            "listeners": f"PLAINTEXT://127.0.0.1:{self.port},CONTROLLER://{controller}",
            "advertised.listeners": f"PLAINTEXT://{self.address}",
            "controller.quorum.voters": f"1@{controller}",
            "log.dirs": self.directory / "data",
            **(settings or {}),
        }
        self._jvm_options = FULL_SPEED_JVM if full_speed else jvm_options
        self._cluster_id = cluster_id or new_cluster_id()
        self._format_options = format_options
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        """Returns once the broker answers clients."""
        self.launch()
        try:
            _wait_until_serving(f"127.0.0.1:{self.port}", self._check_alive)
        except BaseException:
            self.kill()
            raise

    def launch(self) -> None:
        """Start the process, without waiting for it."""
        if self._process is not None:
            raise RuntimeError(f"the broker at {self.address} is already running")
        self.directory.mkdir(parents=True, exist_ok=True)
        properties = self.directory / "server.properties"
        properties.write_text("".join(f"{k}={as_text(v)}\n" for k, v in self.settings.items()))
        if not (self.directory / "data" / "meta.properties").exists():
            self._format(properties)
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                ["sh", "-c", _TETHER, "sh", *self._java(), "kafka.Kafka", properties],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def stop(self) -> None:
        """A clean shutdown."""
        self._end(signal.SIGTERM)

    def kill(self) -> None:
        """A crash."""
        self._end(signal.SIGKILL)

    def _end(self, how: signal.Signals) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with process:
            process.send_signal(how)
            process.wait(timeout=60)

    def _java(self) -> list[str]:
        return java_command(self._jvm_options)

    def _format(self, properties: Path) -> None:
        tool = ["kafka.tools.StorageTool", "format", "-c", properties, "-t", self._cluster_id]
        result = subprocess.run(
            [*self._java(), *tool, *self._format_options],
            capture_output=True,
            text=True,
            timeout=START_TIMEOUT,
        )
        if result.returncode != 0:
            raise RuntimeError(f"Kafka refused {properties}:\n{result.stdout}{result.stderr}")

    def _check_alive(self) -> None:
        if self._process is not None and self._process.poll() is not None:
            raise RuntimeError(f"the broker exited:\n{self.log.read_text()[-4000:]}")


def _wait_until_serving(address: str, check_alive: Callable[[], None] = lambda: None) -> None:
    deadline = time.monotonic() + START_TIMEOUT
    while time.monotonic() < deadline:
        check_alive()
        # A new client each time: an old one would leave `address` for the advertised one.
        quick = {"reconnect.backoff.ms": 50, "reconnect.backoff.max.ms": 100}
        client = AdminClient({"bootstrap.servers": address, "log_level": 0, **quick})
        try:
            if client.list_topics(timeout=0.5).brokers:
                return
        except KafkaException:
            continue
        time.sleep(0.1)
    raise TimeoutError(f"the broker at {address} did not answer in {START_TIMEOUT:.0f} s")


@contextmanager
def new_broker(
    port: int | None = None, settings: Mapping[str, object] | None = None
) -> Iterator[str]:
    """The address of an empty broker: in a container when Docker answers, else on the JVM."""
    if broker_container.docker_answers():
        port = port or free_port()
        with broker_container.container(port, settings or {}):
            _wait_until_serving(f"127.0.0.1:{port}")
            yield f"127.0.0.1:{port}"
    else:
        with (
            tempfile.TemporaryDirectory(prefix="fqn-kafka-") as directory,
            LocalBroker(directory, settings, port=port) as broker,
        ):
            yield broker.address


@contextmanager
def any_broker() -> Iterator[str]:
    """The address in FQN_TEST_BROKERS, else that of a new broker."""
    if address := os.environ.get("FQN_TEST_BROKERS"):
        yield address
    else:
        with new_broker() as address:
            yield address


def main() -> None:
    parser = argparse.ArgumentParser(description="Run a throwaway Kafka broker on loopback.")
    parser.add_argument("--port", type=int, default=9092, help="default: %(default)s")
    port = parser.parse_args().port
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        sys.exit(f"cannot listen on port {port} ({error}): choose another with --port")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print(f"Starting Apache Kafka {KAFKA_VERSION}...", flush=True)
    try:
        with new_broker(port, {"auto.create.topics.enable": True, "num.partitions": 4}) as address:
            print(f"Ready on {address}. Ctrl-C stops it and deletes its data.", flush=True)
            signal.pause()
    except tools.MissingToolError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
