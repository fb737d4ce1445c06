"""A trial on three brokers: strikes one fault at a time, and measures the stall that each costs."""

import time
from bisect import bisect_left
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from tests.faults.cluster_faults import SHUTDOWN_SECONDS
from tests.faults.trial import Trial
from tests.support.broker_commits import Stall, gaps, longest, read_commits

_WORKERS = 2


@dataclass(frozen=True)
class Fault:
    of_cluster: Callable
    of_workers: Callable
    quiet: bool = False
    """Whether the input is paused from before the fault until the cluster is in sync again."""

    def __str__(self):
        names = f"{self.of_cluster.__name__}/{self.of_workers.__name__}"
        return f"{names}/{'quiet' if self.quiet else 'load'}"


class ClusterTrial(Trial):
    def __init__(self, cluster, tool, directory, setup, seed):
        flags = ("--shutdown-timeout", SHUTDOWN_SECONDS)
        super().__init__(cluster, None, directory, setup, seed, flags=flags, load_interval=0.15)
        self._tool = tool
        self._periods = []

    def strike(self, fault):
        """Returns once the cluster is in sync, and the workers have shown progress on it."""
        if fault.quiet:
            self.load.pause()
            self.wait(self.site.caught_up, "the input to be committed")
        began = time.time()
        self._strike_both(fault)
        self.broker.wait_until_in_sync()
        self.site.reconnect()
        self.load.resume()
        self.settle()
        self._periods.append((fault, began, time.time()))
        self.scale(_WORKERS)
        # Without this, restarts would leave one broker leading everything.
        self._tool.ask("elect-preferred", self.broker.address)
        self.settle()

    def stalls(self):
        """(fault, seconds) for each so far: the longest that input waited with no new commit."""
        stalls = []
        for partition, commits in read_commits(self.site).items():
            arrivals = self.load.arrivals[partition]
            for commit, gap in zip(commits, gaps(commits), strict=False):
                waiting = bisect_left(arrivals, commit.offset, key=lambda arrival: arrival.offset)
                if waiting < len(arrivals) and arrivals[waiting].time < gap.ended:
                    stalls.append(Stall(max(gap.began, arrivals[waiting].time), gap.ended))
        return [(fault, longest(stalls, began, ended)) for fault, began, ended in self._periods]

    def _strike_both(self, fault):
        delay, overlapping = self.random.uniform(0, 1), []

        def strike_workers():
            time.sleep(delay)
            fault.of_workers(self)

        with ThreadPoolExecutor(1) as pool:
            fault.of_cluster(
                self, self._tool, lambda: overlapping.append(pool.submit(strike_workers))
            )
        (struck,) = overlapping
        struck.result()
        for worker in self.workers.values():
            assert worker.running, f"a worker exited\n{worker.log}"
            assert worker.get("/healthz")[0] == 200, f"a worker is not alive\n{worker.log}"
