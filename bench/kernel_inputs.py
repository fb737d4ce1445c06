"""The kernel beyond the paper's experiment: other signals, sizes, CPUs and libraries."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.robust.scale import qn_scale

import fqn_worker as fqn
from bench.distributions import HOSTILE, PAPER, SIGNALS, Series, draw
from bench.kernel_paper import (
    AUTHORS,
    DEFAULT_TIES,
    DETECT,
    PAPER_METHOD,
    ROLLING,
    Rates,
    our_rates,
)
from bench.kernel_peers import Peer
from bench.kernel_timing import best_seconds, print_table, rate, ratio
from fqn_worker.binding.kernel import INSTRUCTION_SETS, Bank, InstructionSet
from fqn_worker.datatypes.rule import Rule


def _report_series(
    title: str, series: Mapping[str, Series], w: int, peer: Peer | None
) -> list[Rates]:
    columns = [*([AUTHORS] if peer else []), PAPER_METHOD, ROLLING, DETECT]
    measured = {
        name: our_rates(x, w, paper_updates=5_000_000 // w)
        | ({AUTHORS: peer.rate(x, w)} if peer else {})
        for name, x in series.items()
    }
    print_table(
        f"{title}: updates a second, w = {w:,}",
        ["Input", *columns, "`detect` ratio"],
        (
            [name, *(rate(rates[c]) for c in columns), ratio(rates[DETECT] / rates[columns[0]])]
            for name, rates in measured.items()
        ),
    )
    return list(measured.values())


def report_other_inputs(updates: int, peer: Peer | None, data: Path | None) -> list[Rates]:
    signals = {name: draw(name, updates + 1000) for name in SIGNALS}
    measured = _report_series("Drifting and quantised signals", signals, 500, peer)
    if data:
        paths = sorted((data / "nab").glob("*.csv"))
        nab = {path.stem: np.loadtxt(path, delimiter=",", skiprows=1, usecols=1) for path in paths}
        measured += _report_series("Real series from NAB", nab, 100, peer)
    names = ("normal", "log-normal", "Poisson")
    wide = {name: draw(name, updates + 10_000) for name in names}
    return measured + _report_series("A wide window", wide, 5000, peer)


def report_worst_cases(updates: int, measured: list[Rates]) -> None:
    def cost_of_fast(name: str, w: int) -> float:
        x = draw(name, updates // 20 + 2 * w)
        fast = best_seconds(lambda: fqn.rolling(x, w))
        return fast / best_seconds(lambda: fqn.rolling(x, w, method="paper"))

    costs = {
        'Default ties over `ties="paper"`, worst input above': max(
            rates[DETECT] / rates[DEFAULT_TIES] for rates in measured
        )
    }
    for name in HOSTILE:
        label = f'`rolling`, fast over `method="paper"`: {name}'
        costs[label] = max(cost_of_fast(name, w) for w in (100, 500))
    print_table(
        "Worst cases",
        ["Time", "Measured", "Limit"],
        ([label, ratio(c), "2x" if c <= 2 else "2x, missed"] for label, c in costs.items()),
    )


def _detect(isa: InstructionSet, x: Series) -> None:
    bank = Bank(isa=isa)
    bank.push_series(bank.add(Rule(500, ties="paper")), x, np.arange(len(x)))


def _roll(isa: InstructionSet, x: Series) -> None:
    bank = Bank(isa=isa)
    bank.roll(bank.add(Rule(500)), x)


def report_instruction_sets(updates: int) -> None:
    series = [draw(name, updates + 1000) for name in PAPER]
    print_table(
        "Instruction sets: updates a second, w = 500, geometric mean",
        ["Loops", "Qn at every step", "Outliers only"],
        (
            [isa]
            + [
                rate(updates / geometric_mean(best_seconds(partial(call, isa, x)) for x in series))
                for call in (_roll, _detect)
            ]
            for isa in INSTRUCTION_SETS
        ),
    )


def _statsmodels_rows(updates: int) -> Iterator[list[str]]:
    for w in (100, 500):
        x = draw("normal", updates + 2 * w)
        windows = sliding_window_view(x, 2 * w + 1)[: updates // 200]
        theirs = len(windows) / best_seconds(partial(np.apply_along_axis, qn_scale, 1, windows))
        ours = updates / best_seconds(partial(fqn.rolling, x, w))
        yield [str(w), rate(theirs), rate(ours), ratio(ours / theirs)]


def report_statsmodels(updates: int) -> None:
    print_table(
        "statsmodels on each window: updates a second, normal noise",
        ["w", "`qn_scale`", "`rolling`", "Ratio"],
        _statsmodels_rows(updates),
    )
    x = draw("normal", 100 * updates)
    seconds = best_seconds(lambda: fqn.qn(x))
    print(f"\n`qn` of {len(x):,} normal values takes {seconds:.2f} s.")
