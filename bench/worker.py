"""The worker's throughput on a real broker, beside its peers: python -m bench.worker

What is compared takes turns, round after round. A ratio is the median of those within a round.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import fqn_worker
from bench import harness
from bench.cases import DEFAULT, Case, cases
from bench.harness import Cluster, NoiseFleet, Run
from bench.peers.kafka_streams import KafkaStreams
from tests.support.site import Site
from tests.support.worker import WorkerProcess

SENSORS = 1000
WINDOW = 201
OURS, RELEASED, STREAMS = "**fqn-worker**", "Release 0.1.0", "Kafka Streams"

STREAMS_WARM_UP, STREAMS_WARM_UP_RUNS = 10_000_000, 6
DIFFERENT_ROUNDS = 250
"""Of a format's backlog, which then repeats: more than a window holds."""
ALIKE = {"json, no time", "float", "long", "int"}
"""Cases that `bench.formats` times, and that would add nothing here."""

Rounds = dict[str, list[Run]]


def in_turn(contenders: Mapping[str, Callable[[], Run]], rounds: int) -> Rounds:
    taken = [{name: run() for name, run in contenders.items()} for _ in range(rounds)]
    return {name: [each[name] for each in taken] for name in contenders}


def table(title: str, rounds: Rounds, base: str = OURS) -> None:
    print(
        f"\n| {title} | A second | CPU ns each | CPU against {base.strip('*')} | Rate | Peak MB |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for name, runs in rounds.items():
        pairs = list(zip(runs, rounds[base], strict=False))
        costs = sorted(run.cpu_nanoseconds / other.cpu_nanoseconds for run, other in pairs)
        spread = f" ({costs[0]:.2f} to {costs[-1]:.2f})" * (len(costs) > 1 and name != base)
        figures = (
            f"{statistics.median(run.rate for run in runs):,.0f}",
            f"{statistics.median(run.cpu_nanoseconds for run in runs):,.0f}",
            f"{statistics.median(costs):.2f}{spread}",
            f"{statistics.median(run.rate / other.rate for run, other in pairs):.2f}",
            f"{statistics.median(run.peak_resident_mb for run in runs):.0f}".lstrip("0"),
        )
        print(f"| {name} | {' | '.join(figures)} |", flush=True)


def peer(python: str, name: str, site: Site, *arguments: str, records: int) -> Run:
    script = Path(__file__).with_name("peers") / f"{name}.py"
    printed = subprocess.run(
        [python, str(script), site.brokers, site.input, *arguments],
        env=os.environ | {"PYTHONPATH": str(Path(fqn_worker.__file__).parents[1])},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    seconds, cpu_seconds = map(float, printed.stdout.split()[-2:])
    return Run(records, seconds, cpu_seconds)


def worker(site: Site, *flags: object, release: Mapping[str, str] | None = None) -> Run:
    """A new group's run over the site's input, counted in readings."""
    with harness.same_input(site) as own:
        process, run = harness.start_on_backlog(own, *flags, environment=release)
        if process.metric("fqn_declined_records_total"):
            raise RuntimeError(f"some records were decoded in Python:\n{process.log}")
        return replace(run, records=round(process.metric("fqn_readings_total")))


def backlog(cluster: Cluster, records: int, wild: float = 0.0) -> Site:
    site = cluster.new_site()
    NoiseFleet(SENSORS, wild).send(site, records)
    return site


class Benchmark:
    def __init__(self, cluster: Cluster, stack: ExitStack, options: argparse.Namespace) -> None:
        self._cluster, self._stack, self._options = cluster, stack, options
        self._streams: KafkaStreams | None = None

    @property
    def streams(self) -> KafkaStreams:
        if self._streams is None:
            self._streams = self._stack.enter_context(KafkaStreams(self._cluster.broker.address))
            site = backlog(self._cluster, STREAMS_WARM_UP // STREAMS_WARM_UP_RUNS + SENSORS)
            for _ in range(STREAMS_WARM_UP_RUNS):
                self._streams.run(site.input)
        return self._streams

    def peers(self) -> None:
        site = backlog(self._cluster, self._options.records)
        contenders: dict[str, Callable[[], Run]] = {
            STREAMS: partial(self.streams.run, site.input),
            OURS: partial(worker, site),
            RELEASED: partial(worker, site, release=self._cluster.release),
        }
        table("Records", in_turn(contenders, self._options.rounds + 2))

    def variants(self) -> None:
        site = backlog(self._cluster, records := self._options.records * 3 // 10)
        contenders = {
            OURS: partial(worker, site),
            "With `--repartition`": partial(worker, site, "--repartition"),
            "With `--alerts`": partial(worker, site, "--alerts"),
            "With `--emit all`": partial(worker, site, "--emit", "all"),
            "With `--no-direct-client`": partial(worker, site, "--no-direct-client"),
            "Bare confluent-kafka loop": partial(
                peer, sys.executable, "bare", site, str(records), records=records
            ),
        }
        rounds = in_turn(contenders, self._options.rounds)
        peers = {"Quix Streams": [], "Quix Streams without a kernel": ["--no-kernel"]}
        for name, flags in peers.items() if self._options.quix_python else ():
            arguments = f"quix-{len(flags)}", str(some := records // 5), *flags
            rounds[name] = [peer(self._options.quix_python, "quix", site, *arguments, records=some)]
        table("Records", rounds)

    def outliers(self) -> None:
        site = backlog(self._cluster, self._options.records * 3 // 10, wild=0.29)
        contenders = {
            OURS: partial(worker, site),
            RELEASED: partial(worker, site, release=self._cluster.release),
        }
        with harness.same_input(site) as own:
            process, run = harness.start_on_backlog(own)
            share = process.metric("fqn_outliers_total") / run.records
        table(f"Records, {share:.0%} outliers", in_turn(contenders, self._options.rounds))

    def fleet(self) -> None:
        """Both workers fill their windows, and are frozen while each of two backlogs is written.
        Every snapshot falls due in the first."""
        sensors, records = self._options.fleet, self._options.records
        fleet, site = NoiseFleet(sensors), self._cluster.new_site()
        fleet.send(site, WINDOW * sensors)
        rounds: Rounds = {OURS: [], RELEASED: []}
        with ExitStack() as stack:
            running: dict[str, tuple[Site, WorkerProcess]] = {}
            for name, release in ((RELEASED, self._cluster.release), (OURS, None)):
                own = stack.enter_context(harness.same_input(site))
                process, _ = harness.start_on_backlog(
                    own, *harness.LONG_SESSION, environment=release
                )
                running[name] = own, process
            for _ in range(2):
                before = {name: harness.freeze(process) for name, (_, process) in running.items()}
                fleet.send(site, records)
                for name, (own, process) in running.items():
                    process.thaw()
                    rounds[name].append(
                        harness.until_committed(own, process, before[name], records)
                    )
        skipped = sum(site.ends(site.input).values()) - records // 5
        rounds[STREAMS] = [self.streams.run(site.input, skip=skipped)]
        table(f"Records, {sensors:,} sensors", rounds)

    def formats(self) -> None:
        """The default runs before every few others, which are compared with that run."""
        with cases() as every_case:
            default, *others = (self._of_format(c) for c in every_case if c.name not in ALIKE)
            for start in range(0, len(others), 6):
                contenders = dict([default, *others[start : start + 6]])
                table("Readings", in_turn(contenders, self._options.rounds), DEFAULT.name)

    def _of_format(self, case: Case) -> tuple[str, Callable[[], Run]]:
        site, readings = self._cluster.new_site(), DIFFERENT_ROUNDS * SENSORS
        times = self._options.records // 5 // readings * (1 if case.size == 1 else 2)
        NoiseFleet(SENSORS, case=case).send(site, readings // case.size, max(1, times))
        config = site.directory / f"{site.group}.yaml"
        config.write_text(json.dumps(case.settings))
        return case.name, partial(worker, site, "--config", config)


PARTS = ("peers", "variants", "outliers", "fleet", "formats")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--records", type=int, default=5_000_000, help="other parts take fewer")
    parser.add_argument("--rounds", type=int, default=3, help="the peers get two more")
    parser.add_argument("--fleet", type=int, default=100_000, help="its sensors")
    parser.add_argument("--quix-python", help="a Python that has quixstreams, numpy and cffi")
    options = parser.parse_args()
    with harness.start() as cluster, ExitStack() as stack:
        worker(backlog(cluster, options.records // 2))  # Warms the broker's JVM for everyone.
        benchmark = Benchmark(cluster, stack, options)
        for part in options.only:
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
