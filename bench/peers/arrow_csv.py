"""What a data scientist would write in place of `fqn-worker detect`. Prints the count of outliers.

python -m bench.peers.arrow_csv FILE [--day-first]
"""

import sys

import numpy as np
import pyarrow as pa
from pyarrow import csv

import fqn_worker as fqn


def main(path: str, day_first: bool) -> None:
    local = csv.ConvertOptions(timestamp_parsers=["%d/%m/%Y %H:%M:%S"])
    table = csv.read_csv(path, convert_options=local if day_first else None)
    if not pa.types.is_timestamp(table["timestamp"].type):
        raise SystemExit("the times were not read")
    sensors = table["sensor"].combine_chunks().dictionary_encode().indices.to_numpy()
    values = table["value"].to_numpy()[np.argsort(sensors, kind="stable")]
    series = np.split(values, np.bincount(sensors).cumsum()[:-1])
    print(sum(len(fqn.detect(each).index) for each in series))


if __name__ == "__main__":
    main(sys.argv[1], "--day-first" in sys.argv)
