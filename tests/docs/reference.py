"""The docs' tables of settings and metrics. `python -m tests.docs.reference` rewrites them."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from prometheus_client.metrics import MetricWrapperBase

from fqn_worker.observe.computed import Computed
from fqn_worker.observe.metrics import Metrics
from fqn_worker.settings import DetectionSettings, InputSettings, Settings

ROOT = Path(__file__).parents[2]
_GENERATED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _settings(names):
    rows = ["| Setting | Default | Meaning |", "|---|---|---|"]
    for name in names:
        field = Settings.model_fields[name]
        default = (
            "required" if field.is_required() else field.get_default(call_default_factory=True)
        )
        shown = "" if default in (None, [], {}) else f"`{str(default).lower()}`"
        shown = "required" if field.is_required() else shown.replace("`utc`", "`UTC`")
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        listed = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
        meaning = field.description.replace("|", r"\|")
        rows.append(f"| `{name}` | {shown} | {meaning}{listed} |")
    return rows


def _metrics():
    rows = ["| Metric | Type | Labels | Meaning |", "|---|---|---|---|"]
    for collector in Metrics().registry._collector_to_names:
        if isinstance(collector, MetricWrapperBase | Computed):
            (family,) = collector.collect()
            name = family.name + {"counter": "_total", "info": "_info"}.get(family.type, "")
            labels = collector.labels if isinstance(collector, Computed) else collector._labelnames
            labels = family.samples[0].labels if family.type == "info" else labels
            listed = ", ".join(f"`{label}`" for label in labels)
            rows.append(f"| `{name}` | {family.type} | {listed} | {family.documentation} |")
    return rows


def tables():
    shared = DetectionSettings.model_fields | InputSettings.model_fields
    return {
        "worker": _settings(name for name in Settings.model_fields if name not in shared),
        "detection": _settings(DetectionSettings.model_fields),
        "input": _settings(InputSettings.model_fields),
        "metrics": _metrics(),
    }


def refreshed(page):
    """A page's text with its tables as the code has them."""
    rows = tables()
    return _GENERATED.sub(lambda m: m[1] + "\n".join(rows[m[2]]) + "\n" + m[3], page)


if __name__ == "__main__":
    for path in (ROOT / "docs").glob("*.md"):
        path.write_text(refreshed(path.read_text()))
