"""Brokers that decline what the worker can do without, as managed services do."""

import pytest
from confluent_kafka.admin import ConfigResource

from tests.deploy import spike
from tests.faults.actions import AnswerError
from tests.faults.traps import Every
from tests.support.commands import command
from tests.support.site import answer

FLAGS = ("--half-window", spike.HALF_WINDOW, "--instance-id", "w0", "--deployment", "a/w")


@pytest.mark.parametrize(
    ("setting", "error"),
    [(b"segment.bytes", "POLICY_VIOLATION"), (b"max.message.bytes", "INVALID_CONFIG")],
)
def test_a_topic_is_created_without_a_setting_that_is_declined(site, proxy, setting, error):
    spike.send(site)
    with proxy.trap(Every("CreateTopics", AnswerError(error), when=lambda r: setting in r.data)):
        assert "It would work" in command(site, "check").stdout
        worker = site.start(*FLAGS)
        spike.assert_found(site)
    assert worker.log.count("asking again with fewer settings") == 1
    config = answer(site.admin.describe_configs([ConfigResource("topic", site.state)]))
    assert config["cleanup.policy"].value == "compact"


def test_compaction_is_never_done_without(site, proxy):
    declined = AnswerError("POLICY_VIOLATION")
    with proxy.trap(Every("CreateTopics", declined, when=lambda r: b"compact" in r.data)):
        worker = site.start(*FLAGS)
        assert worker.wait_exit() == 1
    assert f"cannot create topic {site.state!r}" in worker.log.splitlines()[-1]
    assert not site.partitions(site.state)


@pytest.mark.parametrize("error", ["UNSUPPORTED_VERSION", "INVALID_REQUEST"])
@pytest.mark.parametrize("request_name", ["DescribeConfigs", "DescribeGroups"])
def test_it_carries_on_without_a_request_that_is_declined(site, proxy, request_name, error):
    spike.send(site)
    with proxy.trap(Every(request_name, AnswerError(error))):
        worker = site.start(*FLAGS)
        spike.assert_found(site)
    assert worker.log.count("; carrying on, and ") == 1
