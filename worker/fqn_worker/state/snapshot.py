"""One sensor's record in the state topic. docs/state-format.md gives the bytes."""

import math
import struct
from dataclasses import replace
from functools import lru_cache

import msgspec

from fqn_worker.binding.kernel import max_dump_size
from fqn_worker.binding.monitors import MONITOR_BYTES
from fqn_worker.datatypes.alerts import AlertRule
from fqn_worker.datatypes.rule import Direction, Mode, Rule, Ties
from fqn_worker.datatypes.transform import ANY_VALUE, LastTotal, Transform, ValidRange
from fqn_worker.detection import Alert, Policy, alerts
from fqn_worker.detection.sensor import Sensor
from fqn_worker.state.envelope import Corrupt, seal, unseal, version_of
from fqn_worker.text import sensor_text

PREFIX = b"s"

# Stored by position: only ever append to these.
_MODES: tuple[Mode, ...] = ("centered", "trailing")
_TIES: tuple[Ties, ...] = ("resolution", "paper")
_DIRECTIONS: tuple[Direction, ...] = ("both", "high", "low")

_POLICY = struct.Struct("<IIddBBB")
_HEAD = struct.Struct(f"<qq{_POLICY.size}s?q16s")
_LENGTH = struct.Struct("<I")


class _Alerts(msgspec.Struct, array_like=True):
    threshold: float
    warm_up: int
    silence: float | None
    monitor: bytes
    open: tuple[Alert, ...]


class _Additions(msgspec.Struct, omit_defaults=True):
    """What format 2 adds. A snapshot that has none of it is written in format 1."""

    alerts: _Alerts | None = None
    valid_range: ValidRange | None = None
    transform: Transform = "auto"
    last_total: LastTotal | None = None


_read_additions = msgspec.msgpack.Decoder(_Additions).decode


class Snapshot(msgspec.Struct, frozen=True, gc=False):
    sensor: Sensor
    next_offset: int
    """The window includes every record before this offset, and none from it on."""
    last_seen: int
    window: bytes
    monitor: bytes = b""
    last_total: LastTotal | None = None


def key_of(name: bytes) -> bytes:
    return PREFIX + name


def largest_size(half_window: int, name_bytes: int, with_alerts: bool = False) -> int:
    """An upper bound on a snapshot's key and value together.

    A range and a counter add 100 bytes at most. Those fit in what is allowed for Kafka's framing,
    so a topic that was made to measure before they were set need not grow.
    """
    size = len(PREFIX) + name_bytes + len(seal(b"", b"")) + _HEAD.size + max_dump_size(half_window)
    return size + with_alerts * (MONITOR_BYTES + 2 * alerts.LARGEST_BESIDES_NAME)


def write(snapshot: Snapshot) -> tuple[bytes, bytes]:
    """The record's key and value."""
    sensor, window = snapshot.sensor, snapshot.window
    policy, adds_nothing = _write_policy(sensor.policy)
    incident = bytes.fromhex(sensor.incident)
    head = _HEAD.pack(
        snapshot.next_offset,
        snapshot.last_seen,
        policy,
        bool(incident),
        sensor.last_outlier,
        incident,
    )
    key = PREFIX + sensor.name
    if adds_nothing and snapshot.last_total is None:
        return key, seal(key, head + window)
    added = msgspec.msgpack.encode(_additions(snapshot))
    return key, seal(key, head + _LENGTH.pack(len(added)) + added + window, version=2)


def read(key: bytes, value: bytes) -> Snapshot:
    """Raises Corrupt or NewerFormat. The kernel checks the window's bytes when it loads them."""
    body = unseal(key, value)
    if not key.startswith(PREFIX) or len(body) < _HEAD.size:
        raise Corrupt("it is not a snapshot")
    next_offset, last_seen, policy, has_incident, last_outlier, incident = _HEAD.unpack_from(body)
    name = key.removeprefix(PREFIX)
    sensor = Sensor(name, _read_policy(policy), incident.hex() * has_incident, last_outlier)
    rest = body[_HEAD.size :]
    if version_of(value) == 1:
        return Snapshot(sensor, next_offset, last_seen, rest)
    try:
        end = _LENGTH.size + _LENGTH.unpack_from(rest)[0]
        snapshot = Snapshot(sensor, next_offset, last_seen, rest[end:])
        return _with_additions(snapshot, _read_additions(rest[_LENGTH.size : end]))
    except (struct.error, msgspec.DecodeError, ValueError, RecursionError) as error:
        raise Corrupt(f"what it holds beside its window is impossible: {error}") from None


def _additions(snapshot: Snapshot) -> _Additions:
    sensor, policy = snapshot.sensor, snapshot.sensor.policy
    additions = _Additions(transform=policy.transform, last_total=snapshot.last_total)
    if policy.valid_range != ANY_VALUE:
        additions.valid_range = policy.valid_range
    if rule := policy.alerts:
        nameless = tuple(msgspec.structs.replace(alert, sensor="") for alert in sensor.alerts)
        additions.alerts = _Alerts(
            rule.threshold, rule.warm_up, rule.silence, snapshot.monitor, nameless
        )
    return additions


def _with_additions(snapshot: Snapshot, additions: _Additions) -> Snapshot:
    sensor = snapshot.sensor
    if saved := additions.alerts:
        sensor.policy = _with_alerts(sensor.policy, saved.threshold, saved.warm_up, saved.silence)
        name = sensor_text(sensor.name) if saved.open else ""
        sensor.alerts = tuple(msgspec.structs.replace(alert, sensor=name) for alert in saved.open)
        snapshot = msgspec.structs.replace(snapshot, monitor=saved.monitor)
    valid_range = additions.valid_range or ANY_VALUE
    sensor.policy = _with_transform(sensor.policy, valid_range, additions.transform)
    if (last := additions.last_total) and not (
        math.isfinite(last.value) and -(2**63) <= last.time < 2**63
    ):
        raise ValueError(f"no counter has stood at {last.value} at time {last.time}")
    return msgspec.structs.replace(snapshot, last_total=last)


@lru_cache(maxsize=1024)
def _with_transform(policy: Policy, valid_range: ValidRange, transform: Transform) -> Policy:
    if not valid_range[0] <= valid_range[1]:
        raise ValueError(f"{valid_range} is no range")
    return replace(policy, valid_range=valid_range, transform=transform)


@lru_cache(maxsize=1024)
def _with_alerts(policy: Policy, threshold: float, warm_up: int, silence: float | None) -> Policy:
    return replace(policy, alerts=AlertRule(threshold, warm_up, silence, policy.direction))


@lru_cache(maxsize=1024)
def _write_policy(policy: Policy) -> tuple[bytes, bool]:
    """The part that format 1 has, and whether that is all of it."""
    rule = policy.rule
    packed = _POLICY.pack(
        rule.half_window,
        policy.hold_off,
        rule.threshold,
        rule.min_scale,
        _MODES.index(rule.mode),
        _TIES.index(rule.ties),
        _DIRECTIONS.index(policy.direction),
    )
    return packed, policy == Policy(rule, policy.direction, policy.hold_off)


@lru_cache(maxsize=1024)
def _read_policy(packed: bytes) -> Policy:
    half_window, hold_off, threshold, min_scale, mode, ties, direction = _POLICY.unpack(packed)
    try:
        rule = Rule(half_window, threshold, _MODES[mode], _TIES[ties], min_scale)
        return Policy(rule, _DIRECTIONS[direction], hold_off)
    except (IndexError, ValueError) as error:
        raise Corrupt(f"its rule is impossible: {error}") from None
