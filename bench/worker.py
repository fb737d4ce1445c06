"""The worker's throughput on a real broker, beside its peers: python -m bench.worker"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import fqn_worker
from bench import formats, harness
from bench.harness import Cluster, NoiseFleet, Run
from tests.support.site import Site

SENSORS = 1000
WINDOW = 201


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


def worker(site: Site, *flags: object) -> tuple[Run, float]:
    """A new group's run over the site's input, and the share of its readings that it flagged."""
    with harness.same_input(site) as own:
        process, run = harness.start_on_backlog(own, *flags)
        return run, process.metric("fqn_outliers_total") / process.metric("fqn_readings_total")


def row(name: str, run: Run, comparison: str = "") -> None:
    print(f"| {name} | {run.rate:,.0f} | {run.cpu_nanoseconds:,.0f} | {comparison} |", flush=True)


def against_peers(cluster: Cluster, records: int, repeats: int, quix: str | None) -> Run:
    site = cluster.new_site()
    NoiseFleet(SENSORS).send(site, records)
    worker(site)  # Warms the broker's JVM for everyone.
    bare_runs, our_runs = [], []
    for _ in range(repeats):
        bare_runs.append(peer(sys.executable, "bare", site, str(records), records=records))
        our_runs.append(worker(site)[0])
    bare, ours = harness.median(bare_runs), harness.median(our_runs)
    shares = [run.rate / other.rate for run, other in zip(our_runs, bare_runs, strict=True)]
    row("Bare confluent-kafka loop", bare)
    spread = f"{min(shares):.0%} to {max(shares):.0%} by run"
    row("**fqn-worker**", ours, f"**{ours.rate / bare.rate:.0%}** of the bare loop ({spread})")
    for name, flags in (("Quix Streams", []), ("Quix Streams without a kernel", ["--no-kernel"])):
        if quix:
            group, some = f"quix-{len(flags)}", records // 5
            run = peer(quix, "quix", site, group, str(some), *flags, records=some)
            row(name, run, f"the worker is **{ours.rate / run.rate:.1f}x** as fast")
        else:
            print(f"| {name} | not run: give --quix-python | | |")
    run, _ = worker(site, "--repartition")
    row("With `--repartition`", run, f"{run.rate / ours.rate:.0%} of the default")
    return ours


def many_sensors(cluster: Cluster, records: int, sensors: int, default: Run) -> None:
    fleet = NoiseFleet(sensors)
    with cluster.new_site() as site:
        fleet.send(site, WINDOW * sensors)
        process, _ = harness.start_on_backlog(site, *harness.LONG_SESSION)
        run = harness.resume_on_backlog(site, process, fleet, records)
    row(
        f"{sensors:,} sensors, windows full",
        run,
        f"**{run.rate / default.rate:.0%}** of the default",
    )


def many_outliers(cluster: Cluster, records: int, default: Run) -> None:
    site = cluster.new_site()
    NoiseFleet(SENSORS, wild=0.262).send(site, records)
    run, share = worker(site)
    row(f"{share:.0%} outliers", run, f"{run.rate / default.rate:.0%} of the default")


def other_formats(cluster: Cluster, records: int, default: Run) -> None:
    with formats.cases() as cases:
        for case in cases[1:]:
            site = cluster.new_site()
            slow = "number" not in case.name and "double" not in case.name and case.settings
            NoiseFleet(SENSORS, make=case.make).send(site, records // 5 if slow else records)
            config = site.directory / f"{site.group}.yaml"
            config.write_text(json.dumps(case.settings))
            run, _ = worker(site, "--config", config)
            row(f"Format: {case.name}", run, f"{run.rate / default.rate:.0%} of the default")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=9, help="of the worker and the bare loop")
    parser.add_argument("--many-sensors", type=int, default=100_000, help="0 leaves that out")
    parser.add_argument("--no-formats", action="store_true")
    parser.add_argument("--quix-python", help="a Python that has quixstreams, numpy and cffi")
    arguments = parser.parse_args()
    records = arguments.records
    print("| Run | Records/s | CPU ns a record | Comparison |\n|---|--:|--:|---|")
    with harness.start() as cluster:
        default = against_peers(cluster, records, arguments.repeats, arguments.quix_python)
        if arguments.many_sensors:
            many_sensors(cluster, records, arguments.many_sensors, default)
        many_outliers(cluster, records, default)
        if not arguments.no_formats:
            other_formats(cluster, records, default)


if __name__ == "__main__":
    main()
