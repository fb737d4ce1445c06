"""`make soak`: many faults in a seeded order, under every kind of group membership."""

import argparse
import random
import tempfile
import time
from collections import Counter

from tests.faults import faults
from tests.faults.proxy import proxied_broker
from tests.faults.trial import Setup, Trial

SETUPS = (
    Setup("classic"),
    Setup("kip-848"),
    Setup("classic", static=True),
    Setup("kip-848", static=True),
    Setup("classic", repartition=True),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2, help="of every fault, in each setup")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    began, totals = time.monotonic(), Counter()
    order = random.Random(arguments.seed)
    with (
        tempfile.TemporaryDirectory(prefix="fqn-soak-") as directory,
        proxied_broker(f"{directory}/broker") as (broker, proxy),
    ):
        for setup in SETUPS:
            plan = list(faults.ALL) * arguments.rounds
            order.shuffle(plan)
            with Trial(broker, proxy, directory, setup, arguments.seed) as trial:
                for fault in plan:
                    struck = time.monotonic()
                    fault(trial)
                    trial.settle()
                    print(
                        f"{setup}: {fault.__name__}, {time.monotonic() - struck:.1f} s", flush=True
                    )
                compared = {"faults": len(plan), **trial.verify()}
            print(f"{setup}: identical to an uninterrupted run: {compared}", flush=True)
            totals.update(compared)
    print(f"No difference in {(time.monotonic() - began) / 60:.0f} minutes: {dict(totals)}")


if __name__ == "__main__":
    main()
