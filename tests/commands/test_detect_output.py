"""`detect --emit all`, and `--output`."""

import csv
import io
import json
import os
import resource
import signal
import stat
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from fqn_worker.cli import main
from fqn_worker.report import output_file, parquet_table
from tests.support import events as support
from tests.support.events import expected_of_all, fleet, verdicts
from tests.support.worker import wait_for

COMMAND = [sys.executable, "-m", "fqn_worker", "detect"]
SUFFIXES = [".csv", ".parquet", ".jsonl"]
START = 1_700_000_000
SERIES = fleet(2, 500) | {"flat": np.where(np.arange(500) == 300, 9.0, 5.0)}
SMALL = ("--half-window", 10)


def long_form(series):
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["time", "sensor", "value"])
    for name, values in series.items():
        table.writerows((START + n / 4, name, float(value)) for n, value in enumerate(values))
    return text.getvalue()


def assert_holds(path, records):
    """The file has these records, and an empty cell wherever one has null or nothing."""
    if path.suffix == ".jsonl":
        assert list(map(json.loads, path.read_bytes().splitlines())) == records
        return
    if path.suffix == ".csv":
        with path.open(newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
    else:
        rows = pq.read_table(path).to_pylist()
    for row, record in zip(rows, records, strict=True):
        assert record.keys() <= row.keys()
        for name, cell in row.items():
            value = record.get(name)
            if path.suffix == ".csv" and not isinstance(value, str):
                cell = json.loads(cell) if cell else None
            elif path.suffix == ".parquet" and name in ("timestamp", "ended") and value:
                value = pd.Timestamp(value)
            assert (cell, type(cell) is bool) == (value, type(value) is bool), name


def test_emit_all_prints_every_judged_reading_and_counts_only_outliers(detect):
    status, events, summary = detect(long_form(SERIES), *SMALL, "--emit", "all")
    assert status == 0
    assert sorted(verdicts(events)) == expected_of_all(SERIES, half_window=10)
    assert summary == detect(long_form(SERIES), *SMALL)[2]


def test_the_plot_shows_no_inlier_as_an_outlier(detect, tmp_path):
    for emit in ("all", "outliers"):
        detect(long_form(fleet(1, 60)), *SMALL, "--emit", emit, "--plot", tmp_path / f"{emit}.png")
    assert (tmp_path / "all.png").read_bytes() == (tmp_path / "outliers.png").read_bytes()


def test_emit_all_beside_alerts_is_explained(detect):
    _, alerts, err = detect(long_form(SERIES), *SMALL, "--alerts", "--emit", "all")
    assert alerts == detect(long_form(SERIES), *SMALL, "--alerts")[1] != []
    assert "--no-alerts gives those" in err


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("flags", [(), ("--emit", "incidents"), ("--emit", "all"), ("--alerts",)])
def test_a_table_has_what_would_be_printed(detect, tmp_path, monkeypatch, suffix, flags):
    monkeypatch.setattr(output_file, "_RECORDS_AT_ONCE", 100)
    path = tmp_path / f"out{suffix}"
    _, printed, summary = detect(long_form(SERIES), *SMALL, *flags)
    done = detect(long_form(SERIES), *SMALL, *flags, "--output", path)
    assert done == (0, [], f"{summary}wrote {path}\n")
    assert len(printed) > 1
    assert_holds(path, printed)
    assert sorted(os.listdir(tmp_path)) == ["in.csv", path.name]


def test_a_table_without_rows_has_its_columns_and_their_types(detect, tmp_path):
    for suffix in SUFFIXES:
        detect("value\n1\n2\n3\n", "--emit", "all", "--output", tmp_path / f"out{suffix}")
    assert (tmp_path / "out.jsonl").read_text() == ""
    assert (tmp_path / "out.csv").read_text() == (
        "id,sensor,timestamp,value,index,median,qn,scale,score,threshold,half_window,mode,"
        "incident,row,outlier,clean\n"
    )
    schema = pq.read_schema(tmp_path / "out.parquet")
    types = [str(schema.field(name).type) for name in ("timestamp", "index", "outlier", "incident")]
    assert types == ["timestamp[ns, tz=UTC]", "int64", "bool", "string"]


def test_parquet_is_written_as_it_goes(detect, tmp_path, monkeypatch):
    monkeypatch.setattr(output_file, "_RECORDS_AT_ONCE", 100)
    monkeypatch.setattr(parquet_table, "_GROUP_BYTES", 40_000)
    path, flags = tmp_path / "out.parquet", (*SMALL, "--emit", "all")
    detect(long_form(SERIES), *flags, "--output", path)
    assert pq.read_metadata(path).num_row_groups > 3
    assert_holds(path, detect(long_form(SERIES), *flags)[1])


def test_names_stay_text(detect, tmp_path):
    formulas = ["=1+1", "+A1", "-2", "@SUM(A1)", "\t=1", " =1", "'=1+1"]
    others = ['a,"b"', "two\nlines", "null", "007", "é😀", "a=b"]
    text = "".join(
        json.dumps({"sensor": name, "value": value}) + "\n"
        for name in formulas + others
        for value in (1, 2, 3)
    )
    flags = ("--sensor", "sensor", "--half-window", 1, "--emit", "all", "--output")
    _, _, err = detect(text, *flags, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        names = [row["sensor"] for row in csv.DictReader(file)]
    assert names == ["'" + name for name in formulas] + others
    assert err.count("takes one for a formula") == 1
    detect(text, *flags, tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["sensor"].to_pylist() == formulas + others


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(detect, tmp_path, link):
    source = path = tmp_path / "in.csv"
    source.touch()
    if link:
        link(source, path := tmp_path / "other.csv")
    status, _, err = detect(long_form(SERIES), "--output", path)
    assert (status, source.read_text()) == (1, long_form(SERIES))
    assert "that is the input" in err


def test_nor_is_the_file_behind_stdin(tmp_path, monkeypatch, capfd):
    (path := tmp_path / "in.csv").write_text(long_form(SERIES))
    with path.open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert main(["detect", "-", "--output", str(path)]) == 1
    assert "that is the input" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("out.xlsx", "must end in .csv, .parquet, .jsonl"),
        ("nowhere/out.csv", "there is no folder"),
        ("folder.csv", "not a plain file"),
        ("out.parquet", "the `parquet` extra"),
        ("n" * 300 + ".csv", "too long"),
    ],
)
def test_a_path_that_cannot_work_is_named(detect, tmp_path, monkeypatch, name, words):
    monkeypatch.setattr(output_file, "find_spec", lambda _: None)
    (tmp_path / "folder.csv").mkdir()
    status, _, err = detect(long_form(SERIES), "--output", tmp_path / name)
    assert (status, err.count("\n")) == (2 if "must end" in words else 1, 1)
    assert words in err
    assert name in err


def test_an_older_file_is_replaced_through_its_link_and_keeps_its_mode(detect, tmp_path):
    (older := tmp_path / "older.csv").touch(0o600)
    (path := tmp_path / "out.csv").symlink_to(older)
    detect(long_form(SERIES), "--output", path)
    assert (path.is_symlink(), stat.S_IMODE(older.stat().st_mode)) == (True, 0o600)
    assert older.read_text().startswith("id,sensor,")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("text", [long_form(SERIES), "sensor,value\n"], ids=["late", "empty"])
def test_an_error_leaves_an_older_file_and_nothing_else(detect, tmp_path, suffix, text):
    (path := tmp_path / f"out{suffix}").write_text("older")
    status, _, _ = detect(text, *SMALL, "--max-sensors", 2, "--output", path)
    assert (status, path.read_text()) == (1, "older")
    assert sorted(os.listdir(tmp_path)) == ["in.csv", path.name]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_disk_that_fills_leaves_no_file(tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    done = subprocess.run(
        [*COMMAND, "-", "--emit", "all", "--output", path],
        input=long_form(SERIES),
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert (done.returncode, os.listdir(tmp_path)) == (1, [])
    assert done.stderr.endswith(f"fqn-worker: cannot write {path}: File too large\n")


@pytest.mark.slow
def test_ctrl_c_leaves_no_file(tmp_path):
    command = [*COMMAND, "-", "--emit", "all", "--output", tmp_path / "out.csv"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stdin.write(long_form(fleet(1, 60_000)).encode())
        process.stdin.flush()
        wait_for(lambda: any(each.stat().st_size for each in tmp_path.iterdir()), "some rows")
        assert [name[0] for name in os.listdir(tmp_path)] == ["."]
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert os.listdir(tmp_path) == []


def test_a_table_of_a_topic(site, tmp_path, capfd):
    site.create(site.input)
    site.send(support.records(SERIES))
    command = ["detect", "--brokers", site.brokers, "--input-topic", site.input]
    command += ["--half-window", "10", "--emit", "all"]
    assert main(command) == 0
    printed = list(map(json.loads, capfd.readouterr().out.splitlines()))
    assert sorted(verdicts(printed)) == expected_of_all(SERIES, half_window=10)
    for path in (tmp_path / "out.csv", tmp_path / "out.parquet"):
        assert main([*command, "--output", str(path)]) == 0
        assert_holds(path, printed)
