"""Every setting of the worker. Flags, variables, the docs and the chart all follow this model."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    SecretStr,
    field_validator,
    model_validator,
)

from fqn_worker.settings import topic_names
from fqn_worker.settings.detection import DetectionSettings
from fqn_worker.settings.durations import Duration
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.topic_names import InputTopics, TopicName

_MANAGED_PROPERTIES = {
    "bootstrap.servers": "use --brokers",
    "metadata.broker.list": "use --brokers",
    "group.id": "use --group",
    "group.instance.id": "use --instance-id",
    "transactional.id": "it is built from --group and --instance-id",
    "allow.auto.create.topics": "use --create-topics",
}
_FIXED_PROPERTIES = {
    "enable.auto.commit": "false",
    "enable.idempotence": "true",
    "enable.partition.eof": "true",
    "isolation.level": "read_committed",
    "partition.assignment.strategy": "cooperative-sticky",
}
_WITH_IAM = {
    "security.protocol": "sasl",
    "sasl.mechanism": "oauthbearer",
    "sasl.mechanisms": "oauthbearer",
    "sasl.oauthbearer.method": "default",
}
"""How each of these must start, if it is given."""
_SECRET_PROPERTY = re.compile(r"password|passphrase|secret|\.pem$|jaas|oauthbearer\.config")
_CREDENTIAL = re.compile(rf"{_SECRET_PROPERTY.pattern}|user(name)?$|oauthbearer\.client\.id")
_FILE_PROPERTY = re.compile(r"(ssl|https)\.\w+\.location|sasl\..*private\.key\.file")
_REGISTRY_FILE = re.compile(r"schema_registry_\w+_file")
_FROM_FILES = {
    f"{name}.file": name
    for name in (
        "sasl.username",
        "sasl.password",
        "sasl.oauthbearer.client.secret",
        "ssl.key.password",
        "ssl.keystore.password",
    )
}
"""Properties of our own: each names a file that holds the value of one of librdkafka's."""


class AnalysisSettings(InputSettings, DetectionSettings):
    """The settings that events depend on, shared by `run` and `detect`."""


