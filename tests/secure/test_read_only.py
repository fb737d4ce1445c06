"""The commands that look at a deployment, as a user who may only read."""

import json
from functools import partial

import pytest

from tests.deploy import spike
from tests.secure import acls
from tests.secure.acls import Acl
from tests.secure.cluster import variables
from tests.support.commands import command, json_lines


@pytest.fixture
def as_user(cluster, site):
    properties = cluster.trusting | cluster.authority.issue(site.group).properties
    environment = variables(properties)
    return lambda name, *flags, **options: command(
        site, name, "--brokers", cluster.mtls, *flags, environment=environment, **options
    )


def test_read_on_the_topics_is_all_that_they_need(site, as_user):
    small = ("--half-window", spike.HALF_WINDOW)
    spike.send(site)
    site.start(*small)
    spike.assert_found(site)
    assert "grant Read on the topic" in as_user("tail", "--no-follow", status=1).stderr

    reading = partial(Acl, "Topic", operation="Read", prefixed=False, only_to_create=False)
    topics = ("readings", "outliers", "fqn-worker-readings-state")
    acls.grant(site, site.group, [reading(name, only_with=()) for name in topics])
    assert json_lines(as_user("tail", "--no-follow").stdout) == site.events()
    assert json_lines(as_user("detect", *small).stdout) == site.events()
    assert json.loads(as_user("inspect", "pump", "--json").stdout)["readings"] == len(spike.VALUES)
    checked = as_user("check").stdout
    assert "11 readings of 1 sensor" in checked
    assert f"topic {site.output}: 2 partitions" in checked
    assert "the worker's ACLs went unchecked" in checked
    assert as_user("check", "--as-worker", status=1).stdout.count("an ACL is missing") == 4


@pytest.mark.parametrize(
    "missing",
    [None, *(a for a in acls.needed() if a.resource != "TransactionalId" and not a.only_to_create)],
    ids=lambda acl: f"{acl.operation}-{acl.name}" if acl else "none",
)
def test_check_names_an_acl_that_the_worker_lacks(site, as_user, missing):
    site.create(site.output)
    site.create(site.dead_letters)
    site.create(site.state, 2, cleanup_policy="compact")
    acls.grant(site, site.group, [acl for acl in acls.needed() if acl != missing])
    done = as_user("check", status=int(missing is not None))
    failures = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert len(failures) == (missing is not None)
    for failure in failures:
        problem, _, remedy = failure.partition("an ACL is missing; grant ")
        assert repr(missing.name_at(site)) in problem
        assert missing.operation in remedy.split()
