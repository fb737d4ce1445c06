"""Rebuilds one sensor's window from the state topic and the input, as a restore would."""

import difflib
import re
from contextlib import closing
from dataclasses import dataclass, field

from fqn_worker.binding.kernel import Contents
from fqn_worker.detection.sensor import Sensor
from fqn_worker.errors import FqnError
from fqn_worker.kafka.clients import Partition, partition_name
from fqn_worker.live.reader import Reader
from fqn_worker.live.session import Session, Span, wait_for
from fqn_worker.loop.decoding import BatchDecoder
from fqn_worker.observe.computed import sensor_label
from fqn_worker.state import checkpoint, snapshot, tables
from fqn_worker.state.checkpoint import Checkpoint
from fqn_worker.state.envelope import Corrupt, NewerFormat
from fqn_worker.state.partition import PartitionState

_NEAREST = 5
_ESCAPE = re.compile(rb"\\(x[0-9a-f]{2}|[nrt])")
_SHORT = {b"n": b"\n", b"r": b"\r", b"t": b"\t"}

Stored = dict[bytes, bytes]


@dataclass(frozen=True, slots=True)
class Found:
    sensor: Sensor
    contents: Contents
    partition: Partition
    offset: int
    """The next after the last commit."""
    behind: int
    """How many offsets the partition has beyond that."""
    doubts: list[str]


@dataclass(slots=True)
class Lookup:
    found: list[Found] = field(default_factory=list)
    """One for each partition that has a window of the sensor, those with most readings first."""
    names: set[bytes] = field(default_factory=set)
    """Of all the sensors."""

    def nearest(self, text: str) -> list[str]:
        by_folded = {label.casefold(): label for label in map(sensor_label, sorted(self.names))}
        folded = text.casefold()
        holding = sorted((name for name in by_folded if folded in name), key=len)[:_NEAREST]
        close = difflib.get_close_matches(folded[:200], by_folded, _NEAREST, cutoff=0.5)
        return [by_folded[name] for name in dict.fromkeys([*holding, *close])][:_NEAREST]


def look_up(session: Session, name: bytes) -> Lookup:
    """`name` may also be spelt as events and metrics show it."""
    lookup, state = Lookup(), session.settings.state
    if (topic := wait_for(session.admin.describe(state))) is None:
        raise FqnError(
            f"the state topic {state!r} does not exist: no worker has run yet, or --group, "
            "--input-topic or --repartition differs from the workers'"
        )
    by_partition: dict[int, Stored] = {}
    wanted = {snapshot.key_of(name), snapshot.key_of(_unescaped(name))}
    with closing(Reader(session, session.spans({state: topic}))) as reader:
        names: dict[int, set[bytes]] = {}
        for (_, number), records in reader:
            stored, known = by_partition.setdefault(number, {}), names.setdefault(number, set())
            gone = (records.values.lengths < 0).tolist()
            for row, key in enumerate(key or b"" for key in records.keys):
                if key.startswith(snapshot.PREFIX):
                    (known.discard if gone[row] else known.add)(key.removeprefix(snapshot.PREFIX))
                if gone[row]:
                    stored.pop(key, None)
                elif key in wanted or key == checkpoint.KEY or tables.holds(key):
                    stored[key] = records.values[row] or b""
    lookup.names.update(*names.values())
    key = snapshot.key_of(name if name in lookup.names else _unescaped(name))
    for number, stored in by_partition.items():
        try:
            if key in stored:
                lookup.found.append(_rebuild(session, number, stored, key))
        except (Corrupt, NewerFormat) as error:
            where = partition_name((state, number))
            raise FqnError(f"cannot read the sensor's state in {where}: {error}") from None
    lookup.found.sort(key=lambda found: (-found.contents.readings, found.partition))
    return lookup


def _unescaped(name: bytes) -> bytes:
    return _ESCAPE.sub(
        lambda found: _SHORT.get(found[1]) or bytes.fromhex(found[1][1:].decode()), name
    )


def _rebuild(session: Session, number: int, stored: Stored, key: bytes) -> Found:
    saved = checkpoint.read(stored.get(checkpoint.KEY, b""))
    own, owner = snapshot.read(key, stored[key]), saved.source
    if owner.topic != session.settings.windowed_topic:
        raise FqnError(
            f"that state is of topic {owner.topic!r}, not {session.settings.windowed_topic!r}: "
            "give the workers' own --input-topic and --repartition"
        )
    # What the sensor was saved with counts, whatever this command was given.
    alerting = own.sensor.policy.alerts is not None
    settings = session.settings.model_copy(update={"alerts": alerting, "rules": []})
    windows = PartitionState(settings, owner, saved.replay_from)
    for each in (key, *filter(tables.holds, stored)):
        windows.load(each, stored[each])
    windows.loaded()

    partition = (owner.topic, number)
    low, high = wait_for(session.admin.committed_extent(partition))
    start = _replay_start(saved, own.next_offset, alerting)
    doubts = _replay(
        session, windows, partition, Span(max(start, low), min(saved.next_offset, high))
    )
    if start < saved.next_offset and (start < low or saved.next_offset > high):
        doubts.append(
            "Some records since its snapshot have left the topic, so readings are missing."
        )
    ((slot, sensor),) = windows.detector.sensors.items()
    contents, behind = windows.detector.bank.contents(slot), max(0, high - saved.next_offset)
    return Found(sensor, contents, partition, saved.next_offset, behind, doubts)


def _replay_start(saved: Checkpoint, snapshot_offset: int, alerting: bool) -> int:
    """Silence goes by the partition's clocks, which are saved only at the mark."""
    if saved.replay_from.records == saved.records:
        return saved.next_offset
    return max(saved.replay_from.offset, 0 if alerting else snapshot_offset)


def _replay(
    session: Session, windows: PartitionState, partition: Partition, span: Span
) -> list[str]:
    if span.start >= span.end:
        return []
    decoder, readings, count = BatchDecoder(session.settings), 0, 0
    with closing(Reader(session, {partition: span})) as reader:
        for _, records in reader:
            batch = wait_for(decoder.decode(partition, records, windows.recall_births)).batch
            windows.replay(batch)
            readings, count = readings + len(batch.readings), count + len(records)
    if readings or not count or session.settings.repartition:
        return []
    return [
        f"None of the {count:,} records since its snapshot gave a reading. If the workers read "
        "them with other settings, give this command their config."
    ]
