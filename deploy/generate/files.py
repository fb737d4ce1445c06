"""Which files are generated, and what each should hold."""

import json
from pathlib import Path

import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.generate import values
from deploy.generate.connect import SINKS
from deploy.generate.detection import detection
from deploy.generate.operations import operations

ROOT = Path(__file__).resolve().parents[2]
CHART = ROOT / "helm" / "fqn-worker"
_CONNECT = ROOT / "deploy" / "connect"
_TABLE_HEADING = "## Values\n\n"


def generated_files() -> dict[Path, str]:
    encoder = JSONEncoder(sort_keys=True, indent=2)
    defaults = yaml.safe_load((CHART / "values.yaml").read_text())
    introduction = (CHART / "README.md").read_text().partition(_TABLE_HEADING)[0]
    return {
        CHART / "files/dashboards/operations.json": encoder.encode(operations()) + "\n",
        CHART / "files/dashboards/detection.json": encoder.encode(detection()) + "\n",
        CHART / "values.schema.json": json.dumps(values.schema(), indent=2) + "\n",
        CHART / "README.md": introduction + _TABLE_HEADING + values.table(defaults),
        _CONNECT / "tables.sql": "\n".join(sink.table() for sink in SINKS),
        **{_CONNECT / f"{sink.name}.json": sink.connector() for sink in SINKS},
    }
