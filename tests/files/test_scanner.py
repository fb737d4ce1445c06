"""The C that splits and reads cells, against Python's own."""

import csv
import io
import math
import random
import re

import pytest

from fqn_worker.binding import table
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.decode.times import parse_time
from fqn_worker.files.cells.rows import read_rows
from fqn_worker.files.text import Text


def rows_of(blocks, delimiter):
    return [
        (rows.lines[at], rows.counts[at], rows.row(at))
        for rows in read_rows(blocks, delimiter)
        for at in range(len(rows))
    ]


def texts(seed, alphabet, longest, count=3000):
    rng = random.Random(seed)
    return ["".join(rng.choices(alphabet, k=rng.randint(0, longest))) for _ in range(count)]


@pytest.mark.parametrize("delimiter", ",;\t§")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_what_csv_writes_is_read_back(delimiter, quoting):
    cells = texts(1, ["abcdefg", "1", "é", " ", '"', "\n", ",", ";", "\0"], 6)
    rows = [cells[at : at + 3] for at in range(0, len(cells), 3)]
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(rows)
    stripped = [[cell.strip(" ") for cell in row] for row in rows]
    found = rows_of([Text(1, out.getvalue().encode())], delimiter)
    assert [cells for _, _, cells in found] == list(filter(any, stripped))


@pytest.mark.parametrize("delimiter", ", \t\n")
def test_any_text_splits_alike_however_it_is_cut(delimiter):
    for text in texts(2, ["a" * 15, "b", '"', '""', ",", " ", "\t", "\n", "\n" * 9], 30, 300):
        data = f"{text}\n".encode()
        lines = [Text(n, line) for n, line in enumerate(data.splitlines(keepends=True), 1)]
        assert rows_of([Text(1, data)], delimiter) == rows_of(lines, delimiter)


@pytest.mark.parametrize("mark", [".", ",", None])
def test_a_number_is_pythons_or_is_declined(mark):
    cells = texts(3, [*"0123456789" * 2, "0" * 17, *".,-+e_"], 9)
    numbers = table.read_numbers(ByteColumn.of(map(str.encode, cells)), mark)
    taken = [(c, n) for c, n in zip(cells, numbers, strict=True) if math.isfinite(n)]
    assert len(taken) > 300
    assert [n for _, n in taken] == [float(c.replace(mark or ".", ".")) for c, _ in taken]
    assert not any(set(cell) & set(".,") - {mark} for cell, _ in taken)


def test_an_epoch_time_is_pythons_or_is_declined():
    cells = ["1" + cell for cell in texts(4, [*"0123456789" * 3, *".e-"], 20)]
    times = table.read_epochs(ByteColumn.of(map(str.encode, cells)), -1).tolist()
    taken = {cell: time for cell, time in zip(cells, times, strict=True) if time != NO_TIME}
    assert len(taken) > 1000
    assert taken == {cell: parse_time(cell) for cell in taken}


def test_a_shape_is_new_where_more_than_a_digit_changes():
    cells = texts(5, ["2025-03-14T10:00", "1999-12-31T23:59", "0", "9", "/", ":"], 3)
    shapes = [re.sub(r"\d", "1", cell) for cell in cells]
    found = table.find_new_shapes(ByteColumn.of(map(str.encode, cells)))
    assert found.tolist() == [a != b for a, b in zip([None, *shapes], shapes, strict=False)]
