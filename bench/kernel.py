"""Times the kernel on one thread, prints Markdown tables and redraws the plot.

Run it as `python -m bench.kernel`. Without the authors' program, ratios are to method="paper".
"""

import argparse
import os
import platform
import re
import sys
from pathlib import Path

from bench import kernel_inputs
from bench.kernel_fleet import report_fleets
from bench.kernel_paper import AUTHORS, HALF_WINDOWS, NUNKESSER, report_experiment, run_experiment
from bench.kernel_peers import Peer, PeerError
from bench.kernel_plot import draw_plot
from bench.kernel_timing import RUNS
from bench.library import report_library
from fqn_worker.binding.kernel import INSTRUCTION_SETS

UPDATES = 100_000
PEER_SECONDS = 0.3
PLOT = Path(__file__).parents[1] / "docs/images/kernel.png"


def _existing(name: str) -> Path:
    if not Path(name).exists():
        raise argparse.ArgumentTypeError(f"{name} does not exist")
    return Path(name).resolve()


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.kernel", description=__doc__)
    for flag, variable, meaning in [
        ("--peer", "BENCH_PEER", "the authors' FQN program"),
        ("--nunkesser", "BENCH_NUNKESSER", "the authors' Nunkesser program"),
        ("--data", "FQN_TEST_DATA", "a folder with real series in nab/*.csv"),
    ]:
        default = os.environ.get(variable) or None
        parser.add_argument(flag, type=_existing, default=default, help=f"{meaning} (${variable})")
    parser.add_argument(
        "--plot",
        type=Path,
        help="where to draw the plot (default: the docs' own, after a full run with --peer)",
    )
    parser.add_argument("--quick", action="store_true", help="a twentieth of the work, as a check")
    return parser.parse_args()


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()


def main() -> None:
    options = _options()
    share = 20 if options.quick else 1
    updates, seconds = UPDATES // share, PEER_SECONDS / share
    peers = {}
    if options.peer:
        peers[AUTHORS] = Peer(options.peer, "FQN", seconds, RUNS)
    if options.nunkesser:
        peers[NUNKESSER] = Peer(options.nunkesser, "Nunkesser", seconds, runs=1)
    print(
        f"{_processor()}, {INSTRUCTION_SETS[-1]} loops, Python {platform.python_version()}, "
        f"{updates:,} updates a case.",
        flush=True,
    )

    experiment = run_experiment(updates, peers)
    report_experiment(experiment)
    if plot := options.plot or (PLOT if options.peer and not options.quick else None):
        draw_plot(experiment, HALF_WINDOWS, plot)
    others = kernel_inputs.report_other_inputs(updates, peers.get(AUTHORS), options.data)
    kernel_inputs.report_worst_cases(updates, [*experiment.values(), *others])
    kernel_inputs.report_instruction_sets(updates)
    kernel_inputs.report_statsmodels(updates)
    report_library(updates)
    report_fleets(largest=100_000 // share)


if __name__ == "__main__":
    try:
        main()
    except PeerError as error:
        sys.exit(f"error: {error}")
