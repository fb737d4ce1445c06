"""The row that opens the Detection dashboard: which sensors alert, and one inside its band."""

from grafana_foundation_sdk.builders import common, dashboard, statetimeline, table
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from deploy.generate.panels import (
    SOURCE,
    Panel,
    figure,
    graph,
    lines,
    of,
    rate,
    target,
    total,
    variable,
)

_COLORS = {"warning": "orange", "critical": "red"}
"""By severity, the least first."""
_SHOWN = 20
# A raw string, since Grafana leaves the quotes in a sensor's name unescaped.
_CHOSEN = "sensor=`${sensor:raw}`"


def panels() -> list[Panel]:
    published = rate("fqn_alerts_total", by="status, severity")
    return [
        _open_count("Critical", "critical"),
        _open_count("Warnings", "warning"),
        _worst(),
        graph(
            "Alerts published",
            "Records a minute in the alert topic. All are 0 unless alerts are on.",
            "cpm",
            {"{{status}}, {{severity}}": f"60 * {published}"},
            span=6,
        ),
        _timeline(),
        _band(),
    ]


def sensor_variable() -> dashboard.QueryVariable:
    return variable("sensor", of("fqn_watched_value")).label("Watched sensor")


def _is(severity: str) -> str:
    return f'severity="{severity}"'


def _open_count(title: str, severity: str) -> Panel:
    count = total(of("fqn_alerts_open", _is(severity)))
    meaning = f"Open alerts of severity {severity}."
    return figure(title, meaning, "none", count, 1, _COLORS[severity]).span(3).height(8)


def _worst() -> Panel:
    score, value = (
        f"max by (sensor, reason, severity) ({of(metric)})"
        for metric in ("fqn_alert_score", "fqn_alert_value")
    )
    worst = f"topk({_SHOWN}, {score})"
    columns = {
        "excludeByName": {"Time": True},
        "indexByName": {"sensor": 0, "severity": 1, "reason": 2, "Value #B": 3, "Value #A": 4},
        "renameByName": {"Value #A": "score", "Value #B": "value"},
    }
    panel = (
        table.Panel()
        .title("Worst alerts")
        .description("Open, or within alert_hold. The value is the reading that opened it.")
        .no_value("None")
        .span(12)
        .height(8)
        .datasource(SOURCE)
        .with_transformation(model.DataTransformerConfig(id_val="merge", options={}))
        .with_transformation(model.DataTransformerConfig(id_val="organize", options=columns))
        .sort_by([common.TableSortByFieldState().display_name("score").desc(True)])
    )
    for number, (name, query) in enumerate(
        {"score": worst, "value": f"{value} and {worst}"}.items()
    ):
        panel.with_target(target(query, name, number).instant().format(PromQueryFormat.TABLE))
    return panel


def _timeline() -> Panel:
    def score(*matchers: str) -> str:
        recent = f"max_over_time({of('fqn_alert_score', *matchers)}[$__rate_interval])"
        return f"max by (sensor, reason) ({recent})"

    levels = dict(enumerate(_COLORS, start=1))
    worst_level = " or ".join(f"{n} * sgn({score(_is(levels[n]))})" for n in reversed(levels))
    words = {
        str(n): model.ValueMappingResult(text=severity, color=_COLORS[severity])
        for n, severity in levels.items()
    }
    query = f"({worst_level}) and topk({_SHOWN}, {score()})"
    return (
        statetimeline.Panel()
        .title("Alert timeline")
        .description(f"The {_SHOWN} worst at each moment. Each shows for at least alert_hold.")
        .span(12)
        .height(10)
        .datasource(SOURCE)
        .with_target(target(query, "{{sensor}}: {{reason}}", 0).range())
        .mappings([model.ValueMap(options=words)])
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED))
        .merge_values(True)
        .show_value(style.VisibilityMode.NEVER)
        .legend(common.VizLegendOptions().show_legend(False))
    )


def _band() -> Panel:
    series = {
        "value": of("fqn_watched_value", _CHOSEN),
        "median": of("fqn_watched_median", _CHOSEN),
        **{edge: of("fqn_watched_band", _CHOSEN, f'edge="{edge}"') for edge in ("low", "high")},
    }
    meaning = "Its newest value at each scrape. One outside the band is an outlier. Set `watch`."
    queries = {name: f"max({selector})" for name, selector in series.items()}
    return (
        lines("Watched sensor: $sensor", meaning, queries)
        .span(12)
        .height(10)
        .override_by_name("value", _drawn("orange", lineWidth=2))
        .override_by_name("median", _drawn("blue"))
        .override_by_name("low", _drawn("blue", lineWidth=0))
        .override_by_name("high", _drawn("blue", lineWidth=0, fillBelowTo="low", fillOpacity=15))
    )


def _drawn(color: str, **options: object) -> list[model.DynamicConfigValue]:
    properties = {f"custom.{name}": value for name, value in options.items()}
    properties["color"] = {"mode": "fixed", "fixedColor": color}
    return [model.DynamicConfigValue(id_val=name, value=v) for name, v in properties.items()]
