"""Real series for tests, from the folder that FQN_TEST_DATA names.

It holds `nab/*.csv` (Numenta's NAB), `paper/*.csv` (the FQN paper's sets) and `expected.csv`.
"""

import os
from pathlib import Path

import numpy as np
import pytest


def skip_or_fail(reason):
    """Something that a test needs is missing: skip, except in CI, where nothing may go untested."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def data_folder():
    """The folder. Call it inside a test or fixture."""
    name = os.environ.get("FQN_TEST_DATA")
    if not name:
        skip_or_fail("FQN_TEST_DATA is not set; set it to the folder of test series")
    if not Path(name).is_dir():
        skip_or_fail(f"FQN_TEST_DATA names {name}, which is not a folder")
    return Path(name)


def read_series(name):
    """The values of a file of the folder, such as "nab/nyc_taxi.csv"."""
    lines = (data_folder() / name).read_text().splitlines()
    cells = [line.rsplit(",", 1)[-1] for line in lines if line]
    return np.array([float(cell) for cell in cells if cell != "value"])


def nab_series():
    """Every NAB series, by the stem of its file name."""
    paths = sorted((data_folder() / "nab").glob("*.csv"))
    return {path.stem: read_series(f"nab/{path.name}") for path in paths}
