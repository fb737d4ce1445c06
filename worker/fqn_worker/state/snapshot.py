"""One sensor's record in the state topic. docs/state-format.md gives the bytes."""

import struct
from functools import lru_cache
from typing import NamedTuple

from fqn_worker.binding.kernel import max_dump_size
from fqn_worker.datatypes.rule import Mode, Rule, Ties
from fqn_worker.detection import Policy
from fqn_worker.detection.detector import Sensor
from fqn_worker.settings.detection import Direction
from fqn_worker.state.envelope import Corrupt, seal, unseal

PREFIX = b"s"

# Stored by position: only ever append to these.
_MODES: tuple[Mode, ...] = ("centered", "trailing")
_TIES: tuple[Ties, ...] = ("resolution", "paper")
_DIRECTIONS: tuple[Direction, ...] = ("both", "high", "low")

_POLICY = struct.Struct("<IIddBBB")
_HEAD = struct.Struct(f"<qq{_POLICY.size}s?q16s")


class Snapshot(NamedTuple):
    sensor: Sensor
    next_offset: int
    """The window includes every record before this offset, and none from it on."""
    last_seen: int
    window: bytes


def key_of(name: bytes) -> bytes:
    return PREFIX + name


def largest_size(half_window: int, name_bytes: int) -> int:
    """An upper bound on a snapshot's key and value together."""
    return len(PREFIX) + name_bytes + len(seal(b"", b"")) + _HEAD.size + max_dump_size(half_window)


def write(snapshot: Snapshot) -> tuple[bytes, bytes]:
    """The record's key and value."""
    sensor = snapshot.sensor
    head = _HEAD.pack(
        snapshot.next_offset,
        snapshot.last_seen,
        _write_policy(sensor.policy),
        bool(sensor.incident),
        sensor.last_outlier,
        bytes.fromhex(sensor.incident),
    )
    key = key_of(sensor.name)
    return key, seal(key, head + snapshot.window)


def read(key: bytes, value: bytes) -> Snapshot:
    """Raises Corrupt or NewerFormat. The kernel checks the window's bytes when it loads them."""
    body = unseal(key, value)
    if not key.startswith(PREFIX) or len(body) < _HEAD.size:
        raise Corrupt("it is not a snapshot")
    next_offset, last_seen, policy, has_incident, last_outlier, incident = _HEAD.unpack_from(body)
    name = key.removeprefix(PREFIX)
    sensor = Sensor(name, _read_policy(policy), incident.hex() * has_incident, last_outlier)
    return Snapshot(sensor, next_offset, last_seen, body[_HEAD.size :])


@lru_cache(maxsize=1024)
def _write_policy(policy: Policy) -> bytes:
    rule = policy.rule
    return _POLICY.pack(
        rule.half_window,
        policy.hold_off,
        rule.threshold,
        rule.min_scale,
        _MODES.index(rule.mode),
        _TIES.index(rule.ties),
        _DIRECTIONS.index(policy.direction),
    )


@lru_cache(maxsize=1024)
def _read_policy(packed: bytes) -> Policy:
    half_window, hold_off, threshold, min_scale, mode, ties, direction = _POLICY.unpack(packed)
    try:
        rule = Rule(half_window, threshold, _MODES[mode], _TIES[ties], min_scale)
        return Policy(rule, _DIRECTIONS[direction], hold_off)
    except (IndexError, ValueError) as error:
        raise Corrupt(f"its rule is impossible: {error}") from None
