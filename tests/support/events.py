"""Readings to send, and the events that brute force says they must give."""

import json
import math
from importlib.resources import files

import numpy as np
from jsonschema import Draft202012Validator

from tests.support.brute import brute_detect, brute_judge

SCHEMA = json.loads(files("fqn_worker.detection").joinpath("event.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
NUMBERS = ("index", "value", "median", "qn", "scale", "score")


def fleet(sensors, length, seed=0):
    """Heavy-tailed series, so that even short ones have outliers."""
    random = np.random.default_rng(seed)
    return {f"s{number}": random.standard_t(2, length) for number in range(sensors)}


def records(series, start=0, stop=None):
    """The series interleaved as (key, value) in the default format."""
    stop = stop or max(map(len, series.values()))
    return [
        (name, json.dumps({"value": float(values[position])}))
        for position in range(start, stop)
        for name, values in series.items()
        if position < len(values)
    ]


def expected(series, **rule):
    """(sensor, index, value, median, qn, scale, score) by sensor, then index."""
    return [
        (name, *(None if number != number else number for number in row))
        for name in sorted(series)
        for row in zip(*(c.tolist() for c in brute_detect(series[name], **rule)), strict=True)
    ]


def numbers(events):
    """Events in the shape of `expected`."""
    return [(event["sensor"], *(event[name] for name in NUMBERS)) for event in events]


def expected_of_all(series, **rule):
    """As `expected`, for every judged reading, and with (outlier, clean) added."""
    rows = []
    for name in sorted(series):
        judged, flagged = brute_judge(series[name], **rule)
        columns = (*judged, flagged, np.where(flagged, judged.median, judged.value))
        for row in zip(*(column.tolist() for column in columns), strict=True):
            rows.append((name, *(number if math.isfinite(number) else None for number in row)))
    return rows


def verdicts(events):
    """Events in the shape of `expected_of_all`."""
    return [tuple(map(event.get, ("sensor", *NUMBERS, "outlier", "clean"))) for event in events]
