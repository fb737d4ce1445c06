"""The class path of Apache Kafka, resolved by Maven once and then remembered."""

import hashlib
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from tests.support import tools

POM = Path(__file__).with_name("broker.pom.xml")
KAFKA_VERSION = ElementTree.parse(POM).findtext("{*}properties/{*}kafka.version")
_RESOLVE = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath"


def class_path() -> str:
    digest = hashlib.sha256(POM.read_bytes()).hexdigest()[:12]
    with tools.cache(f"kafka-{KAFKA_VERSION}-{digest}") as folder:
        listing = folder / "class-path"
        if not _is_complete(listing):
            _resolve(listing)
        return listing.read_text()


def _is_complete(listing: Path) -> bool:
    """False also when Maven's own repository has been emptied since."""
    return listing.exists() and all(
        Path(jar).is_file() for jar in listing.read_text().split(os.pathsep)
    )


def _resolve(listing: Path) -> None:
    maven = tools.find("mvn", "install Maven, or set FQN_TEST_BROKERS to a Kafka 4 broker")
    result = subprocess.run(
        [maven, "--batch-mode", "--quiet", "--file", POM, _RESOLVE, f"-Dmdep.outputFile={listing}"],
        capture_output=True,
        text=True,
        timeout=600,
    )
    if result.returncode != 0:
        raise tools.MissingToolError(
            f"Maven could not resolve Kafka {KAFKA_VERSION}:\n{result.stdout}{result.stderr}"
        )
