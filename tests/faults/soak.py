"""`make soak`: strike workers with faults, and hold their output to an undisturbed worker's.

With no part named, it runs all three.
"""

import argparse
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter

from tests.faults import soak_broker, soak_cluster, sweep

PARTS = {
    "one-broker": (soak_broker.run, "kills, freezes and scaling on one broker"),
    "sweep": (sweep.run, "each kind of request is dropped, ignored, failed and late"),
    "cluster": (soak_cluster.run, "restarts, crashes and reassignment on three brokers"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, (_, meaning) in PARTS.items():
        parser.add_argument(
            f"--{name}", dest="parts", action="append_const", const=name, help=meaning
        )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, help="default: 2 on one broker, else 1")
    parser.add_argument("-k", default="", metavar="TEXT", help="only faults with this in the name")
    arguments = parser.parse_args()
    options = {"containing": arguments.k} | (
        {"rounds": arguments.rounds} if arguments.rounds else {}
    )

    directory, totals, summary = tempfile.mkdtemp(prefix="fqn-soak-"), Counter(), []
    for name in dict.fromkeys(arguments.parts or PARTS):
        began = time.monotonic()
        try:
            counts = PARTS[name][0](directory, arguments.seed, **options)
        except Exception:
            traceback.print_exc()
            counts = {"failures": 1}
        summary.append(f"{name}, {(time.monotonic() - began) / 60:.1f} minutes: {dict(counts)}")
        totals.update(counts)
    print("", *summary, sep="\n")
    print(f"Seed {arguments.seed}: {totals['faults']} faults made no difference.")
    if totals["failures"]:
        sys.exit(f"{totals['failures']} FAILED. The workers' and brokers' logs are in {directory}")
    shutil.rmtree(directory)
    if not totals["faults"]:
        sys.exit(f"no fault has {arguments.k!r} in its name")


if __name__ == "__main__":
    main()
