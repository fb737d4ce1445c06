"""The settings that say how records are read."""

from itertools import combinations
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from fqn_worker.settings.path_syntax import Anchor, Path, parse_path
from fqn_worker.settings.zones import parse_zone
from fqn_worker.text import show

Format = Literal["json", "number", "double", "influx", "senml", "avro", "protobuf", "json-schema"]
TimeUnit = Literal["auto", "s", "ms", "us", "ns"]

REGISTRY_FORMATS = ("avro", "protobuf", "json-schema")
_DOCUMENT_FORMATS = ("json", *REGISTRY_FORMATS)


class InputSettings(BaseModel):
    """How a record gives its sensor, value and time. An empty setting is the format's default."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    format: Format = Field(default="json", description="How record values are encoded.")
    sensor: list[str] = Field(
        default=[], description="Paths that together name the sensor (default: kafka:key)."
    )
    value: list[str] = Field(
        default=[], description="Paths of the values, each a series of its own (default: value)."
    )
    time: str | None = Field(
        default=None, description="Path of the time (default: timestamp, else the record's own)."
    )
    each: str | None = Field(
        default=None, description="Path of an array of readings; other paths start at its elements."
    )
    time_unit: TimeUnit = Field(
        default="auto", description="Unit of epoch times; auto tells it from their size."
    )
    timezone: str = Field(
        default="UTC", description="Zone of times that name none, such as Europe/Rome or +01:00."
    )
    gap_words: list[str] = Field(
        default=["unavailable", "unknown", "none", "null", "n/a"],
        description="Words that stand for a missing value, in any letter case.",
    )
    max_record_bytes: int = Field(
        default=2**20, ge=1, le=2**30, description="Larger record values are dead letters."
    )
    max_depth: int = Field(
        default=32, ge=1, le=100, description="Records nested deeper are dead letters."
    )
    schema_registry_url: str | None = Field(default=None, description="URL of the Schema Registry.")
    schema_registry_user: str | None = Field(
        default=None, description="User name or API key for the Schema Registry."
    )
    schema_registry_password: SecretStr | None = Field(
        default=None, description="Password or API secret for the Schema Registry."
    )
    schema_registry_ca_file: str | None = Field(
        default=None, description="PEM file of the authorities that the registry is checked by."
    )
    schema_registry_cert_file: str | None = Field(
        default=None, description="PEM file of the client certificate for the Schema Registry."
    )
    schema_registry_key_file: str | None = Field(
        default=None, description="PEM file of that certificate's private key."
    )
    schema_registry_key_password: SecretStr | None = Field(
        default=None, description="Password of that private key."
    )

    @field_validator("sensor")
    @classmethod
    def _check_sensor(cls, texts: list[str]) -> list[str]:
        for path in map(_single_path, texts):
            if path.anchor is Anchor.TIMESTAMP:
                raise ValueError("kafka:timestamp cannot name a sensor: give it as `time`")
        return texts

    @field_validator("value")
    @classmethod
    def _check_value(cls, texts: list[str]) -> list[str]:
        paths = [parse_path(text) for text in texts]
        for path in paths:
            if path.anchor is Anchor.TIMESTAMP:
                raise ValueError("kafka:timestamp cannot be a value: give it as `time`")
            if path.anchor is Anchor.ROOT:
                raise ValueError(f"{show(path.text)} would repeat for each element: drop root:")
            if path.has_wildcard and not path.in_value:
                raise ValueError(f"{show(path.text)}: * does not work in a key; name the field")
        for first, second in combinations(paths, 2):
            if first.overlaps(second):
                raise ValueError(
                    f"{show(first.text)} and {show(second.text)} would read a field twice: keep one"
                )
        return texts

    @field_validator("time")
    @classmethod
    def _check_time(cls, text: str | None) -> str | None:
        if text is not None:
            _single_path(text)
        return text

    @field_validator("each")
    @classmethod
    def _check_each(cls, text: str | None) -> str | None:
        if text is not None and not _single_path(text).in_value:
            raise ValueError(f"{show(text)} is not in the record's value: give the array's field")
        return text

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        parse_zone(name)
        return name

    @field_validator("schema_registry_url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        # The URL is not echoed: it may hold a password.
        if url is None:
            return None
        if "@" in url:
            raise ValueError(
                "take the credentials out of the URL, and give them as "
                "schema_registry_user and schema_registry_password"
            )
        try:
            parts = urlsplit(url)
            sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound or not url.isprintable() or set(url) & set(",?# "):
            raise ValueError("give one URL, such as https://registry.example.com:8081")
        return url

    @model_validator(mode="after")
    def _check_paths_suit_format(self) -> Self:
        if self.format in _DOCUMENT_FORMATS:
            return self
        unused = {"each": self.each}
        if self.format != "influx":
            unused["value"] = ",".join(self.value)
        if self.format == "senml":
            unused["time"] = self.time
        for name, given in unused.items():
            if given:
                raise ValueError(f"format {self.format} has no use for `{name}`: remove it")
        for text in self.sensor:
            path = parse_path(text)
            if path.in_value and self.format == "influx":
                _check_influx_sensor(path)
            elif path.in_value:
                raise ValueError(
                    f"format {self.format} has no field {show(text)}: "
                    "take `sensor` from kafka:key or kafka:header.NAME"
                )
        if self.time is not None and parse_path(self.time).in_value:
            raise ValueError(
                f"format {self.format} has no field {show(self.time)}: "
                "remove `time`, or take it from kafka:header.NAME"
            )
        for path in map(parse_path, self.value):
            if path.anchor is not Anchor.ITEM or len(path.steps) != 1:
                raise ValueError(
                    f"format influx takes field names as `value`, not {show(path.text)}: "
                    "write temp, or \\. for a dot in a name"
                )
        return self

    @model_validator(mode="after")
    def _check_registry(self) -> Self:
        if self.format in REGISTRY_FORMATS and self.schema_registry_url is None:
            raise ValueError(f"format {self.format} needs a registry: set schema_registry_url")
        if self.format not in REGISTRY_FORMATS and self.schema_registry_url is not None:
            raise ValueError(
                f"format {self.format} uses no Schema Registry: set `format` to avro, protobuf "
                "or json-schema, or remove schema_registry_url"
            )
        for given, needed in (
            ("user", "password"),
            ("password", "user"),
            ("key_file", "cert_file"),
            ("key_password", "cert_file"),
        ):
            given, needed = f"schema_registry_{given}", f"schema_registry_{needed}"
            if getattr(self, given) is not None and getattr(self, needed) is None:
                raise ValueError(f"{given} is set, so set {needed} too")
        return self


def _single_path(text: str) -> Path:
    path = parse_path(text)
    if path.has_wildcard:
        raise ValueError(f"{show(text)} matches many fields: * works only in `value`")
    return path


def _check_influx_sensor(path: Path) -> None:
    match path.steps:
        case ("series" | "measurement" | "tags",) | ("tags", _) if path.anchor is Anchor.ITEM:
            return
    raise ValueError(
        f"format influx has no {show(path.text)}: take `sensor` from series, measurement, "
        "tags, tags.NAME, kafka:key or kafka:header.NAME"
    )
