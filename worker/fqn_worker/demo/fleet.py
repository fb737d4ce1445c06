"""A simulated plant: sensors that drift, cycle and hiss, with faults injected at random."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

NOISE_TO_SWING = 1 / 8
GAP_SHARE = 1e-4
_BURST_SHARE = 0.25
_LONGEST_BURST = 6
_PERIODS = (4_000, 12_000)
"""In readings: slow beside a window, as a day is beside a few minutes."""


@dataclass(frozen=True, slots=True)
class SensorType:
    machine: str
    quantity: str
    level: float
    noise: float
    decimals: int


SENSOR_TYPES = (
    SensorType("boiler", "temperature", 78.0, 0.25, 2),
    SensorType("pump", "pressure", 4.2, 0.02, 3),
    SensorType("motor", "vibration", 2.8, 0.06, 3),
    SensorType("store", "humidity", 46.0, 0.5, 1),
    SensorType("feeder", "current", 120.0, 1.2, 1),
)


@dataclass(frozen=True, slots=True)
class Samples:
    """Readings in the order in which they are sent."""

    sensors: list[bytes]
    values: NDArray[np.float64]
    """NaN where the sensor sent no value."""
    faulty: NDArray[np.bool_]


class Fleet:
    """Its sensors take turns. One seed gives one stream, however that is cut."""

    def __init__(self, sensors: int, fault_share: float, seed: int = 0) -> None:
        self._random = random = np.random.default_rng(seed)
        kinds = [SENSOR_TYPES[number % len(SENSOR_TYPES)] for number in range(sensors)]
        self.names = [
            f"{kind.machine}-{number // len(SENSOR_TYPES) + 1:02}/{kind.quantity}".encode()
            for number, kind in enumerate(kinds)
        ]
        self._fault_share = fault_share
        self._level = np.array([kind.level for kind in kinds]) * random.uniform(0.9, 1.1, sensors)
        self._noise = np.array([kind.noise for kind in kinds])
        self._steps = np.array([10.0**kind.decimals for kind in kinds])
        self._speed = 2 * np.pi / random.uniform(*_PERIODS, sensors)
        self._phase = random.uniform(0, 2 * np.pi, sensors)
        self._fault_left = np.zeros(sensors, np.int64)
        self._fault_size = np.zeros(sensors)
        self._round = 0
        self._sent = 0
        self._values = np.empty(0)
        self._faulty = np.empty(0, bool)

    def take(self, count: int) -> Samples:
        rounds = [(self._values, self._faulty)]
        missing = count - len(self._values)
        rounds += [self._next_round() for _ in range(-(-missing // len(self.names)))]
        values, faulty = (np.concatenate(column) for column in zip(*rounds, strict=True))
        self._values, self._faulty = values[count:], faulty[count:]
        turns = range(self._sent, self._sent + count)
        self._sent += count
        sensors = [self.names[turn % len(self.names)] for turn in turns]
        return Samples(sensors, values[:count], faulty[:count])

    def _next_round(self) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        random, size = self._random, len(self.names)
        chance = random.random(size)
        for sensor in np.flatnonzero(chance < self._fault_share):
            burst = random.random() < _BURST_SHARE
            self._fault_left[sensor] = random.integers(2, _LONGEST_BURST + 1) if burst else 1
            self._fault_size[sensor] = random.choice((-1, 1)) * random.uniform(10, 22)
        faulty = self._fault_left > 0
        self._fault_left -= faulty
        cycle = np.sin(self._phase + self._speed * self._round) / NOISE_TO_SWING
        self._round += 1
        deviation = cycle + random.standard_normal(size) + self._fault_size * faulty
        values = np.round((self._level + self._noise * deviation) * self._steps) / self._steps
        values[(chance > 1 - GAP_SHARE) & ~faulty] = np.nan
        return values, faulty
