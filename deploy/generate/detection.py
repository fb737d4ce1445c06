"""The Detection dashboard: what is wrong, what is being flagged, and what is not being judged?"""

from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.generate import alerts
from deploy.generate.panels import Panel, figure, graph, of, page, ranking, rate, total

_OUTLIERS = rate("fqn_outliers_total")
_INCIDENTS = rate("fqn_incidents_total")
_SHARE = f"{_OUTLIERS} / ({rate('fqn_readings_total')} > 0)"
_SENSORS = total(of("fqn_sensors"))
_WARMING = total(of("fqn_sensors_warming"))


def detection() -> Dashboard:
    return page(
        "Detection",
        "Which sensors alert, what the workers flag, and what they cannot judge.",
        {
            "Alerts": alerts.panels(),
            "Now": _now(),
            "Outliers": _outliers(),
            "Sensors": _sensors(),
            "Input": _input(),
        },
        alerts.sensor_variable(),
    )


def _now() -> list[Panel]:
    dead_letters = rate("fqn_dead_letters_total")
    return [
        figure("Outliers", "Outliers a second.", "cps", _OUTLIERS),
        figure("Incidents", "Bursts of outliers opened a minute.", "cpm", f"60 * {_INCIDENTS}"),
        figure("Share flagged", "Outliers among the readings.", "percentunit", _SHARE, 0.2),
        figure("Sensors", "Sensors that have a window.", "short", _SENSORS),
        figure("Warming up", "Sensors that are not judged yet.", "short", _WARMING),
        figure("Dead letters", "Records rejected a second.", "cps", dead_letters, 1e-6),
    ]


def _outliers() -> list[Panel]:
    noisiest = f"topk(10, {total(of('fqn_noisiest_sensor_outliers'), by='sensor')})"
    meaning = "Outliers in the last 5 to 10 minutes. Empty when top_sensors is 0."
    return [
        graph(
            "Outliers and incidents",
            "An incident is a burst of one sensor's outliers.",
            "cps",
            {"outliers": _OUTLIERS, "incidents": _INCIDENTS},
            span=12,
        ),
        graph(
            "Share of readings flagged",
            "Normal noise alone gives about 0.3% at the default threshold of 3.",
            "percentunit",
            {"flagged": _SHARE},
            span=12,
        ),
        ranking("Noisiest sensors", meaning, "{{sensor}}", noisiest),
        graph("Noisiest sensors over time", meaning, "short", {"{{sensor}}": noisiest}, span=12),
    ]


def _sensors() -> list[Panel]:
    return [
        graph(
            "Sensors and those warming up",
            "A sensor is judged once it has sent 2 x half_window + 1 readings.",
            "short",
            {"all": _SENSORS, "warming up": _WARMING},
        ),
        graph(
            "Share of max_sensors in use",
            "At 100%, records of new sensors are dead letters.",
            "percentunit",
            {"{{instance}}": f"{of('fqn_sensors')} / {of('fqn_sensors_limit')}"},
        ),
        graph(
            "Sensors forgotten",
            "Silent for longer than sensor_ttl.",
            "cps",
            {"forgotten": rate("fqn_sensors_expired_total")},
        ),
    ]


def _input() -> list[Panel]:
    return [
        graph(
            "Gaps and skipped values",
            "A gap is a missing or non-finite value. The others were filtered or passed over.",
            "cps",
            {
                "gaps": rate("fqn_gaps_total"),
                "{{reason}}": rate("fqn_skipped_readings_total", by="reason"),
            },
        ),
        graph(
            "Dead letters by cause",
            "Each is in the dead-letter topic, with the details in its headers.",
            "cps",
            {"{{cause}}": rate("fqn_dead_letters_total", by="cause")},
        ),
        graph(
            "Late, ignored, keyless and declined",
            "Late readings are judged in arrival order. Keyless records can split a sensor. "
            "Declined ones are decoded in Python, which is far slower.",
            "cps",
            {
                "late readings": rate("fqn_late_readings_total"),
                "ignored readings": rate("fqn_ignored_readings_total"),
                "keyless records": rate("fqn_keyless_records_total"),
                "declined records": rate("fqn_declined_records_total"),
            },
        ),
    ]
