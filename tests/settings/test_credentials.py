import argparse
import os

import pytest

from fqn_worker.errors import FqnError
from fqn_worker.settings import Settings, load
from fqn_worker.settings.credentials import Credentials


@pytest.fixture
def watch(tmp_path):
    def start(text, **variables):
        (config := tmp_path / "config.yaml").write_text(f"brokers: kafka:9092\n{text}")

        def read():
            return load(Settings, argparse.Namespace(config=str(config)), variables)

        return Credentials(read(), str(config), read), config

    return start


def test_a_password_file_is_read_without_its_line_end_and_again_when_it_changes(watch, tmp_path):
    (file := tmp_path / "password").write_text(" one \r\n")
    credentials, _ = watch("", FQN_KAFKA_SASL_PASSWORD_FILE=str(file))
    assert credentials.settings.properties == {"sasl.password": " one "}
    assert credentials.settings.secrets == [" one "]
    assert not credentials.changed()
    file.write_text("two")
    assert credentials.changed()
    renewed, version = credentials.reread()
    assert renewed.properties == {"sasl.password": "two"}
    assert credentials.changed()
    credentials.accept(version)
    assert not credentials.changed()


def test_a_password_file_that_cannot_be_read_is_named_by_its_property(watch, tmp_path):
    with pytest.raises(FqnError, match=r"the file that sasl\.password\.file names: No such file"):
        watch(f"kafka: {{sasl.password.file: {tmp_path}/absent}}")


def test_only_credentials_are_taken_from_a_changed_configuration(watch):
    credentials, config = watch("kafka: {sasl.password: one, linger.ms: 5}")
    config.write_text("brokers: other:1\nthreshold: 9\nkafka: {sasl.password: one, linger.ms: 9}")
    assert not credentials.changed()
    config.write_text("brokers: other:1\nthreshold: 9\nkafka: {sasl.password: two, linger.ms: 9}")
    assert credentials.changed()
    renewed, _ = credentials.reread()
    assert (renewed.brokers, renewed.threshold) == ("kafka:9092", 3)
    assert renewed.properties == {"sasl.password": "two", "linger.ms": "5"}


@pytest.mark.parametrize(
    "setting",
    [
        "kafka: {ssl.ca.location: FILE}",
        "kafka: {ssl.key.location: FILE}",
        "format: avro\nschema_registry_url: https://registry\nschema_registry_ca_file: FILE",
    ],
)
def test_a_certificate_is_renewed_when_its_bytes_change(watch, tmp_path, setting):
    (file := tmp_path / "file.pem").write_text("one")
    credentials, _ = watch(setting.replace("FILE", str(file)))
    file.write_text("one")
    assert not credentials.changed()
    file.write_text("two")
    assert credentials.changed()


def test_a_configuration_from_a_pipe_is_not_read_again(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (file := tmp_path / "ca.pem").write_text("one")
    settings = Settings(brokers="kafka:9092", kafka={"ssl.ca.location": str(file)})
    credentials = Credentials(settings, str(pipe), lambda: pytest.fail("it would block"))
    file.write_text("two")
    assert credentials.changed()
    assert credentials.reread()[0] == settings
