"""Runs every recipe of docs/recipes/ as it is printed.

A recipe is a `##` section with these parts:

- A `yaml` block of settings. A section without one is prose.
- A `text` block for each record, in order. Its lines are `key:`, `value:` and `header NAME:`, each
  with ` (hex)` before the colon for bytes. An indented line goes on with the one before it.
- A `json` or `proto` block, if the settings name a registry or a `schema_file`.
- A table of the readings that the records give.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pytest
import yaml

from fqn_worker.datatypes.readings import Cause
from fqn_worker.decode import make_decoder
from fqn_worker.settings import InputSettings
from tests.decode.batches import batch, nanoseconds, rows
from tests.support import sparkplug

DOCS = Path(__file__).parents[2] / "docs"
RECIPES = {
    f"{page.stem}: {section.splitlines()[0]}": section
    for page in sorted(DOCS.glob("recipes/*.md"))
    for section in page.read_text(encoding="utf-8").split("\n## ")[1:]
    if "```yaml" in section
}


def blocks(recipe, language):
    return re.findall(rf"^```{language}\n(.*?)^```", recipe, re.DOTALL | re.MULTILINE)


def settings_of(recipe):
    return yaml.safe_load(blocks(recipe, "yaml")[0])


def parts(block):
    lines = re.findall(r"^(\w[^:]*?)( \(hex\))?: (.*(?:\n .*)*)", block, re.MULTILINE)
    return {
        label: bytes.fromhex(text) if is_hex else re.sub(r"\n +", "\n", text).encode()
        for label, is_hex, text in lines
    }


def records_of(recipe):
    samples = [parts(block) for block in blocks(recipe, "text")]
    headers = [
        [(label[7:], text) for label, text in sample.items() if label.startswith("header ")]
        for sample in samples
    ]
    records = batch([each["value"] for each in samples], [each.get("key") for each in samples])
    return replace(records, headers=headers.__getitem__)


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_the_readings_it_lists(title, request, tmp_path, monkeypatch):
    recipe = RECIPES[title]
    settings = settings_of(recipe)
    schemas = blocks(recipe, "(?:json|proto)")
    if "schema_registry_url" in settings:
        registry = request.getfixturevalue("registry")
        settings["schema_registry_url"] = registry.url
        kind = {"avro": "AVRO", "protobuf": "PROTOBUF", "json-schema": "JSON"}[settings["format"]]
        for schema in schemas:
            registry.register("value", schema, kind)
    if "schema_file" in settings:
        monkeypatch.chdir(tmp_path)
        Path(settings["schema_file"]).write_text(schemas[0])
    listed = re.findall(r"^\| `(.*)` \| (.*) \| (\d{4}-.*) \|$", recipe, re.MULTILINE)
    expected = [(name.encode(), float(number), nanoseconds(at)) for name, number, at in listed]
    assert expected
    records = records_of(recipe)
    if settings.get("format") == "sparkplug":
        records = sparkplug.explained(records)
    assert rows(make_decoder(InputSettings(**settings)).decode(records)) == expected


def test_every_format_has_a_recipe():
    formats = {settings_of(recipe).get("format", "json") for recipe in RECIPES.values()}
    assert formats == set(get_args(InputSettings.model_fields["format"].annotation))


def test_the_reference_names_every_setting_and_cause():
    pages = "".join((DOCS / f"{n}.md").read_text("utf-8") for n in ("inputs", "formats", "events"))
    assert [
        name for name in (*InputSettings.model_fields, *Cause) if f"`{name}`" not in pages
    ] == []
