import msgspec
import numpy as np

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka import routing
from fqn_worker.state import checkpoint
from fqn_worker.state.checkpoint import Checkpoint, InputPositions, Mark
from fqn_worker.state.envelope import unseal
from tests.state.store import SOURCE


def as_records(*pairs):
    keys, values = map(list, zip(*pairs, strict=True))
    numbers = np.arange(len(keys), dtype=np.int64)
    return Records(keys, values, numbers, numbers, lambda _: ())


def test_a_position_is_a_routed_record_without_readings():
    readings, _, rejects = routing.unpack(as_records(routing.position_record("a+/-_b", 3, 50)))
    assert (len(readings), rejects) == (0, [])


def test_the_latest_position_of_each_partition_of_the_latest_topic_is_kept():
    told = [("old", 7, 1), ("a+/-_b", 3, 50), ("a+/-_b", 0, 9), ("a+/-_b", 3, 20)]
    foreign = [(None, b""), (b"a+/-_b 3 -1", b""), (b"\xff 1 1", b"")]
    records = as_records(*(routing.position_record(*each) for each in told), *foreign)
    assert routing.positions_after(None, records) == InputPositions("a+/-_b", {3: 20, 0: 9})


def test_positions_are_one_more_field_of_a_checkpoint_of_format_1():
    plain = Checkpoint(SOURCE, next_offset=50, records=45, sensors=1, replay_from=Mark(50, 45))
    routed = msgspec.structs.replace(plain, routed=InputPositions("id", {3: 20}))
    bodies = [msgspec.json.decode(unseal(*checkpoint.write(each))) for each in (plain, routed)]
    assert bodies[1] == bodies[0] | {"routed": {"topic_id": "id", "offsets": {"3": 20}}}
    assert "routed" not in bodies[0]
    assert checkpoint.read(checkpoint.write(routed)[1]) == routed
