"""What a release has stored, every later release must open. Add samples; never change one."""

import json
import random
import zlib
from pathlib import Path

import numpy as np
import pytest

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka import routing
from fqn_worker.state import checkpoint, envelope, snapshot
from fqn_worker.state.checkpoint import Mark
from fqn_worker.state.envelope import Corrupt, NewerFormat
from fqn_worker.state.partition import PartitionState
from fqn_worker.state.positions import Positions
from tests.state.store import SOURCE, RecordStore, Store, batch, settings

FOLDER = Path(__file__).with_name("samples")
SAMPLES = sorted(FOLDER.glob("format-?.json"))
each_sample = pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)


def opened(path):
    sample = json.loads(path.read_text())
    sample["log"] = [
        (time, [(name.encode("latin-1"), *rest) for name, *rest in held])
        for time, held in sample["log"]
    ]
    sample["state"] = state_of(sample)
    return sample


def state_of(sample):
    return {bytes.fromhex(key): bytes.fromhex(value) for key, value in sample["state"].items()}


def as_records(*values):
    column = np.arange(len(values), dtype=np.int64)
    return Records.of([None] * len(values), list(values), column, column, lambda _: ())


def test_the_current_format_has_a_sample():
    assert SAMPLES[-1].name == f"format-{envelope.FORMAT}.json"


@each_sample
def test_stored_state_goes_on_as_if_never_stopped(path):
    sample = opened(path)
    store = Store(sample["log"], **sample["settings"])
    store.topic = sample["state"]
    assert store.restore() == (0, 0)
    assert store.replayed
    events = [json.loads(event) for event in store.finish()]
    assert events == sample["events"]
    whole = [json.loads(event) for event in Store(sample["log"], **sample["settings"]).finish()]
    assert events == whole[-len(events) :]
    assert {event["incident"] for event in events} - {event["id"] for event in events}
    assert [json.loads(alert) for alert in store.alerts] == sample.get("alerts", [])


def test_stored_births_and_input_partitions_go_on_as_if_never_stopped():
    sample = json.loads((FOLDER / "format-2-sparkplug.json").read_text())
    log = [(time, bytes.fromhex(key), bytes.fromhex(value)) for time, key, value in sample["log"]]
    store = RecordStore(log, **sample["settings"])
    store.topic = state_of(sample)
    assert {key[:1] for key in store.topic} == {b"b", b"c", b"s", b"t"}
    assert store.restore() == (0, 0)
    assert store.replayed
    assert [json.loads(event) for event in store.finish()] == sample["events"]
    assert {event["topic"] for event in sample["events"]} == {"a", "b"}
    positions = Positions(checkpoint.read(state_of(sample)[checkpoint.KEY]))
    assert positions.of("b", "id-of-b", only_input=False).offsets == {1: 77}


@each_sample
def test_stored_routed_records_open(path):
    sample = opened(path)
    sent = batch(sample["log"], 0, 12)
    readings, origins, rejects = routing.unpack(as_records(bytes.fromhex(sample["routed"])))
    assert (readings.sensors, rejects) == (sent.readings.sensors, [])
    assert readings.values.tolist() == sent.readings.values.tolist()
    assert readings.times.tolist() == sent.readings.times.tolist()
    assert origins.offsets.tolist() == sent.origins.offsets.tolist()
    assert origins.tags.tolist() == sent.origins.tags.tolist()
    assert np.array_equal(readings.counters, sent.readings.counters)
    assert set(origins.topic_column()) == {sample.get("routed_from")}


@each_sample
def test_any_flipped_bit_or_cut_is_corruption_and_never_a_newer_format(path):
    for key, value in opened(path)["state"].items():
        spoilt = [value[:length] for length in range(len(value))]
        for bit in range(8 * len(value)):
            spoilt.append((int.from_bytes(value) ^ (1 << bit)).to_bytes(len(value)))
        for bad in spoilt:
            with pytest.raises(Corrupt):
                envelope.unseal(key, bad)
        with pytest.raises(Corrupt):
            envelope.unseal(key + b"x", value)


def test_a_newer_format_is_refused():
    framed = (envelope.FORMAT + 1).to_bytes(2, "little") + b"whatever it holds"
    value = framed + zlib.crc32(b"sa" + framed).to_bytes(4, "little")
    with pytest.raises(NewerFormat, match=f"format {envelope.FORMAT + 1}"):
        snapshot.read(b"sa", value)


def mutated(chance, body):
    body = bytearray(body)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(body) + 1)
        filler = chance.choice([b"\xff" * 8, b"\0", b"-1", b"9" * 25, chance.randbytes(1), b""])
        body[at : at + chance.choice([0, 1, len(filler)])] = filler
    return bytes(body)


def damaged(chance, key, value):
    body = mutated(chance, envelope.unseal(key, value))
    return envelope.seal(key, body, envelope.version_of(value))


@each_sample
def test_damage_behind_a_sound_checksum_is_refused_or_harmless(path):
    sample, chance = opened(path), random.Random(5)
    given, later = settings(**sample["settings"]), batch(sample["log"], 200, 260)
    refused = 0
    for _ in range(4000):
        key, value = chance.choice(sorted(sample["state"].items()))
        value = damaged(chance, key, value)
        try:
            if key == checkpoint.KEY:
                state = PartitionState(given, SOURCE, checkpoint.read(value).replay_from)
            else:
                state = PartitionState(given, SOURCE, Mark(0))
                state.load(key, value)
        except Corrupt:
            refused += 1
            continue
        state.loaded()
        state.apply_settings()
        state.advance(later, room=10)
        assert list(state.save(0, 0, 10**6, everything=True))
    assert 1000 < refused < 4000


@each_sample
def test_damaged_routed_records_are_rejected_or_harmless(path):
    routed, chance = bytes.fromhex(opened(path)["routed"]), random.Random(6)
    values = [damaged(chance, b"", routed) for _ in range(2000)] + [None, b"junk"]
    readings, origins, rejects = routing.unpack(as_records(*values))
    assert len(rejects) + len(set(readings.records.tolist())) == len(values)
    assert np.isfinite(readings.values).all()
    assert len(origins.tags) == len(readings)
