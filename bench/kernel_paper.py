"""The FQN paper's experiment: twelve distributions, w from 100 to 500, full windows."""

from collections.abc import Iterator, Mapping
from statistics import geometric_mean

import fqn_worker as fqn
from bench.distributions import PAPER, Series, draw
from bench.kernel_peers import Peer
from bench.kernel_timing import best_seconds, print_table, rate, ratio

HALF_WINDOWS = (100, 200, 300, 400, 500)

DETECT, ROLLING, PAPER_METHOD, DEFAULT_TIES = "detect", "rolling", 'method="paper"', "default ties"
AUTHORS, NUNKESSER = "Authors' FQN", "Authors' Nunkesser"

Rates = dict[str, float]
Experiment = dict[tuple[str, int], Rates]
"""Updates a second: by distribution and w, then by contender."""


def our_rates(x: Series, w: int, paper_updates: int | None = None) -> Rates:
    """Whole calls of the public functions, filling the window included."""
    start = x[: 2 * w + paper_updates] if paper_updates else x
    updates = len(x) - 2 * w
    paper_seconds = best_seconds(lambda: fqn.detect(start, w, ties="paper", method="paper"))
    return {
        DETECT: updates / best_seconds(lambda: fqn.detect(x, w, ties="paper")),
        DEFAULT_TIES: updates / best_seconds(lambda: fqn.detect(x, w)),
        ROLLING: updates / best_seconds(lambda: fqn.rolling(x, w)),
        PAPER_METHOD: (len(start) - 2 * w) / paper_seconds,
    }


def run_experiment(updates: int, peers: Mapping[str, Peer]) -> Experiment:
    experiment = {}
    for name in PAPER:
        for w in HALF_WINDOWS:
            x = draw(name, updates + 2 * w)
            theirs = {label: peer.rate(x, w) for label, peer in peers.items()}
            experiment[name, w] = our_rates(x, w) | theirs
    return experiment


def _target_rows(experiment: Experiment, baseline: str) -> Iterator[list[str]]:
    def ratios(contender: str, w: int) -> list[float]:
        return [experiment[name, w][contender] / experiment[name, w][baseline] for name in PAPER]

    slowest_paper = min(min(ratios(PAPER_METHOD, w)) for w in HALF_WINDOWS)
    for label, measured, target in [
        ("`detect`, w = 500, geometric mean", geometric_mean(ratios(DETECT, 500)), 150),
        ("`detect`, w = 500, worst distribution", min(ratios(DETECT, 500)), 40),
        ("`detect`, w = 100, geometric mean", geometric_mean(ratios(DETECT, 100)), 75),
        ("`rolling`, w = 500, geometric mean", geometric_mean(ratios(ROLLING, 500)), 100),
        ("`rolling`, w = 500, worst distribution", min(ratios(ROLLING, 500)), 35),
        ('`method="paper"`, worst distribution and w', slowest_paper, 1),
    ]:
        if baseline == AUTHORS:
            yield [
                label,
                ratio(measured),
                f"{target}x" + ("" if measured >= target else ", missed"),
            ]
        elif PAPER_METHOD not in label:
            yield [label, ratio(measured), "none: targets are against the authors' program"]


def report_experiment(experiment: Experiment) -> None:
    measured = next(iter(experiment.values()))
    baseline = AUTHORS if AUTHORS in measured else PAPER_METHOD
    print_table(
        f"Speed against {baseline}",
        ["Case", "Measured", "Target"],
        _target_rows(experiment, baseline),
    )
    columns = [c for c in (NUNKESSER, AUTHORS, PAPER_METHOD, ROLLING, DETECT) if c in measured]
    print_table(
        "Updates a second, w = 500",
        ["Distribution", *columns, "`detect` ratio"],
        (
            [name, *(rate(rates[c]) for c in columns), ratio(rates[DETECT] / rates[baseline])]
            for (name, w), rates in experiment.items()
            if w == 500
        ),
    )
