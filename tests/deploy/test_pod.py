"""The real worker, started from what the chart renders."""

import json
import time

import pytest
from confluent_kafka.admin import NewPartitions

from tests.deploy import spike
from tests.deploy.pod import CheckPod, Pod
from tests.support.broker import LocalBroker
from tests.support.site import Site, answer

pytestmark = [pytest.mark.broker, pytest.mark.deploy_tools]

SMALL = {"config": {"half_window": spike.HALF_WINDOW}}


def assignment(site: Site) -> dict[str, list[int]]:
    """The partitions of each instance id, as the broker has them."""
    group = answer(site.admin.describe_consumer_groups([site.group]))
    return {
        member.group_instance_id: sorted(p.partition for p in member.assignment.topic_partitions)
        for member in group.members
    }


def test_a_pod_passes_its_probes_follows_its_rules_and_stops_in_time(site):
    site.create(site.input, 2)
    spike.send(site, "pump")
    rules = [{"match": "pu*", "half_window": spike.HALF_WINDOW}]
    pod = Pod(site, {"config": {"rules": rules}})
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        pod.wait_for_probe(probe)
    spike.assert_found(site)
    assert assignment(site) == {"fqn-worker-0": [0, 1]}

    pod.process.terminate()
    assert pod.wait_exit(pod.release.pod["terminationGracePeriodSeconds"]) == 0
    assert json.loads(pod.log.splitlines()[-1])["message"] == "stopped"


def test_a_pod_without_partitions_is_ready(site):
    site.create(site.input, 1)
    Pod(site).wait_for_metric("fqn_partitions", 1, state="running")
    spare = Pod(site, ordinal=1).wait_for_probe("readinessProbe")
    assert spare.metric("fqn_partitions") == 0
    assert spare.passes("livenessProbe")


def test_a_rolling_update_and_a_crash_move_no_partitions(site):
    site.create(site.input, 4)
    pods = [Pod(site, SMALL, ordinal=ordinal) for ordinal in (0, 1)]

    def settle():
        def each_runs_two():
            return all(pod.metric("fqn_partitions", state="running") == 2 for pod in pods)

        pods[0].wait_until(each_runs_two, "two partitions each")

    def replace(ordinal, end):
        other = pods[1 - ordinal]
        rebalances = other.metric("fqn_rebalances_total")
        end(pods[ordinal])
        began = time.monotonic()
        changed = {"config": {**SMALL["config"], "threshold": 4}}
        pods[ordinal] = Pod(site, changed, ordinal=ordinal).wait_for_probe("readinessProbe")
        settle()
        # Far below the 45 s after which the group would have given up on its predecessor.
        assert time.monotonic() - began < 30
        assert other.metric("fqn_rebalances_total") == rebalances
        assert assignment(site) == before

    settle()
    before = assignment(site)
    sensors = [f"s{number}" for number in range(9)]
    for step, (ordinal, end) in enumerate([(1, Pod.stop), (0, Pod.stop), (1, Pod.kill)]):
        for sensor in sensors[step::3]:
            spike.send(site, sensor)
        replace(ordinal, end)
    spike.assert_found(site, *sensors)


@pytest.mark.parametrize("change", ["input_topic", "repartition", "partitions"])
def test_a_restarted_pod_does_not_keep_an_assignment_that_is_out_of_date(site, change):
    site.create(site.input, 1)
    # A pod that differs in repartition waits for its predecessor's session to end.
    session = {"session.timeout.ms": 6000} if change == "repartition" else {}
    Pod(site, {**SMALL, "kafka": {"properties": session}}).wait_for_probe("readinessProbe").stop()
    if change == "input_topic":
        site.input += "-new"
        site.create(site.input, 2)
    elif change == "partitions":
        answer(site.admin.create_partitions([NewPartitions(site.input, 2)]))

    pod = Pod(site, {"config": {**SMALL["config"], "repartition": change == "repartition"}})
    pod.wait_for_metric("fqn_partitions", 2, state="running")
    spike.send(site)
    spike.assert_found(site)


def test_a_namesake_in_another_namespace_stops_and_leaves_the_first_alone(site):
    site.create(site.input, 2)
    site.create(other_input := f"{site.input}-south", 1)
    first = Pod(site, SMALL, namespace="north")
    first.wait_for_metric("fqn_partitions", 2, state="running")
    rebalances, before = first.metric("fqn_rebalances_total"), assignment(site)

    values = {"config": {"input_topic": other_input}}
    for second in [kind(site, values, namespace="south") for kind in (Pod, CheckPod)]:
        assert second.wait_exit() == 1
        assert "config.group" in second.log
        assert "north/fqn-worker" in second.log
        site.workers.remove(second)

    spike.send(site)
    spike.assert_found(site)
    assert first.metric("fqn_rebalances_total") == rebalances
    assert assignment(site) == before


def test_a_pod_with_a_bad_setting_is_never_ready_and_says_why(site):
    """So the rollout waits for it. The others have no file in common with it."""
    pod = Pod(site, {"config": {"timezone": "Mars/Olympus"}})
    pod.wait_until(lambda: pod.passes("readinessProbe") or not pod.running, "its end")
    assert pod.process.returncode == 1
    assert "Mars/Olympus" in json.loads(pod.log)["message"]
    assert [set(volume) for volume in pod.release.pod["volumes"]] == [{"name", "downwardAPI"}]


def test_helm_test_passes_and_fails_with_the_settings_and_writes_nothing(site):
    site.create(site.input, 1)
    site.send([(b"pump", b'{"value": %d}' % number) for number in range(200)])
    sound, typo = CheckPod(site), CheckPod(site, {"config": {"value": "valeu"}})
    assert sound.wait_exit() == 0, sound.log
    assert "pump" in sound.log
    assert typo.wait_exit() == 1, typo.log
    assert "valeu" in typo.log
    assert not site.partitions(site.output)


def test_pods_outlast_a_broker_outage_that_is_longer_than_their_session(tmp_path):
    with LocalBroker(tmp_path / "kafka") as broker, Site(broker.address, tmp_path) as site:
        site.create(site.input, 2)
        brief = {**SMALL, "kafka": {"properties": {"session.timeout.ms": 3000}}}
        running = Pod(site, brief)
        running.wait_for_metric("fqn_partitions", 2, state="running")
        broker.stop()
        starting = Pod(site, brief, ordinal=1).wait_for_probe("startupProbe")
        starting.wait_for_log("cannot reach a Kafka broker.*still trying")
        running.wait_for_metric("fqn_rebalances_total", 1, kind="lost")
        assert not starting.passes("readinessProbe")
        assert starting.passes("livenessProbe")
        assert running.passes("livenessProbe")

        broker.start()
        for pod in (starting, running):
            pod.wait_for_metric("fqn_partitions", 1, state="running")
            assert pod.passes("readinessProbe")
        spike.send(site)
        spike.assert_found(site)
