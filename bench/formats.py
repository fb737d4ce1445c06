"""How fast each input format decodes, on one core and without Kafka: python -m bench.formats"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bench.cases import START_MS, Case, cases
from fqn_worker.datatypes.readings import Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import Decoder, make_decoder
from fqn_worker.settings import InputSettings
from fqn_worker.state.aliases import Aliases

READINGS = 5000
SENSORS = 250
"""Of one partition."""


def _records(keyed: list[tuple[bytes, bytes]]) -> Records:
    times = np.arange(START_MS, START_MS + len(keyed), dtype=np.int64)
    keys, values = zip(*keyed, strict=True)
    return Records.of(keys, values, times, times, may_have_header=lambda _: False)


def make_records(case: Case, decoder: Decoder, decimals: int = 3) -> Records:
    """With the births that explain them, if the format has any."""
    values = np.random.default_rng(1).normal(21.5, 2.0, READINGS).round(decimals)
    devices = [f"sensor-{number}" for number in range(SENSORS // case.size)]
    rows = enumerate(values.reshape(-1, case.size).tolist())
    named = ((devices[row % len(devices)], own, START_MS + row) for row, own in rows)
    records = _records([(case.key(row[0]), case.pack(*row)) for row in named])
    if case.birth is None:
        return records
    aliases = Aliases(max_sensors=SENSORS, max_bytes=2**20, ttl_seconds=0)
    for each in (_records(list(map(case.birth, devices))), records):
        births, _ = aliases.learn(decoder.messages(each), *[each.timestamps] * 3)
    return replace(records, births=births)


def measure(decode: Callable[[Records], Decoded], records: Records, seconds: float) -> float:
    """The median CPU time of a batch, in nanoseconds a reading."""
    if len((decoded := decode(records)).readings) != READINGS:
        raise RuntimeError(f"readings were lost: {decoded.rejects[:1]}")
    costs: list[int] = []
    while len(costs) < 3 or sum(costs) < seconds * 1e9:
        start = time.thread_time_ns()
        decode(records)
        costs.append(time.thread_time_ns() - start)
    return float(np.median(costs)) / READINGS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.3, help="CPU time for each figure")
    seconds = parser.parse_args().seconds
    print("| Format | C, ns a reading | With 17-digit values | Python | Python against C |")
    print("|---|--:|--:|--:|--:|")
    with cases() as every_case:
        for case in every_case:
            decoder = make_decoder(InputSettings.model_validate(case.settings))
            short, long = (make_records(case, decoder, decimals) for decimals in (3, 15))
            fast, precise = (measure(decoder.decode, each, seconds) for each in (short, long))
            slow = measure(decoder.decode_in_python, short, seconds)
            figures = f"{fast:,.0f} | {precise:,.0f} | {slow:,.0f} | {slow / fast:.0f}x"
            print(f"| {case.name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
