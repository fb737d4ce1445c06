"""Three real brokers and a controller on loopback, with three replicas of everything."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

from confluent_kafka import KafkaException, Producer
from confluent_kafka.admin import AdminClient, ClusterMetadata

from tests.support.broker import LocalBroker, new_cluster_id
from tests.support.broker_ports import free_port
from tests.support.broker_settings import REPLICATED
from tests.support.worker import wait_for

OFFSETS_TOPIC, TRANSACTIONS_TOPIC = "__consumer_offsets", "__transaction_state"
_CONTROLLER = 100
_JVM = ("-Xms128m", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")


class Cluster:
    """`brokers` are LocalBrokers by id, to `stop`, `kill` and `start` at will.

    The controller is a process of its own, so any number of them may be down. One broker
    coordinates all groups, and one all transactions.
    """

    def __init__(self, directory: Path | str, settings: Mapping[str, object] | None = None) -> None:
        cluster_id, controller = new_cluster_id(), f"127.0.0.1:{free_port()}"

        def node(number: int, port: int, own: Mapping[str, object]) -> LocalBroker:
            shared = {"node.id": number, "controller.quorum.voters": f"{_CONTROLLER}@{controller}"}
            return LocalBroker(
                Path(directory) / f"node-{number}",
                {**REPLICATED, **shared, **own, **(settings or {})},
                port=port,
                cluster_id=cluster_id,
                jvm_options=_JVM,
            )

        listener = f"CONTROLLER://{controller}"
        own = {"process.roles": "controller", "listeners": listener}
        self._controller = node(_CONTROLLER, free_port(), own | {"advertised.listeners": listener})
        self.brokers: dict[int, LocalBroker] = {}
        for number in (1, 2, 3):
            port = free_port()
            own = {"process.roles": "broker", "listeners": f"PLAINTEXT://127.0.0.1:{port}"}
            self.brokers[number] = node(number, port, own)
        self.address = ",".join(broker.address for broker in self.brokers.values())

    def __enter__(self) -> Self:
        try:
            self._controller.launch()
            self.start(*self.brokers)
            self._create_internal_topics()
            self.wait_until_in_sync()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for node in (*self.brokers.values(), self._controller):
            node.kill()

    def start(self, *numbers: int) -> None:
        """All at once. Returns when they serve clients, which may be before they are in sync."""
        self._on_each(LocalBroker.start, numbers)

    def stop(self, *numbers: int) -> None:
        self._on_each(LocalBroker.stop, numbers)

    def kill(self, *numbers: int) -> None:
        self._on_each(LocalBroker.kill, numbers)

    def leader(self, topic: str, partition: int = 0) -> int:
        return self.wait_until_in_sync().topics[topic].partitions[partition].leader

    def group_coordinator(self) -> int:
        return self.leader(OFFSETS_TOPIC)

    def transaction_coordinator(self) -> int:
        return self.leader(TRANSACTIONS_TOPIC)

    def metadata(self, number: int) -> ClusterMetadata | None:
        """From a new client that starts at this broker. None if it gets no answer."""
        client = AdminClient({"bootstrap.servers": self.brokers[number].address, "log_level": 0})
        with suppress(KafkaException):
            return client.list_topics(timeout=2)
        return None

    def wait_until_in_sync(self) -> ClusterMetadata:
        """Until each broker says that all are up, and that every replica is in sync."""

        def in_sync() -> ClusterMetadata | None:
            for number in self.brokers:
                found = self.metadata(number)
                if found is None or found.brokers.keys() != self.brokers.keys():
                    return None
                partitions = [p for t in found.topics.values() for p in t.partitions.values()]
                if any(p.leader < 0 or set(p.isrs) != set(p.replicas) for p in partitions):
                    return None
            return found

        return wait_for(in_sync, "every replica to be in sync", 180, every=0.2)

    def _on_each(self, step: Callable[[LocalBroker], None], numbers: Iterable[int]) -> None:
        with ThreadPoolExecutor() as pool:
            list(pool.map(step, [self.brokers[number] for number in numbers]))

    def _create_internal_topics(self) -> None:
        """Brokers do so when they are first asked for a coordinator."""
        config = {"bootstrap.servers": self.address, "log_level": 0}
        Producer(config | {"transactional.id": "first"}).init_transactions(120)
        admin = AdminClient(config)
        admin.describe_consumer_groups(["first"], request_timeout=120)["first"].exception()
