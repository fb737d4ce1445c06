"""The panels, variables and query forms that both dashboards are made of."""

from collections.abc import Mapping, Sequence

from grafana_foundation_sdk.builders import (
    bargauge,
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    table,
    timeseries,
)
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model

Panel = stat.Panel | timeseries.Panel | bargauge.Panel | statetimeline.Panel | table.Panel

TAG = "fqn-worker"
_SCOPE = 'namespace=~"$namespace", job=~"$job"'
SOURCE = model.DataSourceRef(type_val="prometheus", uid="${datasource}")


def of(metric: str, *matchers: str) -> str:
    return f"{metric}{{{', '.join([_SCOPE, *matchers])}}}"


def total(expression: str, by: str = "") -> str:
    return f"sum by ({by}) ({expression})" if by else f"sum({expression})"


def rate(counter: str, by: str = "") -> str:
    return total(f"rate({of(counter)}[$__rate_interval])", by)


def quantiles(histogram: str) -> dict[str, str]:
    buckets = rate(f"{histogram}_bucket", by="le")
    return {f"p{p}": f"histogram_quantile({p / 100}, {buckets})" for p in (50, 95, 99)}


def figure(
    title: str,
    meaning: str,
    unit: str,
    query: str,
    warn_at: float | None = None,
    color: str = "orange",
) -> stat.Panel:
    """One current number, a sixth of the page wide."""
    steps = [model.Threshold(value=None, color="text" if warn_at is None else "green")]
    if warn_at is not None:
        steps.append(model.Threshold(value=warn_at, color=color))
    return (
        stat.Panel()
        .title(title)
        .description(meaning)
        .unit(unit)
        .span(4)
        .height(4)
        .datasource(SOURCE)
        .with_target(target(query, title, 0).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(style.BigValueGraphMode.NONE)
        .thresholds(dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps))
    )


def graph(
    title: str, meaning: str, unit: str, queries: Mapping[str, str], span: int = 8
) -> timeseries.Panel:
    """Amounts over time, from 0 up."""
    return lines(title, meaning, queries).unit(unit).min(0).fill_opacity(10).span(span)


def lines(title: str, meaning: str, queries: Mapping[str, str]) -> timeseries.Panel:
    """`queries` are keyed by their legends."""
    legend = (
        common.VizLegendOptions()
        .show_legend(True)
        .display_mode(style.LegendDisplayMode.LIST)
        .placement(style.LegendPlacement.BOTTOM)
    )
    tooltip = (
        common.VizTooltipOptions()
        .mode(style.TooltipDisplayMode.MULTI)
        .sort(style.SortOrder.DESCENDING)
    )
    panel = (
        timeseries.Panel()
        .title(title)
        .description(meaning)
        .height(8)
        .datasource(SOURCE)
        .legend(legend)
        .tooltip(tooltip)
    )
    for number, (name, query) in enumerate(queries.items()):
        panel.with_target(target(query, name, number).range())
    return panel


def ranking(title: str, meaning: str, legend: str, query: str) -> Panel:
    """Current values as bars, half of the page wide."""
    return (
        bargauge.Panel()
        .title(title)
        .description(meaning)
        .unit("short")
        .min(0)
        .span(12)
        .height(8)
        .datasource(SOURCE)
        .with_target(target(f"sort_desc({query})", legend, 0).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .orientation(style.VizOrientation.HORIZONTAL)
        .display_mode(style.BarGaugeDisplayMode.BASIC)
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("blue"))
    )


def page(
    name: str, meaning: str, rows: Mapping[str, Sequence[Panel]], *more: dashboard.QueryVariable
) -> model.Dashboard:
    link = (
        dashboard.DashboardLink(TAG)
        .type(model.DashboardLinkType.DASHBOARDS)
        .tags([TAG])
        .include_vars(True)
        .keep_time(True)
    )
    builder = (
        dashboard.Dashboard(f"fqn-worker / {name}")
        .uid(f"fqn-worker-{name.lower()}")
        .description(meaning)
        .tags([TAG])
        .time("now-30m", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(link)
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus")
        )
        # ".*" also matches where a Prometheus outside Kubernetes sets no namespace.
        .with_variable(_any_of("namespace", "fqn_build_info").all_value(".*"))
        .with_variable(_any_of("job", 'fqn_build_info{namespace=~"$namespace"}'))
    )
    for each in more:
        builder.with_variable(each)
    for title, panels in rows.items():
        builder.with_row(dashboard.Row(title))
        for panel in panels:
            builder.with_panel(panel)
    built = builder.build()
    for number, placed in enumerate(built.panels or [], start=1):
        placed.id_val = number
    return built


def target(expression: str, legend: str, number: int) -> prometheus.Dataquery:
    return (
        prometheus.Dataquery()
        .datasource(SOURCE)
        .expr(expression)
        .legend_format(legend)
        .ref_id(chr(ord("A") + number))
    )


def variable(label: str, series: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(label)
        .label(label.capitalize())
        .datasource(SOURCE)
        .query(f"label_values({series}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def _any_of(label: str, series: str) -> dashboard.QueryVariable:
    everything = model.VariableOption(text="All", value="$__all")
    return variable(label, series).multi(True).include_all(True).current(everything)
