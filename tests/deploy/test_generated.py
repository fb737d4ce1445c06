"""What `deploy.generate` writes agrees with the chart."""

import yaml

from deploy.generate.files import generated_files
from deploy.generate.values import VALUES
from tests.deploy.chart import CHART


def test_the_generated_files_are_current():
    stale = [path.name for path, text in generated_files().items() if path.read_text() != text]
    assert not stale, "run `python -m deploy.generate` and commit what it writes"


def test_every_value_is_in_the_schema_and_the_table():
    def paths(node, prefix=""):
        for name, child in node.items():
            if prefix + name in VALUES or not isinstance(child, dict) or not child:
                yield prefix + name
            else:
                yield from paths(child, f"{prefix}{name}.")

    assert set(paths(yaml.safe_load((CHART / "values.yaml").read_text()))) == set(VALUES)
