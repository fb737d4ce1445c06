"""From a reading's send to its event, and the cost of doing nothing: python -m bench.latency"""

import argparse
import json
import math
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
from confluent_kafka import Consumer, TopicPartition

from bench import harness, produce_requests
from bench.harness import NoiseFleet
from tests.support.site import Site
from tests.support.worker import WorkerProcess

SENSORS = 1000
HALF_WINDOW = 100
WARM_UP_SECONDS = 5
REQUEST_SECONDS = 0.01
LEAST_RATE = 25_000
"""Enough to fill the windows in the first half of a run."""


def encode(topic: str, rounds_each: int, count: int) -> list[bytes]:
    fleet, requests = NoiseFleet(SENSORS), []
    for _ in range(count):
        records = [
            r for _ in range(rounds_each) for r in zip(fleet.keys, fleet.round(), strict=True)
        ]
        shares = [
            records[partition :: harness.PARTITIONS] for partition in range(harness.PARTITIONS)
        ]
        requests.append(produce_requests.request(topic, shares))
    return requests


def latency(site: Site, worker: WorkerProcess, name: str, rate: float, seconds: float) -> None:
    rounds_each = math.ceil(rate * REQUEST_SECONDS / SENSORS)
    apart = rounds_each * SENSORS / rate
    requests = encode(site.input, rounds_each, round((seconds + WARM_UP_SECONDS) / apart))
    reading = {"group.id": "latency", "isolation.level": "read_committed", "fetch.wait.max.ms": 10}
    consumer = Consumer(site.config | reading)
    consumer.list_topics(site.output, timeout=30)
    consumer.assign([TopicPartition(site.output, n, 0) for n in site.partitions(site.output)])
    arrivals: list[tuple[float, bytes]] = []
    cpu = harness.cpu_seconds(worker)
    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(produce_requests.send_steadily, site.brokers, requests, apart)
        while True:
            finished = feeding.done() and site.caught_up()
            while (message := consumer.poll(0.5)) is not None:
                arrivals.append((time.time(), message.value() or b""))
            if finished:
                break
        sent = np.repeat(feeding.result(), rounds_each)
    busy = (harness.cpu_seconds(worker) - cpu) / (seconds + WARM_UP_SECONDS)
    consumer.close()
    counted = worker.metric("fqn_readings_total"), worker.metric("fqn_events_total")
    if counted != (len(sent) * SENSORS, len(arrivals)):
        raise RuntimeError("some readings or events never arrived")
    # The reading that decides an event is the one that completes its window.
    spans = [(sent[json.loads(event)["index"] + HALF_WINDOW], seen) for seen, event in arrivals]
    delays = [seen - began for began, seen in spans if began > sent[0] + WARM_UP_SECONDS]
    figures = " | ".join(f"{1000 * d:.0f}" for d in np.percentile(delays, [50, 99, 100]))
    print(f"| {name} | {rate:,.0f} | {len(delays):,} | {figures} | {busy:.0%} |", flush=True)


def idle(site: Site, worker: WorkerProcess, seconds: float) -> str:
    time.sleep(2)
    topics = (site.output, site.state, site.dead_letters, "__transaction_state")
    before, cpu = [site.ends(topic) for topic in topics], harness.cpu_seconds(worker)
    time.sleep(seconds)
    share = (harness.cpu_seconds(worker) - cpu) / seconds
    written = sum(
        sum(site.ends(topic).values()) - sum(ends.values())
        for topic, ends in zip(topics, before, strict=True)
    )
    return f"{share:.2%} of a core, {written} records written."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--records", type=int, default=1_500_000, help="to find the full load")
    arguments = parser.parse_args()
    with harness.start() as cluster:
        backlog = cluster.new_site()
        NoiseFleet(SENSORS).send(backlog, arguments.records)
        runs = []
        for _ in range(2):  # The first warms the broker.
            with harness.same_input(backlog) as site:
                runs.append(harness.start_on_backlog(site, environment=cluster.release)[1])
        full, idling = runs[-1].rate, []
        print(f"The released worker's full load: {full:,.0f} records/s.\n")
        print("| Worker | Records/s | Events | Median ms | p99 ms | Worst ms | Share of a core |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        workers = (("fqn-worker", None), ("Release 0.1.0", cluster.release))
        for share, (name, release) in product((0.05, 0.5), workers):
            with cluster.new_site() as site:
                worker = site.start(environment=release)
                worker.wait_for_metric("fqn_partitions", harness.PARTITIONS, state="running")
                latency(site, worker, name, max(share * full, LEAST_RATE), arguments.seconds)
                if share == 0.5:
                    idling.append(f"{name}: {idle(site, worker, arguments.seconds)}")
        print(f"\nIdle for {arguments.seconds:g} s.", *idling, sep="\n")


if __name__ == "__main__":
    main()