class Settings(AnalysisSettings):
    brokers: str = Field(min_length=1, description="Kafka brokers: HOST:PORT, comma-separated.")
    input_topic: InputTopics = Field(
        default="readings",
        description="The topic of readings; with repartition, a list (a,b) or pattern (a-*) too.",
    )
    output_topic: TopicName = Field(default="outliers", description="The topic for events.")
    group: str = Field(
        default="fqn-worker",
        min_length=1,
        max_length=200,
        description="The consumer group; its workers share the input's partitions.",
    )
    dead_letter_topic: TopicName | None = Field(
        default=None, description="The topic for bad records; default OUTPUT-dead-letters."
    )
    alert_topic: TopicName | None = Field(
        default=None, description="The topic for alerts; default OUTPUT-alerts."
    )
    state_topic: TopicName | None = Field(
        default=None, description="The compacted topic for windows; default GROUP-INPUT-state."
    )
    repartition: bool = Field(
        default=False, description="Route readings by sensor through an internal topic."
    )
    repartition_topic: TopicName | None = Field(
        default=None, description="That internal topic; default GROUP-INPUT-routed."
    )
    create_topics: bool = Field(
        default=True, description="Create the worker's own topics, and grow the state topic."
    )
    replication_factor: int | None = Field(
        default=None,
        ge=1,
        le=32_767,
        description="For created topics; default the input's, if above 1.",
    )
    instance_id: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z0-9._-]{1,200}$",
        description="A stable name, unique in the group: static membership and quick fencing.",
    )
    deployment: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z0-9._-]{1,100}/[A-Za-z0-9._-]{1,100}$",
        description="NAMESPACE/NAME. It stops if a namesake in another namespace has the group.",
    )
    kafka: dict[str, SecretStr] = Field(
        default={}, description="librdkafka properties, for every client that they apply to."
    )
    msk_iam_region: str | None = Field(
        default=None,
        pattern=r"^[a-z][a-z0-9-]{1,40}$",
        description="Log in to Amazon MSK in this region with IAM, as in eu-west-1.",
    )
    direct_client: bool = Field(
        default=True, description="Call librdkafka from C. Off is slower, and does the same."
    )

    commit_interval: Duration = Field(
        default=0.2, ge=0.01, le=300, description="How long a transaction stays open."
    )
    connect_timeout: Duration = Field(
        default=10, ge=0, description="How long to wait for the broker at start; 0 is for ever."
    )
    shutdown_timeout: Duration = Field(
        default=25, gt=0, le=3600, description="How long SIGTERM may take to commit and leave."
    )
    snapshot_age: Duration = Field(
        default=3600,
        gt=0,
        description="The longest that a changed window goes unsaved; below the input's retention.",
    )
    sensor_ttl: Duration = Field(
        default=30 * 86_400,
        ge=0,
        le=10**10,
        description="Forget a sensor that is silent for this long in record time; 0 is never.",
    )
    max_sensors: int = Field(
        default=250_000, ge=1, le=2**31 - 1, description="The most sensors that a worker admits."
    )

    metrics_port: int = Field(
        default=9464,
        ge=0,
        le=65_535,
        description="The port of /metrics, /healthz and /readyz; 0 picks a free one and logs it.",
    )
    metrics_host: str = Field(default="0.0.0.0", description="The address that serves them.")
    top_sensors: int = Field(
        default=0, ge=0, le=100, description="How many of the noisiest sensors /metrics names."
    )
    top_alerts: int = Field(
        default=100, ge=0, le=10_000, description="How many of the worst alerts /metrics names."
    )
    alert_hold: Duration = Field(
        default=120,
        ge=0,
        le=86_400,
        description="The least time for which /metrics shows an alert, however soon it resolves.",
    )
    watch: list[Annotated[str, Field(min_length=1)]] = Field(
        default=[], description="Patterns of sensors whose value, median and band /metrics shows."
    )
    max_watched: int = Field(
        default=50, ge=1, le=1000, description="The most sensors that a worker shows so."
    )
    log_format: Literal["plain", "json"] = Field(default="plain", description="The log's form.")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="The least severe messages to log."
    )

    @field_validator("kafka")
    @classmethod
    def _not_managed(cls, properties: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for name in properties.keys() & _MANAGED_PROPERTIES.keys():
            raise ValueError(f"the worker sets {name} itself: {_MANAGED_PROPERTIES[name]}")
        for name in properties.keys() & _FIXED_PROPERTIES.keys():
            if properties[name].get_secret_value().lower() != _FIXED_PROPERTIES[name]:
                raise ValueError(f"exactly-once needs {name}={_FIXED_PROPERTIES[name]}")
        return {name: value for name, value in properties.items() if name not in _FIXED_PROPERTIES}

    @field_validator("kafka")
    @classmethod
    def _read_files(cls, properties: dict[str, SecretStr]) -> dict[str, SecretStr]:
        read = {}
        for name in sorted(properties.keys() & _FROM_FILES.keys()):
            target, path = _FROM_FILES[name], properties[name].get_secret_value()
            try:
                read[target] = SecretStr(Path(path).read_text("utf-8").rstrip("\r\n"))
            except (OSError, UnicodeError) as error:
                why = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
                raise ValueError(f"cannot read the file that {name} names: {why}") from None
        return read | properties

    @model_validator(mode="after")
    def _topics_differ(self) -> Self:
        if self.several_inputs and not self.repartition:
            raise ValueError(
                f"input_topic {self.input_topic!r} can be several topics, whose readings must be "
                "routed to their sensors' windows: add --repartition, or name one topic"
            )
        topics = [*self.named_inputs, self.output_topic, self.dead_letters, self.state]
        topics += [self.routed] if self.repartition else []
        topics += [self.alert_output] if self.any_alerts else []
        for topic in topics:
            if topics.count(topic) > 1:
                raise ValueError(f"topic {topic!r} is set for two purposes; each needs its own")
            if len(topic) > 249:
                raise ValueError(f"the derived topic name {topic!r} is too long; set one yourself")
        return self

    @model_validator(mode="after")
    def _one_way_to_log_in(self) -> Self:
        given = {name: value.lower() for name, value in self.properties.items()}
        for name, allowed in _WITH_IAM.items() if self.msk_iam_region else ():
            if not given.get(name, allowed).startswith(allowed):
                raise ValueError(f"msk_iam_region logs in with its own token: remove {name}")
        return self

    @property
    def several_inputs(self) -> bool:
        return self.named_inputs != [self.input_topic]

    @property
    def named_inputs(self) -> list[str]:
        """The input topics that must exist: those that are no pattern."""
        return [entry for entry in self.input_topic.split(",") if "*" not in entry]

    @property
    def sole_input(self) -> str:
        """The topic of the readings that name none, having been stored when it was the only one."""
        first = self.input_topic.partition(",")[0]
        earlier = self.routed.removeprefix(self._group_part()).removesuffix("-routed")
        return earlier if self.several_inputs and self.reads(earlier) else first

    def reads(self, topic: str) -> bool:
        """A pattern matches neither Kafka's topics nor any that the group writes, or once did."""
        if topic in self.named_inputs:
            return True
        own = (self.output_topic, self.dead_letters, self.alert_output, self.routed, self.state)
        derived = topic.startswith(self._group_part()) and topic.endswith(("-routed", "-state"))
        if topic in own or derived or topic.startswith("__"):
            return False
        return any(topic_names.matches(e, topic) for e in topic_names.entries(self.input_topic))

    @property
    def dead_letters(self) -> str:
        return self.dead_letter_topic or f"{self.output_topic}-dead-letters"

    @property
    def alert_output(self) -> str:
        return self.alert_topic or f"{self.output_topic}-alerts"

    @property
    def routed(self) -> str:
        return self.repartition_topic or f"{self._prefix()}-routed"

    @property
    def state(self) -> str:
        return self.state_topic or f"{self.routed if self.repartition else self._prefix()}-state"

    @property
    def windowed_topic(self) -> str:
        """The topic whose partitions own the windows."""
        return self.routed if self.repartition else self.input_topic

    @property
    def properties(self) -> dict[str, str]:
        """What librdkafka is given."""
        own = _FROM_FILES.keys()
        return {name: v.get_secret_value() for name, v in self.kafka.items() if name not in own}

    @property
    def password_files(self) -> list[str]:
        return [value.get_secret_value() for n, value in self.kafka.items() if n in _FROM_FILES]

    @property
    def tls_files(self) -> list[str]:
        """The files that the clients read when they are made."""
        files = [path for name, path in self.properties.items() if _FILE_PROPERTY.match(name)]
        return files + [path for name, path in self if _REGISTRY_FILE.match(name) and path]

    @property
    def credentials(self) -> dict[str, object]:
        """The properties and settings that may be renewed while the worker runs."""
        given = {**self.kafka, **dict(self)}
        return {name: value for name, value in given.items() if _CREDENTIAL.search(name)}

    def with_credentials_of(self, other: Self) -> Self:
        """Only those that these settings have too: another way to log in needs a restart."""
        renewed = {name: v for name, v in other.credentials.items() if self.credentials.get(name)}
        kafka = {name: renewed.pop(name, value) for name, value in self.kafka.items()}
        return self.model_copy(update={**renewed, "kafka": kafka})

    @property
    def secrets(self) -> list[str]:
        """The values that must never reach a log."""
        found = [value for name, value in self.properties.items() if _SECRET_PROPERTY.search(name)]
        found += [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]
        return [secret for secret in found if secret]

    def _prefix(self) -> str:
        """From the first input alone, so that more can be added and the windows be kept."""
        return self._group_part() + topic_names.as_part_of_name(self.input_topic.partition(",")[0])

    def _group_part(self) -> str:
        return f"{topic_names.as_part_of_name(self.group)}-"
