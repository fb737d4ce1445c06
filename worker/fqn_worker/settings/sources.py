"""Reads settings from flags, then FQN_* variables, then a YAML file."""

import argparse
import difflib
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import yaml
from pydantic import BaseModel, SecretStr, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from fqn_worker.errors import BadFlag, FqnError
from fqn_worker.settings.conditions import CONDITION_SETTINGS
from fqn_worker.settings.detection import SensorRule
from fqn_worker.settings.model import Settings
from fqn_worker.text import show

Model = TypeVar("Model", bound=BaseModel)

# Kubernetes adds these for every Service, and a Service's name may start with "fqn-".
_INJECTED_NAME = re.compile(r"_SERVICE_(HOST|PORT(_\w+)?)$|_PORT_\d+_(TCP|UDP|SCTP)(_\w+)?$")
_INJECTED_VALUE = re.compile(r"(tcp|udp|sctp)://")


def load(
    model: type[Model], arguments: argparse.Namespace, environ: Mapping[str, str] = os.environ
) -> Model:
    """Build the model. Settings of the worker that it lacks are passed over, unknown ones not."""
    path = config_file(arguments, environ)
    layers = [
        *(_from_file(Path(path)) if path else []),
        *_from_variables(environ),
        *_from_flags(arguments, model),
    ]
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    for name, value, origin in layers:
        if name not in model.model_fields:
            continue
        if name == "kafka" and isinstance(value, dict) and isinstance(values.get(name), dict):
            value = values[name] | value
        values[name], origins[name] = value, origin
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = [_explain(problem, origins) for problem in error.errors()]
        of_flags = all(problem.startswith("--") for problem in problems)
        raise (BadFlag if of_flags else FqnError)("; ".join(problems)) from None


def config_file(
    arguments: argparse.Namespace, environ: Mapping[str, str] = os.environ
) -> str | None:
    return arguments.config or environ.get("FQN_CONFIG") or None


def peek(name: str, arguments: argparse.Namespace) -> object:
    """One setting as it was given, or None, whatever is wrong with the others."""
    if given := getattr(arguments, name, None) or os.environ.get(variable(name)):
        return given
    path = Path(config_file(arguments) or "")
    with suppress(OSError, FqnError):
        document = _parse_yaml(path.read_bytes(), "") if path.is_file() else None  # Not a pipe.
        if isinstance(document, dict):
            return document.get(name) or document.get(name.replace("_", "-"))
    return None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable(name: str) -> str:
    return "FQN_" + name.upper()


Layer = Iterable[tuple[str, object, str]]
"""Settings as name, value, and where it was given."""


def _from_flags(arguments: argparse.Namespace, model: type[BaseModel]) -> Layer:
    for name, value in vars(arguments).items():
        if name == "kafka":
            if not all("=" in pair for pair in value):
                raise FqnError("-X takes NAME=VALUE, such as -X security.protocol=ssl")
            yield name, dict(pair.split("=", 1) for pair in value), "-X"
        elif name in CONDITION_SETTINGS:
            yield name, _conditions(value, flag(name)), flag(name)
        elif name in model.model_fields:
            yield name, value, flag(name)


def _from_variables(environ: Mapping[str, str]) -> Layer:
    for key, text in environ.items():
        if not key.startswith("FQN_") or key == "FQN_CONFIG" or key.startswith("FQN_TEST_"):
            continue
        injected = _INJECTED_NAME.search(key) or (
            key.endswith("_PORT") and _INJECTED_VALUE.match(text)
        )
        if injected or not text:
            continue
        name = key.removeprefix("FQN_").lower()
        if name.startswith("kafka_"):
            yield "kafka", {_property_name(name.removeprefix("kafka_")): text}, "FQN_KAFKA_*"
        elif name not in Settings.model_fields:
            known = map(variable, Settings.model_fields)
            raise FqnError(f"unknown variable {key!r}{suggestion(key, known)}")
        elif name in CONDITION_SETTINGS:
            yield name, _conditions([text], key), key
        elif name in ("rules", "kafka") or (
            is_list(Settings.model_fields[name]) and text.startswith("[")
        ):
            yield name, _parse_yaml(text, key), key
        else:
            yield name, [text] if is_list(Settings.model_fields[name]) else text, key


