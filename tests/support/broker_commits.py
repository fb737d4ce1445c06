"""A group's commits, read afterwards from the brokers' own log, so that nothing polls meanwhile."""

import struct
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from tests.support.site import Site

_OFFSET_COMMIT_KEY = 1


class Commit(NamedTuple):
    time: float
    """Seconds since the epoch, when the coordinator took the offset."""
    offset: int


class Stall(NamedTuple):
    began: float
    ended: float


def read_commits(site: Site) -> dict[int, list[Commit]]:
    """By input partition: the commits that took effect and moved the offset on."""
    prefix = _OFFSET_COMMIT_KEY.to_bytes(2) + _string(site.group) + _string(site.input)
    commits: dict[int, list[Commit]] = defaultdict(list)
    for record in site.read("__consumer_offsets"):
        if record.key().startswith(prefix) and record.value():
            earlier = commits[int.from_bytes(record.key()[len(prefix) :][:4])]
            _version, offset = struct.unpack_from(">hq", record.value())
            if not earlier or offset > earlier[-1].offset:
                earlier.append(Commit(record.timestamp()[1] / 1000, offset))
    return dict(commits)


def gaps(commits: list[Commit]) -> list[Stall]:
    """The stalls of a partition that always has input waiting."""
    return [Stall(earlier.time, later.time) for earlier, later in pairwise(commits)]


def longest(stalls: list[Stall], began: float, ended: float) -> float:
    """The seconds of the longest stall that overlaps this time."""
    overlapping = (stall for stall in stalls if stall.ended > began and stall.began < ended)
    return max((stall.ended - stall.began for stall in overlapping), default=0.0)


def _string(text: str) -> bytes:
    return len(text.encode()).to_bytes(2) + text.encode()
