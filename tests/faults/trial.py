"""Workers under load and faults, and then one undisturbed worker on the same input to compare."""

import itertools
import random
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass

from confluent_kafka import KafkaException

from tests.faults.load import Load
from tests.faults.proxy import Proxy
from tests.support.broker import LocalBroker
from tests.support.site import KIP_848, QUICK_FAILOVER, Site
from tests.support.worker import wait_for

PARTITIONS = 4
TRANSACTION_SECONDS = 3


@dataclass(frozen=True)
class Setup:
    protocol: str = "classic"
    static: bool = False
    repartition: bool = False

    def __str__(self):
        return self.protocol + "-static" * self.static + "-repartition" * self.repartition


@contextmanager
def breakable_broker(directory):
    """A broker of our own, which clients reach through a proxy."""
    proxy = Proxy()
    broker = LocalBroker(directory, advertised_port=proxy.port)
    proxy.broker_port = broker.port
    try:
        with broker:
            yield broker, proxy
    finally:
        proxy.close()


class Trial:
    def __init__(self, broker, proxy, directory, setup, seed):
        self.broker, self.proxy, self.setup = broker, proxy, setup
        self.random = random.Random(seed)
        self.site = Site(broker.address, directory)
        self.load = Load(self.site, seed)
        self.crew = {}
        """The running workers, by seat. A static member's seat is its instance id."""
        self._serial = itertools.count()
        self._analysis = ["--half-window", "25", "--hold-off", "40"]
        # Routed records take the time at which they were routed, which no two runs share.
        self._analysis += ["--sensor-ttl", "0" if setup.repartition else "6s"]

    def __enter__(self):
        site = self.site
        site.create(site.input, PARTITIONS)
        eager = {"segment_ms": 1000, "min_cleanable_dirty_ratio": 0.01, "delete_retention_ms": 5000}
        site.create(site.state, PARTITIONS, cleanup_policy="compact", **eager)
        self.load.start()
        self.scale(2)
        self.settle()
        return self

    def __exit__(self, *_):
        self.proxy.trap = None
        self.site.__exit__()
        self.load.stop()

    def hire(self, seat):
        name = f"{self.site.group}-{next(self._serial)}"
        flags = [*self._analysis, "--state-topic", self.site.state, "--connect-timeout", "0"]
        flags += ["--commit-interval", "100ms", "-X", f"client.id={name}"]
        flags += ["-X", f"transaction.timeout.ms={TRANSACTION_SECONDS * 1000}"]
        flags += QUICK_FAILOVER if self.setup.protocol == "classic" else KIP_848
        flags += ["--instance-id", f"seat-{seat}"] * self.setup.static
        flags += ["--repartition"] * self.setup.repartition
        self.crew[seat] = worker = self.site.start(*flags)
        worker.name, worker.seat = name, seat
        return worker

    def scale(self, size):
        for seat in range(size):
            if seat not in self.crew:
                self.hire(seat)
        for seat in [seat for seat in self.crew if seat >= size]:
            self.crew.pop(seat).stop()

    def victim(self):
        return self.crew[self.random.choice(sorted(self.crew))]

    def settle(self):
        """Wait until every worker has its share, and all input sent so far is committed."""
        site, total = self.site, PARTITIONS * (2 if self.setup.repartition else 1)

        def shared():
            shares = [w.metric("fqn_partitions", state="running") for w in self.crew.values()]
            return min(shares) > 0 and sum(shares) == total

        self.wait(shared, "the partitions to be shared")
        ends = self.wait(lambda: site.ends(site.input), "the input's ends")
        self.wait(lambda: all(site.committed()[p] > ends[p] for p in ends), "progress")

    def wait(self, condition, what):
        def holds():
            assert all(worker.running for worker in self.crew.values()), self.site.logs()
            try:
                return condition()
            except (KafkaException, KeyError):
                return False

        return wait_for(holds, lambda: f"{what}:\n{self.site.logs()}", 120)

    def verify(self):
        """Hold the output to an uninterrupted run's, and return what was compared."""
        site = self.site
        self.wait(self._compacted, "the state topic to be compacted")
        self.load.stop()
        site.drain()
        if self.setup.repartition:
            site.drain(site.routed)
        self.scale(0)
        breaks = [w.log for w in site.workers if "afresh" in w.log or "Traceback" in w.log]
        assert not breaks, breaks[0]

        with Site(site.brokers, site.directory) as calm:
            calm.input = site.input
            worker = calm.start(*self._analysis)
            calm.drain()
            worker.stop()
            assert "going back" not in worker.log
            events, letters = _events(calm), _dead_letters(calm)
        assert events
        assert letters
        assert self.load.aborted
        assert not any(b"666000000" in value for _, value in events)
        _assert_same(_events(site), events, site)
        _assert_same(_dead_letters(site), letters, site)

        return {
            "records": sum(site.ends(site.input).values()),
            "events": len(events),
            "dead letters": len(letters),
        }

    def _compacted(self):
        state = self.site.read(self.site.state, "read_uncommitted")
        return min(record.offset() for record in state if record.key() == b"c") > 100


def _events(site):
    return sorted(((r.key(), r.value()) for r in site.read(site.output)), key=lambda pair: pair[0])


def _dead_letters(site):
    letters = ((r.key(), r.value(), tuple(r.headers())) for r in site.read(site.dead_letters))
    return sorted(letters, key=lambda letter: letter[0])


def _assert_same(got, wanted, site):
    """Equal in every byte and, for each sensor, in order. Says how they differ, briefly."""
    lost, extra = set(wanted) - set(got), set(got) - set(wanted)
    twice = [item for item, count in Counter(got).items() if count > 1]
    same = got == wanted
    assert same, (
        f"{len(got)} against {len(wanted)}: {len(lost)} lost, such as {list(lost)[:2]}; "
        f"{len(extra)} extra, such as {list(extra)[:2]}; "
        f"{len(twice)} twice, such as {twice[:2]}\n{site.logs()}"
    )
