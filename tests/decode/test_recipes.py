"""Runs every recipe of docs/inputs.md as it is printed."""

import re
from datetime import datetime
from pathlib import Path
from typing import get_args

import pytest
import yaml
from google.protobuf import text_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from fqn_worker.datatypes.readings import Cause
from fqn_worker.settings import InputSettings
from fqn_worker.settings.input import Format
from tests.decode.batches import decode, rows
from tests.decode.schemas import proto_field, proto_text

PAGE = (Path(__file__).parents[2] / "docs/inputs.md").read_text(encoding="utf-8")
SECTION = PAGE.partition("\n## Recipes\n")[2].partition("\n## ")[0]
RECIPES = dict(part.split("\n", 1) for part in SECTION.split("\n### ")[1:])


def blocks(recipe):
    return dict(re.findall(r"^```(\w+)\n(.*?)^```", recipe, re.DOTALL | re.MULTILINE))


def descriptor(source):
    name, body = re.search(r"message (\w+) \{(.*)\}", source).groups()
    declared = re.findall(r"(\w+) (\w+) = (\d+);", body)
    fields = " ".join(proto_field(field, int(number), kind) for kind, field, number in declared)
    text = f'syntax: "proto3" message_type {{ name: "{name}" {fields} }}'
    return proto_text(text_format.Parse(text, FileDescriptorProto()))


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_the_readings_it_lists(title, registry):
    block = blocks(RECIPES[title])
    settings = yaml.safe_load(block["yaml"])
    if "schema_registry_url" in settings:
        settings["schema_registry_url"] = registry.url
        kind = {"avro": "AVRO", "protobuf": "PROTOBUF", "json-schema": "JSON"}[settings["format"]]
        registry.register("readings-value", block.get("json") or descriptor(block["proto"]), kind)
    sample = {
        label: re.sub(r"\n +", "\n", text).encode()
        for label, text in re.findall(r"^(\w[^:]*): (.*(?:\n .*)*)", block["text"], re.MULTILINE)
    }
    value = sample.get("value") or bytes.fromhex(sample["value (hex)"].decode())
    headers = [(name[7:], text) for name, text in sample.items() if name.startswith("header ")]
    listed = re.findall(r"^\| `(.*)` \| (.*) \| (.*) \|$", RECIPES[title], re.MULTILINE)
    expected = [
        (name.encode(), float(number), round(datetime.fromisoformat(at).timestamp() * 1e3) * 10**6)
        for name, number, at in listed
    ]
    assert expected
    assert rows(decode(value, sample.get("key"), headers, **settings)) == expected


def test_every_format_has_a_recipe():
    configs = [yaml.safe_load(blocks(recipe)["yaml"]) for recipe in RECIPES.values()]
    assert {config.get("format", "json") for config in configs} == set(get_args(Format))


@pytest.mark.parametrize("name", [*InputSettings.model_fields, *Cause])
def test_the_page_names_every_setting_and_cause(name):
    assert f"`{name}`" in PAGE
