"""The settings as flags, in the groups in which `--help` shows them."""

import argparse
import json
from collections.abc import Collection
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fqn_worker.settings.conditions import CONDITION_SETTINGS
from fqn_worker.settings.detection import DetectionSettings
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.sources import flag, is_list

CONNECTION = ("brokers", "kafka", "msk_iam_region", "connect_timeout")
SCHEMAS = tuple(name for name in InputSettings.model_fields if name.startswith("schema_"))
RECORDS = tuple(name for name in InputSettings.model_fields if name not in SCHEMAS)
ALERTS = ("alerts", "alert_threshold", "warm_up", "silence")
OUTLIERS = tuple(name for name in DetectionSettings.model_fields if name not in ALERTS)
TOPICS = (
    *("input_topic", "output_topic", "alert_topic", "dead_letter_topic", "state_topic"),
    *("repartition", "repartition_topic", "create_topics", "replication_factor"),
    *("group", "instance_id", "deployment"),
)
RUNNING = (
    *("commit_interval", "shutdown_timeout", "snapshot_age"),
    *("sensor_ttl", "max_sensors", "direct_client"),
)
MONITORING = (
    *("metrics_port", "metrics_host", "top_sensors", "top_alerts", "alert_hold"),
    *("watch", "max_watched", "log_format", "log_level"),
)
GROUPS = {
    "connecting to Kafka": CONNECTION,
    "topics and group": TOPICS,
    "reading records": RECORDS,
    "schemas": SCHEMAS,
    "outliers": OUTLIERS,
    "alerts": ALERTS,
    "running": RUNNING,
    "metrics and logs": MONITORING,
}


def add_flags(
    parser: argparse.ArgumentParser,
    model: type[BaseModel],
    listed: Collection[str] | None = None,
    **own_help: str,
) -> None:
    """Give the parser --config and a flag for each of the model's settings.

    Those that are not `listed` have no effect on the command. It takes them all the same, so that
    one set of flags serves every command.
    """
    parser.add_argument("--config", metavar="FILE", help="A YAML file of settings.")
    for title, names in GROUPS.items():
        group = parser.add_argument_group(title)
        for name in filter(model.model_fields.__contains__, names):
            field = model.model_fields[name]
            applies = listed is None or name in listed
            said = own_help.get(name, _help(field)) if applies else argparse.SUPPRESS
            if name != "rules":
                spelt = "-X" if name == "kafka" else flag(name)
                group.add_argument(
                    spelt, dest=name, default=argparse.SUPPRESS, help=said, **_options(name, field)
                )


def overridden(arguments: argparse.Namespace) -> list[str]:
    """The input topics that a later --input-topic has replaced."""
    given: list[str] = getattr(arguments, "given_input_topics", [])
    return sorted(set(given) - set(given[-1:]))


class _KeepOverridden(argparse.Action):
    def __call__(self, _: object, into: argparse.Namespace, value: object, *__: object) -> None:
        setattr(into, self.dest, value)
        into.given_input_topics = [*getattr(into, "given_input_topics", []), value]


def _options(name: str, field: FieldInfo) -> dict[str, Any]:
    if name == "kafka":
        return {"action": "append", "metavar": "NAME=VALUE"}
    if name in CONDITION_SETTINGS:
        return {"action": "append", "metavar": "PATH=VALUE"}
    if field.annotation is bool:
        return {"action": argparse.BooleanOptionalAction}
    if get_origin(field.annotation) is Literal:
        return {"metavar": "|".join(get_args(field.annotation))}
    action = _KeepOverridden if name == "input_topic" else "append" if is_list(field) else "store"
    return {"action": action, "metavar": name.rpartition("_")[2].upper()}


def _help(field: FieldInfo) -> str:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    shown = "" if default in (None, [], {}) else f" Default: {json.dumps(default)}."
    return f"{field.description}{shown}".replace("%", "%%")
