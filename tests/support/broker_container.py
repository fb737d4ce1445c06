"""The test broker in Apache's own image, for machines that have a Docker engine."""

import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from tests.support.broker_jars import KAFKA_VERSION
from tests.support.broker_settings import IMPATIENT, SINGLE_NODE, as_text


def docker_answers() -> bool:
    if shutil.which("docker") is None:
        return False
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=10).returncode == 0
    except subprocess.TimeoutExpired:
        return False


@contextmanager
def container(port: int, settings: Mapping[str, object]) -> Iterator[None]:
    """Runs the broker, published on 127.0.0.1:`port`. It may not serve yet on entry."""
    from testcontainers.core.container import DockerContainer

    listeners = {
        "listeners": "PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9093",
        "advertised.listeners": f"PLAINTEXT://127.0.0.1:{port}",
        "controller.quorum.voters": "1@127.0.0.1:9093",
    }
    kafka = DockerContainer(f"apache/kafka:{KAFKA_VERSION}")
    # with_bind_ports takes no address and would publish on every interface. Docker's SDK takes one.
    kafka.ports["9092/tcp"] = ("127.0.0.1", port)
    for name, value in {**SINGLE_NODE, **IMPATIENT, **listeners, **settings}.items():
        kafka.with_env("KAFKA_" + name.upper().replace(".", "_"), as_text(value))
    with kafka:
        yield
