"""What the library's calls cost for each value: python -m bench.library"""

from collections.abc import Callable

import numpy as np

import fqn_worker as fqn
from bench.kernel_timing import best_seconds, print_table

VALUES = 100_000


def _push_each(values: list[float]) -> None:
    push = fqn.Window().push
    for value in values:
        push(value)


def report_library(length: int) -> None:
    x = np.random.default_rng(0).normal(size=length)
    values = x.tolist()
    calls: dict[str, Callable[[], object]] = {
        "`Window.push`, a number at a time": lambda: _push_each(values),
        "`detect`": lambda: fqn.detect(x),
        "`clean`": lambda: fqn.clean(x),
        "`rolling`": lambda: fqn.rolling(x),
    }
    rows = ([name, f"{best_seconds(call) / length * 1e9:,.0f}"] for name, call in calls.items())
    print_table("The library on normal noise, with the defaults", ["Call", "ns a value"], rows)


if __name__ == "__main__":
    report_library(VALUES)
