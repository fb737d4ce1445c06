import msgspec
import numpy as np

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka import routing
from fqn_worker.state import checkpoint
from fqn_worker.state.checkpoint import Checkpoint, InputPositions, Mark
from fqn_worker.state.envelope import unseal, version_of
from fqn_worker.state.positions import Positions
from tests.state.store import SOURCE, batch


def as_records(*pairs):
    keys, values = map(list, zip(*pairs, strict=True))
    numbers = np.arange(len(keys), dtype=np.int64)
    return Records.of(keys, values, numbers, numbers, lambda _: ())


def heard(*batches):
    positions = Positions()
    for records in batches:
        positions.hear(records)
    return positions


def told(*positions):
    return as_records(*(routing.position_record(*each) for each in positions))


def test_a_position_is_a_routed_record_without_readings():
    readings, _, rejects = routing.unpack(as_records(routing.position_record("a+/-_b", 3, 50)))
    assert (len(readings), rejects) == (0, [])


def test_the_latest_position_of_each_partition_of_the_latest_topic_is_kept():
    said = [("old", 7, 1), ("a+/-_b", 3, 50), ("a+/-_b", 0, 9), ("a+/-_b", 3, 20)]
    foreign = [(None, b""), (b"a+/-_b 3 -1", b""), (b"\xff 1 1", b"")]
    records = as_records(*(routing.position_record(*each) for each in said), *foreign)
    assert heard(records).unnamed == InputPositions("a+/-_b", {3: 20, 0: 9})


def test_positions_are_one_more_field_of_a_checkpoint_of_format_1():
    plain = Checkpoint(SOURCE, next_offset=50, records=45, sensors=1, replay_from=Mark(50, 45))
    routed = msgspec.structs.replace(plain, routed=InputPositions("id", {3: 20}))
    bodies = [msgspec.json.decode(unseal(*checkpoint.write(each))) for each in (plain, routed)]
    assert bodies[1] == bodies[0] | {"routed": {"topic_id": "id", "offsets": {"3": 20}}}
    assert "routed" not in bodies[0]
    assert checkpoint.read(checkpoint.write(routed)[1]) == routed


def test_a_topic_keeps_its_positions_when_others_join_it_and_when_they_leave():
    alone, joined = told(("A", 0, 5), ("A", 1, 6)), told(("A", 0, 7, "a"), ("B", 0, 1, "b"))
    positions = heard(alone, joined)
    assert positions.of("a", "A", only_input=False).offsets == {0: 7, 1: 6}
    assert positions.of("b", "B", only_input=False).offsets == {0: 1}
    assert heard(alone).of("a", "A", only_input=False).offsets == {0: 5, 1: 6}
    assert heard(alone).of("b", "B", only_input=False) is None
    positions.hear(told(("A", 1, 9)))
    assert positions.of("a", "A", only_input=True).offsets == {0: 7, 1: 9}


def test_a_topic_that_was_made_anew_is_told_by_its_id_and_old_topics_are_let_go():
    positions = heard(told(("A", 0, 7, "a"), ("B", 0, 1, "b"), ("C", 0, 1, "c"), ("A", 0, 8, "a")))
    assert positions.of("b", "new", only_input=False).topic_id == "B"
    positions.hear(told(("new", 1, 2, "b")))
    positions.keep_latest(2)
    assert positions.named == {"a": InputPositions("A", {0: 8}), "b": InputPositions("new", {1: 2})}


def test_marks_and_topics_travel_in_format_2_and_nothing_else_does():
    plain = batch([(1, [(b"a", 1.0), (b"b", 2.0)])], 0, 1)
    marked = batch([(1, [(b"a", 1.0), (b"b", 2.0, True)])], 0, 1)
    sent = [
        value
        for each, topic in ((plain, None), (marked, None), (plain, "other"))
        for _, value in routing.pack(each.readings, each.origins, 1, topic)
    ]
    assert list(map(version_of, sent)) == [1, 2, 2]
    readings, origins, rejects = routing.unpack(as_records(*((None, value) for value in sent)))
    assert readings.counters.tolist() == [False, False, False, True, False, False]
    assert (origins.topics.tolist(), rejects) == ([None] * 4 + ["other"] * 2, [])
