"""The flags that size the simulated fleet, shared by `demo` and `simulate`."""

import argparse
import math
from collections.abc import Callable

MAX_SENSORS = 1_000_000


def bounded(kind: type[float] | type[int], low: float, high: float) -> Callable[[str], float]:
    """An argparse type: a number from `low` to `high`."""

    def parse(text: str) -> float:
        try:
            number = kind(text)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            what = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is not {what} from {low:,} to {high:,}")
        return number

    return parse


def add_fleet_arguments(parser: argparse.ArgumentParser, sensors: int, rate: int) -> None:
    group = parser.add_argument_group("the simulated fleet")
    group.add_argument(
        "--sensors",
        type=bounded(int, 1, MAX_SENSORS),
        default=sensors,
        metavar="N",
        help=f"The size of the simulated fleet. Default: {sensors}.",
    )
    group.add_argument(
        "--rate",
        type=bounded(float, 0, 10**9),
        default=rate,
        metavar="R",
        help=f"Records a second, in all; 0 is as fast as possible. Default: {rate}.",
    )
    group.add_argument(
        "--seed",
        type=bounded(int, 0, 2**32),
        default=0,
        metavar="N",
        help="One seed gives the same values every time. Default: 0.",
    )
