"""The worker's job in Kafka Streams, made easier for it: a z-score, in a JVM that stays warm.

The application and its settings are in streams/. Memory is read from /proc, so this needs Linux.
"""

import hashlib
import os
import select
import subprocess
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from confluent_kafka import KafkaException

from bench.harness import PARTITIONS, Run, peak_resident_mb
from tests.support import tools
from tests.support.broker_jars import KAFKA_VERSION
from tests.support.site import Site
from tests.support.worker import wait_for

PROJECT = Path(__file__).with_name("streams")
SETTINGS = PROJECT / "streams.properties"
JVM_OPTIONS = (
    "-XX:+UseSerialGC",
    "-Xmn128m",
    "-Xms192m",
    "-Xmx2g",
    "-XX:-ShrinkHeapInSteps",  # One run's heap does not count in the next one's memory.
    "-XX:+ExitOnOutOfMemoryError",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)
TIMEOUT_SECONDS = 1800


@dataclass(frozen=True, kw_only=True)
class Measured(Run):
    """The records after those skipped, with their time and their outliers."""

    live_heap_mb: float
    outliers: int


class KafkaStreams:
    """One JVM, which sleeps between runs.

    Warm it first on ten million records or more, in six runs or more: each of the first few
    applications sets the JIT compiler to work again. The JVM keeps some of the memory that earlier
    runs took, so measure small fleets before large ones.
    """

    def __init__(self, brokers: str) -> None:
        self._brokers = brokers

    def __enter__(self) -> Self:
        java = [tools.find("java", "install Java 17 or later"), *JVM_OPTIONS, "-cp", class_path()]
        with ExitStack() as stack:
            self._directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            self._log = self._directory / "streams.log"
            self._jvm = stack.enter_context(
                subprocess.Popen(
                    [*java, "peer.Main", self._brokers, SETTINGS, self._directory / "state"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=stack.enter_context(self._log.open("wb")),
                    bufsize=0,
                )
            )
            stack.callback(self._jvm.kill)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def run(self, topic: str, skip: int = 0) -> Measured:
        """A new application, timed from its first record after `skip` to its last one's commit.

        Skipped records fill the windows, and all but the last million are spared the changelog.
        """
        with Site(self._brokers, self._directory, topic) as site:
            ends = site.ends(topic)
            records = sum(ends.values())
            if not 0 <= skip < records:
                raise ValueError(f"skipping {skip:,} of {topic}'s {records:,} records times none")
            site.create(site.output, PARTITIONS)
            wait_for(lambda: _committed(site), "the group's coordinator")
            self._reset_peak_resident()
            began_ms, cpu_before = self._ask("start", site.group, topic, site.output, skip)
            self._wait_until_committed(site, ends)
            seconds = time.time() - began_ms / 1e3
            (cpu_after,) = self._ask("cpu")
            peak_resident = peak_resident_mb(self._jvm.pid)
            processed, outliers, live_heap = self._ask("stop")
            site.delete(site.output, f"{site.group}-windows-changelog")
        if processed != records - skip:
            raise RuntimeError(
                f"Kafka Streams processed {processed:,} records, not {records - skip:,}:\n"
                + self._log.read_text()
            )
        return Measured(
            records=processed,
            seconds=seconds,
            cpu_seconds=(cpu_after - cpu_before) / 1e9,
            peak_resident_mb=peak_resident,
            live_heap_mb=live_heap / 1e6,
            outliers=outliers,
        )

    def _ask(self, *words: object) -> list[int]:
        """Main.java lists the commands and their answers."""
        commands, answers = self._jvm.stdin, self._jvm.stdout
        assert commands
        assert answers
        self._check_alive()
        commands.write(" ".join(map(str, words)).encode() + b"\n")
        answered, _, _ = select.select([answers], [], [], TIMEOUT_SECONDS)
        if not answered or not (line := answers.readline()):
            raise RuntimeError(f"Kafka Streams did not answer {words[0]}:\n{self._log.read_text()}")
        return [int(word) for word in line.split()]

    def _wait_until_committed(self, site: Site, ends: dict[int, int]) -> None:
        def done() -> bool:
            self._check_alive()
            return _committed(site) == ends

        wait_for(done, lambda: f"the last commit:\n{self._log.read_text()}", TIMEOUT_SECONDS, 0.02)

    def _check_alive(self) -> None:
        if self._jvm.poll() is not None:
            raise RuntimeError(f"Kafka Streams exited:\n{self._log.read_text()}")

    def _reset_peak_resident(self) -> None:
        self._check_alive()
        Path(f"/proc/{self._jvm.pid}/clear_refs").write_text("5")


def _committed(site: Site) -> dict[int, int]:
    """Empty while a new broker has no coordinator for the group."""
    try:
        return dict(site.committed())
    except KafkaException:
        return {}


def class_path() -> str:
    """The peer's classes and jars. Maven builds it once for each version of its source."""
    sources = [PROJECT / "pom.xml", *sorted(PROJECT.rglob("*.java"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    with tools.cache(f"streams-peer-{KAFKA_VERSION}-{digest}") as folder:
        listing = folder / "class-path"
        jars = listing.read_text().split(os.pathsep) if listing.exists() else []
        if not jars or not all(Path(jar).is_file() for jar in jars):
            _build(folder, listing)
        return f"{folder / 'classes'}{os.pathsep}{listing.read_text()}"


def _build(folder: Path, listing: Path) -> None:
    maven = [tools.find("mvn", "install Maven"), "--batch-mode", "--quiet"]
    properties = {
        "kafka.version": KAFKA_VERSION,
        "peer.directory": folder,
        "mdep.outputFile": listing,
    }
    defined = [f"-D{name}={value}" for name, value in properties.items()]
    result = subprocess.run(
        [*maven, *defined, "compiler:compile", "dependency:build-classpath"],
        cwd=PROJECT,
        capture_output=True,
        text=True,
        timeout=600,
    )
    if result.returncode != 0:
        raise tools.MissingToolError(
            f"Maven could not build the Kafka Streams peer:\n{result.stdout}{result.stderr}"
        )
