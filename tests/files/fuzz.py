"""Fuzzes the file reader. With atheris installed, guided by coverage:

python -m tests.files.fuzz CORPUS_FOLDER -max_total_time=300 -max_len=600
"""

import gzip
import math
import sys
from pathlib import Path

SEEDS = [
    b"timestamp,sensor,value\n2025-03-04T10:00Z,a,1.5\n2025-03-04 10:01:00,b,\n1741082520,a,2e3\n",
    b"Export\n\nDatum;Uhrzeit;Temp;Feuchte\n;;\xb0C;%\n04.03.25;10:00;1.234,5;(40)\n14.03.25;1:01;-;4",
    b'"Date"\t"id"\t"v"\r\n3/4/2025 1:05 PM\t"a\r\nb"\t"1,234"\r\n3/14/2025 1:06 pm\tc\t5.5-\r\n',
    b"sep=|\ntime|x|y\n4 Mar 2025 10:00 +01:00|1|2\nMarch 5th, 2025|#N/A|3\n20250306|1|2\n",
    b"# t v\n0.5  1\n1.5  2\n45720.5 3\n",
    b"level\n21,5\n22\n\xe2\x88\x921 234,5\n",
    b'{"sensor":"a","value":1,"timestamp":1741082400}\n{"sensor":7,"value":NaN}\n[{"value":"2"}]\n',
    b'a\t{"value":1}\nnull\t{"x":2}\nb\tnull\n',
    b"env,id=a temp=21.5,rssi=-60i 1700000000000000000\n",
    b'1741082400000 a {"ts":1,"values":[{"id":"x","v":1}]}\n1741082400001 b {"values":[{"v":2}]}\n',
    b'{"a":[{"ts":1741082400,"value":1}],"b":{"datapoints":[[2.5,1741082400]]}}',
    b"Time zone: UTC+2\nA Time,A,B Time,B\n4.3.2025 1:00,$1.5,4.3.2025 1:01,+ 2\n",
    "time,name,value\n2025年3月4日 10:00,é,1\n".encode("utf-16"),
    gzip.compress(b"v\n1\n2\n", mtime=0),
]
CHOICES = [
    {},
    {},
    {"decimal": ","},
    {"delimiter": " ", "no_time": True},
    {"date_order": "ymd", "timezone": "Europe/Rome"},
    {"numeric_dates": "spreadsheet", "header": 1},
    {"header": 0, "sensor": ["2"], "value": ["3"], "time": "1"},
    {"encoding": "utf-8", "value": ["*"], "max_name_bytes": 4},
    {"encoding": "utf-16", "wide": True},
    {"file_type": "jsonl", "key": "sensor", "value": ["value", "x"]},
]


def check(data):
    """The first two bytes choose the options and the cut. Returns the readings, or None."""
    from fqn_worker.errors import FqnError
    from tests.files.reading import read

    choice, step, content = data[0] if data else 0, sum(data[1:2]) % 40 + 1, data[2:]
    results = []
    for size in (2**30, step):
        try:
            results.append(read(content, size, **CHOICES[choice % len(CHOICES)]))
        except FqnError:
            return None
    whole, cut = results
    assert all(map(math.isfinite, whole.values))
    assert whole.lines == sorted(whole.lines)
    rejected = {line for line, detail in whole.bad.items() if "max_name_bytes" not in detail}
    assert rejected & set(whole.lines) <= whole.partial, "a bad row gives no readings"
    assert all(detail.isprintable() for detail in whole.bad.values())
    if not whole.bad and not cut.bad:
        assert (whole.readings, whole.lines, whole.gaps) == (cut.readings, cut.lines, cut.gaps)
    return whole.readings


def main():
    import atheris

    with atheris.instrument_imports(include=["fqn_worker"]):
        import fqn_worker.files  # noqa: F401

    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(SEEDS):
        for choice in range(len(CHOICES)):
            (corpus / f"seed-{number}-{choice}").write_bytes(bytes([choice, 20]) + seed)
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
