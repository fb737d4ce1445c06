"""Made-up exports of loggers, historians and dashboards. Each has one spike."""

import json
import random
import re
from pathlib import Path

import pytest

from fqn_worker.cli import main
from tests.files.reading import read

FOLDER = Path(__file__).parent
CASES = {
    case["file"]: case
    for case in map(json.loads, (FOLDER / "cases.jsonl").read_text("utf-8").splitlines())
}


@pytest.fixture
def run(capfd):
    def run(name, *flags):
        assert main(["detect", str(FOLDER / "cases" / name), *CASES[name]["flags"], *flags]) == 0
        out, err = capfd.readouterr()
        return list(map(json.loads, out.splitlines())), err

    return run


@pytest.mark.parametrize("name", [n for n, case in CASES.items() if isinstance(case["want"], dict)])
def test_the_spike_is_found_among_the_right_sensors(run, name):
    want = CASES[name]["want"]
    events, err = run(name)
    table = err[re.search(r"^sensor +readings", err, re.MULTILINE).end() :]
    rows = dict(re.findall(r"^(.*?) +(\d+)(?: +\d+){3}$", table, re.MULTILINE))
    readings = {name: int(count) for name, count in rows.items() if not name.startswith("all ")}
    assert (sorted(readings), sum(readings.values())) == (sorted(want["sensors"]), want["readings"])
    spike = want["spike"]
    # LabVIEW's times count from the start of the measurement.
    time = "1970-01-01T02:30:00Z" if name == "labview.lvm" else spike["time"]
    found = [(event["sensor"], event["value"], event["timestamp"]) for event in events]
    assert found == [(spike["sensor"], spike["value"], time)]
    assert "hint" not in err


@pytest.mark.parametrize(
    ("name", "cause", "spikes"),
    [
        ("float_noise.csv", "rounding noise", [0.0487]),
        ("flat_two_spikes.csv", "hide each other", [48.7, 26]),
    ],
)
def test_the_hint_names_the_cause_and_its_flags_leave_the_spikes(run, name, cause, spikes):
    events, err = run(name)
    assert [event["value"] for event in events] != spikes
    (hint,) = [line for line in err.splitlines() if line.startswith("hint")]
    assert cause in hint
    events, err = run(name, *re.search(r"[Tt]ry ((?:--\S+ [\w.-]*\w ?)+)", hint)[1].split())
    assert [event["value"] for event in events] == spikes
    assert "hint" not in err


@pytest.mark.parametrize("name", [name for name in CASES if name.endswith(".csv")])
def test_a_damaged_cell_changes_no_columns_role(name):
    data = (FOLDER / "cases" / name).read_bytes()
    encoding = "utf-16" if data.startswith(b"\xff\xfe") else "latin-1"
    text = data.decode(encoding)

    def roles(text):
        said = read(text.encode(encoding), stored=True).notes
        return [re.sub("; (values|not used): .*", "", note) for note in said if "values: " in note]

    rng, sound = random.Random(name), roles(text)
    cells = list(re.finditer(r'[^,;\t"\r\n]+', text))
    for cell in rng.sample(cells[len(cells) * 3 // 4 :], 12):
        damage = rng.choice(["", "?!", cell[0][:-1], cell[0] + ".5", cell[0] + ":"])
        assert roles(text[: cell.start()] + damage + text[cell.end() :]) == sound, (cell, damage)
