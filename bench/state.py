"""What state costs in traffic, memory and restore time: python -m bench.state"""

import argparse
import time

from bench import harness
from bench.harness import Cluster, NoiseFleet
from tests.support.site import Site
from tests.support.worker import WorkerProcess, wait_for

WINDOW = 201
STATIC = ("--instance-id", "bench")


def peak_megabytes(worker: WorkerProcess) -> float:
    return harness.peak_resident_mb(worker.process.pid)


def restore(site: Site, sensors: int) -> tuple[WorkerProcess, float]:
    """A new worker, and the seconds from its assignment until every partition runs."""
    worker = site.start(*STATIC, *harness.LONG_SESSION)
    wait_for(lambda: "assigned" in worker.log, site.logs, every=0.002)
    began = time.perf_counter()
    wait_for(lambda: worker.log.count("running from") == harness.PARTITIONS, site.logs, 600, 0.005)
    seconds = time.perf_counter() - began
    worker.wait_for_metric("fqn_sensors", sensors)
    if worker.metric("fqn_sensors_warming") or worker.metric("fqn_state_breaks_total"):
        raise RuntimeError(f"windows were lost:\n{worker.log}")
    return worker, seconds


def handover(cluster: Cluster, sensors: int) -> None:
    """Fill every window, hand over cleanly, go on for half a window, and crash."""
    fleet = NoiseFleet(sensors)
    with cluster.new_site() as site:
        fleet.send(site, WINDOW * sensors)
        first, fill = harness.start_on_backlog(site, *STATIC)
        peak = peak_megabytes(first)
        first.stop()
        second, clean = restore(site, sensors)
        harness.resume_on_backlog(site, second, fleet, WINDOW // 2 * sensors)
        peak = max(peak, peak_megabytes(second))
        second.kill()
        third, crash = restore(site, sensors)
        peak = max(peak, peak_megabytes(third))
        replayed = third.metric("fqn_replayed_records_total")
    print(
        f"| {sensors:,} | {peak:.0f} | {fill.seconds:.2f} | {clean:.2f} | "
        f"{clean / fill.seconds:.0%} | {crash:.2f} | {replayed:,.0f} |",
        flush=True,
    )


def traffic(cluster: Cluster, sensors: int, windows: int) -> None:
    with cluster.new_site() as site:
        NoiseFleet(sensors).send(site, windows * WINDOW * sensors)
        worker, run = harness.start_on_backlog(site)
        read = worker.metric("fqn_input_bytes_total")
        worker.stop()
        written = sum(len(record.key()) + len(record.value()) for record in site.read(site.state))
    print(
        f"\n{sensors:,} sensors, {run.records:,} records of {read / run.records:.0f} bytes: "
        f"{written / read:.1%} of the input's bytes went to the state topic, "
        "the final handover included."
    )


def outage(cluster: Cluster, sensors: int, seconds: float) -> None:
    """The broker dies while the worker is deep in a backlog with many outliers."""
    with cluster.new_site() as site:
        NoiseFleet(sensors, wild=0.25).send(site, 3 * WINDOW * sensors)
        worker = site.start()
        worker.wait_for_metric("fqn_events_total", WINDOW * sensors // 10)
        cluster.broker.kill()
        resident = []
        for pause in (0, seconds / 2, seconds / 2):
            time.sleep(pause)
            resident.append(f"{worker.metric('process_resident_memory_bytes') / 1e6:.0f}")
    print(f"\nResident MB after 0, {seconds / 2:g} and {seconds:g} s without a broker:", *resident)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, nargs="+", default=[10_000, 100_000])
    sizes = parser.parse_args().sensors
    with harness.start() as cluster:
        traffic(cluster, sizes[0], windows=4)
        print(
            "\n| Sensors | Peak resident MB | Fill s | Restore after handover s | Share of fill "
            "| Restore after crash s | Records replayed |\n|--:|--:|--:|--:|--:|--:|--:|"
        )
        for sensors in sizes:
            handover(cluster, sensors)
        outage(cluster, sizes[0], seconds=40)


if __name__ == "__main__":
    main()
