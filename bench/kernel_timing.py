"""How the kernel's benchmarks time a call and print a table."""

import time
from collections.abc import Callable, Iterable, Sequence

RUNS = 3
PATIENCE_SECONDS = 0.5


def best_seconds(call: Callable[[], object]) -> float:
    """The least CPU time of three calls. A slow call is its own average, and is not repeated."""
    times: list[float] = []
    while len(times) < RUNS and sum(times) < PATIENCE_SECONDS:
        start = time.thread_time()
        call()
        times.append(time.thread_time() - start)
    return min(times)


def rate(updates_a_second: float) -> str:
    return f"{float(f'{updates_a_second:.3g}'):,.0f}"


def ratio(value: float) -> str:
    return f"{value:,.0f}x" if value >= 10 else f"{value:.2f}x"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Markdown, a row at a time as they are measured."""
    print(f"\n### {title}\n")
    print(f"| {' | '.join(header)} |")
    print("|---|" + "--:|" * (len(header) - 1))
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
