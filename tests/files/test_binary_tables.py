"""Parquet files and workbooks."""

import io
import sys
import zipfile
from datetime import datetime

import pyarrow as pa
import pytest
from pyarrow import parquet

from fqn_worker.errors import FqnError
from tests.files.reading import read, utc

OFFICE = "http://schemas.openxmlformats.org"
MAIN = f'xmlns="{OFFICE}/spreadsheetml/2006/main"'


def as_parquet(**columns):
    out = io.BytesIO()
    parquet.write_table(pa.table(columns), out)
    return out.getvalue()


def as_cell(place, cell):
    if isinstance(cell, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{cell}</t></is></c>'
    if isinstance(cell, datetime):
        days = (cell - datetime(1899, 12, 30)).total_seconds() / 86400
        return f'<c r="{place}" s="1"><v>{days}</v></c>'
    return f'<c r="{place}"><v>{cell}</v></c>'


def as_workbook(**sheets):
    out, listed, links = io.BytesIO(), "", ""
    with zipfile.ZipFile(out, "w") as book:
        for n, (name, rows) in enumerate(sheets.items(), 1):
            listed += f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>'
            links += f'<Relationship Id="s{n}" Type="{OFFICE}/officeDocument/2006/relationships'
            links += f'/worksheet" Target="worksheets/{n}.xml"/>'
            data = "".join(
                f'<row r="{r}">{"".join(map(as_cell, (f"{c}{r}" for c in "BCD"), row))}</row>'
                for r, row in enumerate(rows, 1)
            )
            sheet = f"<worksheet {MAIN}><sheetData>{data}</sheetData></worksheet>"
            book.writestr(f"xl/worksheets/{n}.xml", sheet)
        relations = f'xmlns:r="{OFFICE}/officeDocument/2006/relationships"'
        main = f'<Relationship Id="w" Type="{OFFICE}/officeDocument/2006/relationships'
        main += '/officeDocument" Target="xl/workbook.xml"/>'
        styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
        for path, text in {
            "xl/workbook": f"<workbook {MAIN} {relations}><sheets>{listed}</sheets></workbook>",
            "xl/styles": f"<styleSheet {MAIN}>{styles}</styleSheet>",
        }.items():
            book.writestr(f"{path}.xml", text)
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        book.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
    return out.getvalue()


TIMES = [datetime(2025, 3, 4), datetime(2025, 3, 4, 0, 10)]
BOOK = as_workbook(
    Empty=[],
    Data=[[], ["Plant 7"], ["time", "sensor", "value"], *([t, 9001, 1.234] for t in TIMES)],
    Other=[["level"], [7]],
)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_parquet(stored, zone):
    times = [utc("2025-03-04T10:00:00.123456789") + n for n in range(3)]
    data = as_parquet(
        when=pa.array(times, pa.timestamp("ns", zone)),
        sensor=pa.array(['a,"1"'] * 3).dictionary_encode(),
        data=[{"x": 0.1 + 0.2}, {"x": None}, {"x": 1e-300}],
        tags=[[1], [], []],
    )
    result = read(data, stored=stored)
    assert result.readings == [('a,"1"', 0.1 + 0.2, times[0]), ('a,"1"', 1e-300, times[2])]
    assert (result.gaps.total(), result.lines) == (1, [2, 4])
    assert "left out 'tags', a column of list" in result.said


def test_a_long_parquet_file_has_one_header_even_of_numbers():
    result = read(as_parquet(**{"101": list(range(100_000)), "102": [0.5] * 100_000}))
    assert (len(result.values), result.sensors[:2], result.bad) == (200_000, ["101", "102"], {})


@pytest.mark.parametrize("stored", [True, False])
def test_a_workbook_gives_its_first_sheet_with_rows(stored):
    result = read(BOOK, stored=stored)
    assert result.readings == [("9001", 1.234, utc(str(time))) for time in TIMES]
    assert result.lines == [4, 5]
    assert "read the sheet 'Data' of 'Empty', 'Data', 'Other'; --sheet" in result.said


def test_another_sheet_by_name_or_number():
    assert read(BOOK, sheet="Other").values == read(BOOK, sheet="3").values == [7]
    with pytest.raises(FqnError, match="no sheet 'x' has rows; it has 'Empty'"):
        read(BOOK, sheet="x")
    with pytest.raises(FqnError, match="no workbook: leave out --sheet"):
        read("level\n7\n", sheet="x")


@pytest.mark.parametrize(("module", "extra"), [("pyarrow", "parquet"), ("python_calamine", "xlsx")])
def test_a_missing_extra_is_named(monkeypatch, module, extra):
    data = BOOK if extra == "xlsx" else as_parquet(x=[1])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FqnError, match=rf"pip install '\.\[{extra}\]'"):
        read(data)
