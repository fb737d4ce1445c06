"""The `detect` command."""

import gzip
import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest

import fqn_worker
from fqn_worker.cli import main

COMMAND = [sys.executable, "-m", "fqn_worker", "detect"]
HOSTILE = "[red]$x^$ :smile: \x1b[2J\x9b"


def noise(count=400, spikes=(150, 151, 270), seed=0):
    values = np.random.default_rng(seed).uniform(20, 21, count).round(3)
    values[list(spikes)] += 9
    return values


def long_form(series):
    rows = (f"{name},{value}\n" for name, values in series.items() for value in values)
    return "sensor,value\n" + "".join(rows)


def table_of(err):
    return {line.split()[0]: line.split()[1:] for line in err.splitlines()}


def test_events_are_the_librarys_outliers_with_their_lines(detect):
    values = np.random.default_rng(1).standard_t(2, 20_000)
    values[::97] = np.nan
    status, events, _ = detect(long_form({"a": values}), "--half-window", 20)
    expected = fqn_worker.detect(values, half_window=20)
    assert status == 0
    assert [event["row"] - 2 for event in events] == expected.index.tolist() != []
    assert [event["score"] for event in events] == expected.score.tolist()
    assert not {"topic", "partition", "offset"} & events[0].keys()


def test_the_summary_counts_by_sensor(detect):
    text = long_form({"a": [*noise(), "", "oops"], "b": noise(spikes=())})
    _, events, err = detect(text)
    assert [event["index"] for event in events] == [150, 151, 270]
    table = table_of(err)
    assert table["a"] == ["400", "1", "3", "2"]
    assert table["b"] == ["400", "0", "0", "0"]
    assert table["all"] == ["2", "800", "1", "3", "2"]
    assert "line 403 skipped: column 'value': 'oops' is not a number" in err
    assert "bad rows, skipped: 1" in err
    assert "hint" not in err


def test_emit_incidents_prints_the_first_of_each_and_counts_all(detect):
    _, events, err = detect(long_form({"a": noise()}), "--emit", "incidents")
    assert [event["index"] for event in events] == [150, 270]
    assert table_of(err)["a"][2:] == ["3", "2"]


def test_hints(detect):
    flat = np.zeros(1000)
    flat[::10], flat[5::10] = 0.01, np.arange(100) + 5
    series = {"flat": flat, "short": noise(40, ()), "dead": [""], "Fine": noise(), "fine": noise()}
    _, _, err = detect(long_form(series))
    assert "flat floods: 10% of its tested readings" in err
    assert "set --min-scale" in err
    assert "short is too short to fill its window (40 of 201 readings)" in err
    assert "--half-window 10" in err
    assert "dead has only gaps" in err
    assert "'Fine' and 'fine' differ only in letter case" in err


def test_long_lists_are_cut_unless_verbose(detect):
    text = long_form({f"s{n}": [1, 2, "x"] for n in range(30)})
    err = detect(text)[2]
    assert (err.count("skipped: column"), err.count("--verbose lists")) == (20, 2)
    assert "10 sensors are not listed" in err
    assert "27 more are too short" in err
    err = detect(text, "--verbose")[2]
    assert (err.count("skipped: column"), err.count("too short")) == (30, 30)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("time,value\n03/04/2025,1\n", [], "in.csv: line 2: '03/04/2025' may be day-first"),
        ("value\nnan\nabout 1\n", [], "no readings (gaps: 1; bad rows: 1)"),
        ("sensor,value\na,1\nb,1\nc,1\n", ["--max-sensors", 2], "over 2 sensors by line 4"),
        ("value\n1\n", ["--plot", "nowhere/out.png"], "there is no folder nowhere"),
    ],
)
def test_failures_end_in_one_line(detect, text, flags, message):
    status, events, err = detect(text, *flags)
    assert (status, events) == (1, [])
    assert message in err.splitlines()[-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--half-window", 0], "--half-window: must be"),
        (["--timezone", "-25:00"], "--timezone: '-25:00' is not a time zone"),
        (["--plot", "out.txt"], "must end in .png"),
    ],
)
def test_a_wrong_value_of_a_flag_is_status_2(detect, flags, message):
    status, _, err = detect("value\n1\n", *flags)
    assert status == 2
    assert message in err


def test_a_value_may_start_with_a_dash_but_a_flag_is_no_value(detect):
    flags = ("--valid-range", "-40,125", "--gap-words", "---", "--value", "-x")
    status, _, err = detect("-x\n1\n-50\n", *flags)
    assert (status, "out_of_range: 1" in err) == (0, True)
    with pytest.raises(SystemExit, match="2"):
        detect("value\n1\n", "--value", "--wide")


def test_a_bad_cell_is_reported_apart_from_a_bad_row(detect):
    _, _, err = detect("a,b\n1,2\n3,oops\nbad,worse\n5,6\n7,8\n")
    assert "a cell of line 3 skipped: column 'b': 'oops'" in err
    assert "bad rows, skipped: 1\nbad cells, skipped alone: 1\n" in err