def _from_file(path: Path) -> Layer:
    try:
        document = _parse_yaml(path.read_bytes(), str(path))
    except OSError as error:
        raise FqnError(f"cannot read the config file {path}: {error.strerror}") from None
    if not isinstance(document, dict | None):
        raise FqnError(f"{path} must hold settings as `name: value` lines")
    for key, value in (document or {}).items():
        name = str(key).replace("-", "_")
        if name not in Settings.model_fields:
            raise FqnError(
                f"unknown setting {key!r} in {path}{suggestion(name, Settings.model_fields)}"
            )
        if value is None:
            continue
        if is_list(Settings.model_fields[name]) and isinstance(value, str):
            value = [value]
        yield name, value, f"{name} in {path}"


def _conditions(texts: list[str], origin: str) -> dict[object, list[object]]:
    """Each text is PATH=VALUE, PATH=[VALUE, ...] or a YAML map. A path may be given again."""
    conditions: dict[object, list[object]] = {}
    for text in texts:
        path, equals, value = text.partition("=")
        given: object = None
        if text.startswith("{"):
            given = _parse_yaml(text, origin)
        elif value.startswith("["):
            given = {path: _parse_yaml(value, origin)}
        elif equals:
            given = {path: None if value == "null" else value}
        if not isinstance(given, dict):
            raise FqnError(
                f"{origin} takes PATH=VALUE, such as quality=good, or a map, such as "
                f"{{quality: [good, fair]}} (got {show(text)})"
            )
        for name, wanted in given.items():
            conditions.setdefault(name, []).extend(wanted if isinstance(wanted, list) else [wanted])
    return conditions


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text, like flags, so that a password 0123 does not become 83.

    Refuses a key given twice, where YAML would silently keep the last.
    """

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [rule for rule in rules if rule[0].endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"{key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _parse_yaml(text: str | bytes, origin: str) -> object:
    # YAML's own messages quote the line, which may hold a secret.
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = (error.problem or "").split(" for the tag")[0]
        if "alias" in problem or "alias" in (error.context or ""):
            problem = "a value that starts with * needs quotes"
        raise FqnError(f"{origin}{line} is not valid YAML: {problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise FqnError(f"{origin} is not valid YAML in UTF-8 or UTF-16") from None


def _property_name(name: str) -> str:
    """sasl_password is sasl.password; a doubled underscore stands for a real one."""
    return "_".join(part.replace("_", ".") for part in name.split("__"))


def _explain(problem: ErrorDetails, origins: Mapping[str, str]) -> str:
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if not problem["loc"]:
        return message
    name, *inside = map(str, problem["loc"])
    if problem["type"] == "missing" and not inside:
        return f"{name} is required: give {flag(name)} or {variable(name)}"
    if name == "rules" and inside:
        inside[0] = f"rule {int(inside[0]) + 1}"
    where = ", ".join([origins.get(name, name), *inside])
    if problem["type"] == "extra_forbidden":
        return f"{where}: unknown setting{suggestion(inside[-1], SensorRule.model_fields)}"
    if problem["type"] == "missing" or _holds_secrets(Settings.model_fields[name]):
        return f"{where}: {message}"
    seen = re.sub(r"//[^/\s]*@", "//***@", repr(problem["input"]))
    return f"{where}: {message} (got {seen[:100]})"


def suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1, cutoff=0.75)
    return f"; did you mean {close[0]}?" if close else ""


def is_list(field: FieldInfo) -> bool:
    return list in map(get_origin, (field.annotation, *get_args(field.annotation)))


def _holds_secrets(field: FieldInfo) -> bool:
    return SecretStr in (field.annotation, *get_args(field.annotation))
