import numpy as np

from fqn_worker.datatypes.records import Records


def test_a_part_keeps_each_record_with_its_columns_and_headers():
    records = Records.of(
        keys=[b"a", None, b"c", b"d"],
        values=[b"1", b"2", None, b"4"],
        offsets=np.array([10, 11, 13, 14]),
        timestamps=np.array([100, -1, 300, 400]),
        headers=lambda position: [("position", b"%d" % position)],
    )
    part = records.between(1, 3)
    assert (len(part), part.keys, part.values) == (2, [None, b"c"], [b"2", None])
    assert (part.offsets.tolist(), part.timestamps.tolist()) == ([11, 13], [-1, 300])
    assert part.headers(1) == [("position", b"2")]