def run_after(prelude, *arguments):
    script = f"{prelude}\nfrom fqn_worker.cli import main\nraise SystemExit(main())"
    command = [sys.executable, "-c", script, "detect", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("module", ["pydantic_core", "rich.console"])
def test_ctrl_c_during_imports_ends_it_quietly(module):
    prelude = (
        "import signal, sys\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"sys.addaudithook(lambda event, a: event == 'import' and a[0] == {module!r} "
        "and signal.raise_signal(signal.SIGINT))"
    )
    done = run_after(prelude, "-")
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.skipif(sys.platform != "linux", reason="reads its size from /proc")
def test_out_of_memory_ends_in_one_line(tmp_path):
    path = tmp_path / "in.csv"
    path.write_text(long_form({f"s{n}": [1] for n in range(5000)}))
    prelude = (
        "import resource, fqn_worker.commands.detect\n"
        "size = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (size + 2**27,) * 2)"
    )
    done = run_after(prelude, path, "--half-window", 100_000, "--alerts")
    assert done.returncode == 1
    assert done.stderr.splitlines()[1:] == [
        "fqn-worker: out of memory: allow more, or lower --half-window or the number of sensors"
    ]


def test_a_missing_file_is_named(tmp_path, capfd):
    assert main(["detect", str(tmp_path / "no.csv")]) == 1
    assert "no.csv: cannot open it: No such file" in capfd.readouterr().err


def test_compressed_stdin_in_an_ascii_locale():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [*COMMAND, "-"],
        input=gzip.compress(long_form({"Küche": noise()}).encode()),
        env=os.environ | ascii_only,
        capture_output=True,
        check=True,
    )
    assert [json.loads(line)["sensor"] for line in done.stdout.splitlines()] == ["Küche"] * 3
    assert b"\x1b" not in done.stderr


def test_events_come_while_stdin_is_open_and_a_closed_stdout_ends_it_quietly():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-"], **pipes, bufsize=0) as process:
        process.stdin.write(long_form({"a": noise()}).encode())
        assert json.loads(process.stdout.readline())["index"] == 150
        process.stdout.close()
        process.stdin.write(long_form({"a": noise()}).encode())
        process.stdin.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


def test_a_terminal_gets_a_progress_bar_and_names_as_text(tmp_path):
    path = tmp_path / "[bold]in.csv"
    path.write_text(long_form({HOSTILE: noise()}), "utf-8")
    screen, terminal = pty.openpty()
    variables = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PYTHONUTF8": "1"}
    with subprocess.Popen([*COMMAND, path], stdout=terminal, stderr=terminal, env=variables):
        os.close(terminal)
        shown = b""
        try:
            while data := os.read(screen, 65536):
                shown += data
        except OSError:  # How Linux reports that the other side has closed.
            pass
    os.close(screen)
    text = shown.decode()
    assert "100%" in text
    assert "[bold]in.csv" in text
    assert r"[red]$x^$ :smile: \x1b[2J\x9b " in text
    assert json.dumps(HOSTILE) in text
    assert "\x1b[2J" not in text
    assert "\x9b" not in text


@pytest.mark.slow
def test_plot_of_awkward_sensors(detect, tmp_path, recwarn):
    series = {HOSTILE: noise(), "厨房": [1], "huge": noise() * 5e306 * np.resize([1, -1], 400)}
    status, _, err = detect(long_form(series), "--plot", tmp_path / "out.png")
    assert status == 0
    assert err.endswith("out.png\n")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert not [warning for warning in recwarn if warning.category in (UserWarning, RuntimeWarning)]


def test_a_plot_says_which_sensors_it_leaves_out(detect, tmp_path, monkeypatch):
    monkeypatch.setattr("fqn_worker.commands.detect.MAX_PANELS", 1)
    text = long_form({"calm": noise(spikes=()), "spiky": noise()})
    err = detect(text, "--plot", tmp_path / "out.svg")[2]
    assert "the 1 of 2 sensors that have the most outliers" in err
    drawn = (tmp_path / "out.svg").read_text()
    assert "spiky" in drawn
    assert "calm" not in drawn


def test_a_plot_without_its_extra_says_how_to_get_it(detect, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, err = detect("value\n1\n", "--plot", "out.png")
    assert status == 1
    assert "pip install '.[plot]'" in err


def test_a_counter_gets_a_hint_and_with_the_setting_its_event(detect, tmp_path):
    steps = noise(spikes=[250])
    text = long_form({"meter": [-999, *np.cumsum(steps)], "dead": [-999] * 3})
    _, events, err = detect(text)
    assert events == []
    assert "hint: meter only ever rises: if it is a counter, set transform" in err
    flags = ("--transform", "difference", "--valid-range", "0,", "--plot", tmp_path / "out.png")
    status, events, err = detect(text, *flags)
    assert status == 0
    assert [(e["index"], round(e["value"], 3)) for e in events] == [(249, round(steps[250], 3))]
    assert table_of(err)["meter"][0] == "399"
    assert "out_of_range: 4; counter_start: 1" in err
    assert "only ever rises" not in err
