"""One table, saved in many ways, gives the same readings."""

import bz2
import gzip
import lzma
import re
import unicodedata

import pytest

from fqn_worker.errors import FqnError
from fqn_worker.files.text import MAX_LINE_CHARS
from tests.files.reading import read, utc

CLEAN = """\
timestamp,sensor,value
2025-03-04 10:00:00,Küche,1021.5
2025-03-14 10:01:00,boiler,22
2025-03-24 10:02:00,Küche,-2.25
"""
EXPECTED = [
    ("Küche", 1021.5, utc("2025-03-04T10:00")),
    ("boiler", 22.0, utc("2025-03-14T10:01")),
    ("Küche", -2.25, utc("2025-03-24T10:02")),
]
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{f"{name} unmarked": CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "one letter in cp1252": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "gzip in two members": gzip.compress(CLEAN[:40].encode()) + gzip.compress(CLEAN[40:].encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n  \n,,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(" ", "T").replace(",", "   "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1021", "1.021"),
    "thousands spaces": GERMAN.replace("1021", "1\u202f021"),
    "thousands commas": CLEAN.replace("1021.5", '"1,021.5"'),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "excel hint": "sep=;\n" + GERMAN,
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace("boiler", ' "boiler" '),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "title": "Plant 7, March\n\n" + CLEAN,
    "padded title": "Plant 7,,\n,,\n" + CLEAN,
    "details": "Exported,2025-04-01\nInterval,60\nRows,,3\n\n" + CLEAN,
    "group names": "when,what,what\n" + CLEAN,
    "units": f"{HEADER}\n,,°C\n{BODY}",
    "commented header": "# " + CLEAN,
    "capitals": f"{HEADER.upper()}\n{BODY}",
    "other names": f"Time Stamp (UTC),Device ID,Temp [°C]\n{BODY}",
    "unknown names": f"wann,wo,wieviel\n{BODY}",
    "no header": BODY,
    "joined files": CLEAN.replace("22\n", f"22\n\ufeff{HEADER}\n"),
    "reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "date and time apart": CLEAN.replace("timestamp", "Date,Time").replace(" ", ","),
    "typographic minus": CLEAN.replace("-2.25", "\u22122.25"),
    "accountant's minus": CLEAN.replace("-2.25", "(2.25)"),
    "trailing minus": CLEAN.replace("-2.25", "2.25-"),
    "full-width digits": CLEAN.replace("1021.5", "\uff11\uff10\uff12\uff11\uff0e\uff15"),
    "exponent": CLEAN.replace("1021.5", "1.0215E+03"),
}


@pytest.mark.parametrize("step", [1, 2**30])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_readings(form, step):
    result = read(FORMS[form], step)
    assert result.readings == EXPECTED
    assert not result.bad
    assert not result.gaps


def test_what_is_assumed_or_left_out_is_said():
    assert re.search("line 2 .*Windows-1252.*Küche.*--encoding", read(FORMS["cp1252"]).said)
    assert "skipped lines 1 to 3 above the table" in read(FORMS["details"]).said
    assert "skipped line 2, a row of units" in read(FORMS["units"]).said
    assert read(CLEAN).notes == ["time: 'timestamp'; sensor: 'sensor'; values: 'value'"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Кухня", "cp1251"), ("厨房", "gbk"), ("台所", "cp932")]
)
def test_another_script_needs_its_code_page(name, encoding):
    data = CLEAN.replace("Küche", name).encode(encoding)
    with pytest.raises(FqnError, match=r"line 2 is not UTF-8.*--encoding"):
        read(data)
    assert read(data, encoding=encoding).sensors == [name, "boiler", name]


def test_with_a_named_encoding_damage_costs_only_its_row():
    result = read(CLEAN.encode().replace(b"boiler", b"\xff\xfe\xfd"), encoding="utf-8")
    assert result.lines == [2, 4]
    assert "not valid in this encoding" in result.bad[3]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "it is empty"),
        (b"\n \n", "it is empty"),
        (HEADER, "no rows of data"),
        ('a,v\n"x,1\n', "no rows of data.*line 2: a quote is not closed"),
        (b"PK\x03\x04....", "Excel workbook"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"\x01\x00\x00\x00\x07\x00\x00\x00\x09", "not text"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (gzip.compress(CLEAN.encode())[:-8] + bytes(8), "CRC"),
        ('[\n  {"value": 1},\n', "nor whole JSON: .*line 3"),
        ("," * 10_000 + "1\n", "columns; the most is"),
    ],
    ids=range(11),
)
def test_what_is_no_table_is_named(data, message):
    with pytest.raises(FqnError, match=message):
        read(data)


def test_an_endless_line_is_refused_without_unpacking_the_rest():
    # The stream is cut short, which would be the error if it were read to its end.
    data = gzip.compress(b"value\n1\n" + b"9" * 8 * MAX_LINE_CHARS)[:-10]
    with pytest.raises(FqnError, match="line 3 is longer than"):
        read(data)
