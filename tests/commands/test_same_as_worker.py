"""One config file gives the same outliers and alerts from a topic, a CSV file and JSON Lines."""

import json

import numpy as np

from fqn_worker.cli import main
from tests.support.published_alerts import VALIDATOR, published_alerts

CONFIG = """\
brokers: not-used-by-detect:9092
value: [temp, flow]
time: at
timezone: Europe/Rome
half_window: 12
warm_up: 100
rules:
  - {match: "spare/*", ignore: true}
  - {match: "pump-1/*", mode: trailing, direction: high, hold_off: 40}
  - {match: "*/flow", half_window: 30, min_scale: 0.4, silence: 30s}
"""
ORIGIN = {"id", "incident", "row", "topic", "partition", "offset"}


def comparable(events):
    """Without what names the source; an incident goes by the index of its first outlier."""
    index = {event["id"]: event["index"] for event in events}
    return [
        {name: value for name, value in event.items() if name not in ORIGIN}
        | {"incident": index[event["incident"]]}
        for event in sorted(events, key=lambda event: (event["sensor"], event["index"]))
    ]


def comparable_alerts(alerts):
    """How long a silence has lasted when it is noticed depends on who shares its partition."""
    return [
        {name: value for name, value in alert.items() if name not in ORIGIN}
        | ({"score": None} if (alert["reason"], alert["status"]) == ("silent", "firing") else {})
        for alert in sorted(alerts, key=lambda alert: alert["sensor"])
    ]


def test_detect_and_the_worker_agree(site, tmp_path, capfd):
    rng = np.random.default_rng(5)
    rows = []
    for second in range(600):
        for sensor in ("pump-1", "pump-2", "Küche", "spare"):
            if sensor == "pump-2" and 300 <= second < 400:
                continue
            temp = round(20 + rng.standard_t(2), 2) if rng.random() > 0.02 else "unavailable"
            temp = 9000 if second == 250 else temp
            flow = float(round(rng.standard_t(2))) if rng.random() > 0.01 else "broken"
            at = f"2025-06-01 10:{second // 60:02}:{second % 60:02}"
            rows.append((sensor, {"at": at, "temp": temp, "flow": flow}))
    config, table, lines = (tmp_path / name for name in ("fqn.yaml", "in.csv", "in.jsonl"))
    config.write_text(CONFIG)
    # A bad value costs a record all its readings, and a table only that cell.
    alike = [(key, row | {"temp": ""} if row["flow"] == "broken" else row) for key, row in rows]
    cells = [["sensor", "at", "temp", "flow"], *([key, *row.values()] for key, row in alike)]
    table.write_text(
        "\n".join(";".join(map(str, row)) for row in cells).replace(".", ","), "utf-16"
    )
    lines.write_text("\n".join(json.dumps({"key": key} | row) for key, row in rows))

    site.create(site.input, partitions=3)
    site.send((key, json.dumps(row)) for key, row in rows)
    site.run("--config", config, "--alerts", "-X", "group.protocol=consumer")
    expected = comparable(site.events())
    assert len({event["sensor"] for event in expected}) == 6
    alerts = comparable_alerts(published_alerts(site))
    assert {a["status"] for a in alerts if a["reason"] == "silent"} == {"firing", "resolved"}
    assert {a["status"] for a in alerts if a["value"] == 9000} == {"firing", "resolved"}

    capfd.readouterr()
    for path in (table, lines):
        assert main(["detect", str(path), "--config", str(config)]) == 0
        out, err = capfd.readouterr()
        assert comparable([json.loads(line) for line in out.splitlines()]) == expected
        assert f"bad rows, skipped: {len(site.read(site.dead_letters))}\n" in err

        assert main(["detect", str(path), "--config", str(config), "--alerts"]) == 0
        printed = [json.loads(line) for line in capfd.readouterr().out.splitlines()]
        assert all(map(VALIDATOR.is_valid, printed))
        assert comparable_alerts(printed) == alerts
