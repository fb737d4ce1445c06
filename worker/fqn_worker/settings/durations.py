"""Lengths of time as users write them."""

import argparse
import re
import time
from datetime import UTC, datetime
from typing import Annotated

from pydantic import BeforeValidator, Field

_SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400}


def _seconds(value: object) -> object:
    if not isinstance(value, str):
        return value
    found = re.fullmatch(r"\s*([0-9]*\.?[0-9]+)\s*(ms|s|m|h|d)?\s*", value)
    if not found:
        raise ValueError("must be seconds, or a duration such as 200ms, 10s, 5m, 1h or 30d")
    return float(found[1]) * _SECONDS_IN[found[2] or "s"]


Duration = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_seconds)]


def moment(text: str) -> int:
    """An argparse type: a duration before now, or an ISO 8601 time. In epoch milliseconds."""
    try:
        seconds = time.time() - float(str(_seconds(text)))
    except ValueError:
        try:
            given = datetime.fromisoformat(text)
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"{text!r} is no duration such as 90s, 2h or 7d, and no time such as "
                "2026-01-05T10:00Z"
            ) from None
        seconds = given.replace(tzinfo=given.tzinfo or UTC).timestamp()
    return int(1000 * max(seconds, 0))
