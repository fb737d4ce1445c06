"""Makes small tables, and reads them."""

import random
from collections import Counter
from datetime import datetime, timedelta

from tests.files.reading import read

START = datetime(2025, 3, 14, 10)


def at(minutes, form="%Y-%m-%dT%H:%M:%SZ"):
    return (START + timedelta(minutes=minutes)).strftime(form)


def level(base, n):
    return round(base + random.Random(n * 7 + base).uniform(0, 1), 2)


def table(header, rows, **given):
    return read("\n".join([header, *rows]) + "\n", stored=True, **given)


def counts(result):
    assert not result.bad
    return Counter(result.sensors)
