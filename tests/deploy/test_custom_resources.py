"""The chart's custom resources against their operators' own definitions."""

import functools
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from tests.deploy.chart import CUSTOM_KINDS, EVERYTHING, VALUE_SETS, Manifest, render
from tests.support import tools

pytestmark = pytest.mark.deploy_tools


def closed(schema: Manifest) -> Manifest:
    """Kubernetes drops or refuses a field that the definition lacks."""
    schema = dict(schema)
    if "properties" in schema:
        schema["properties"] = {name: closed(each) for name, each in schema["properties"].items()}
        schema.setdefault("additionalProperties", "x-kubernetes-preserve-unknown-fields" in schema)
    if "items" in schema:
        schema["items"] = closed(schema["items"])
    return schema


@functools.cache
def validator(api_version: str, kind: str) -> Draft7Validator:
    group, version = api_version.split("/")
    folder = Path(tools.or_skip(tools.operator_definitions))
    definition = yaml.safe_load((folder / f"{group}_{kind.lower()}s.yaml").read_text())
    (served,) = (v for v in definition["spec"]["versions"] if v["name"] == version and v["served"])
    return Draft7Validator(closed(served["schema"]["openAPIV3Schema"]))


def problems(manifest: Manifest) -> list[str]:
    errors = validator(manifest["apiVersion"], manifest["kind"]).iter_errors(manifest)
    return [f"{manifest['kind']} {error.json_path}: {error.message}" for error in errors]


def test_every_custom_resource_fits_its_definition():
    manifests = [m for values in VALUE_SETS for m in render(base=values).manifests]
    custom = [manifest for manifest in manifests if manifest["kind"] in CUSTOM_KINDS]
    assert {manifest["kind"] for manifest in custom} == CUSTOM_KINDS
    assert [problem for manifest in custom for problem in problems(manifest)] == []


def test_a_misspelt_field_would_be_found():
    values = {"serviceMonitor": {"relabelings": [{"targetLable": "site"}]}}
    (problem,) = problems(render(values, base=EVERYTHING).one("ServiceMonitor"))
    assert "targetLable" in problem
