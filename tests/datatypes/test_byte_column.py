import numpy as np
import pytest

from fqn_worker.datatypes.byte_column import PADDING, ByteColumn

ITEMS = [b"one", None, b"", b"\0two\0", None]


def columns():
    whole = ByteColumn.of(ITEMS)
    return [
        (whole, ITEMS),
        (ByteColumn.of([]), []),
        (whole.take(slice(1, 4)), ITEMS[1:4]),
        (whole.take(np.array([3, 3, 1, 0])), [ITEMS[3], ITEMS[3], None, ITEMS[0]]),
        (ByteColumn.joined([whole.take(slice(2)), ByteColumn.of([]), whole]), ITEMS[:2] + ITEMS),
        (ByteColumn.repeated(b"x", 3), [b"x"] * 3),
        (ByteColumn.repeated(None, 2), [None] * 2),
    ]


@pytest.mark.parametrize(("column", "items"), columns())
def test_it_reads_as_a_list_of_its_items(column, items):
    assert [column[row] for row in range(-len(items), len(column))] == items * 2
    assert (column[1:], list(column)) == (items[1:], items)
    assert column.size == sum(map(len, filter(None, items)))


@pytest.mark.parametrize(("column", "items"), columns())
def test_c_finds_a_nul_and_padding_after_each_item(column, items):
    ends = column.places[:, 0] + np.maximum(column.lengths, 0)
    assert [column.data[end] for end in ends] == [0] * len(items)
    assert len(column.data) >= ends.max(initial=0) + PADDING
