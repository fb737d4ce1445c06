"""What a restarted static member must put right, because Kafka does not."""

import logging

from confluent_kafka import ConsumerGroupState

from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.client_thread import REQUEST_SECONDS
from fqn_worker.kafka.clients import Clients, Partition
from fqn_worker.kafka.member import Member, Revoked, uses_classic_protocol
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.steps import Steps, Wait, pause, until

_AS_A_CLASSIC_MEMBER = {
    "group.protocol": "classic",
    "group.remote.assignor": None,
    "partition.assignment.strategy": "cooperative-sticky",
    "session.timeout.ms": 6000,  # The least that a broker allows by default.
    "heartbeat.interval.ms": 1000,
}

log = logging.getLogger(__name__)


def rebalance_if_stale(
    clients: Clients, admin: Admin, member: Member, metadata: Metadata
) -> Steps[None]:
    """Start a rebalance unless the group holds just the partitions that it should.

    Under the classic protocol the broker hands a predecessor's assignment back without one, even if
    the worker now reads other topics (KAFKA-12759) or the topic grew meanwhile. Nobody would read
    the new partitions.
    """
    settings = clients.settings
    if clients.embedded or not (settings.instance_id and uses_classic_protocol(settings)):
        return
    wanted = {(topic, n) for topic in member.topics for n in range(metadata[topic].partitions)}
    if (yield from _holds_other_than(admin, settings.group, wanted)):
        # Between the two rounds of a cooperative rebalance, some partitions have no owner.
        yield from pause(1)
        if (yield from _holds_other_than(admin, settings.group, wanted)):
            log.info("the topics changed since the group last rebalanced; rebalancing")
            member.rebalance()


def holder_of_instance_id(clients: Clients, admin: Admin) -> Steps[str | None]:
    """The id of the member that has it."""
    settings = clients.settings
    group = yield from admin.describe_group(settings.group)
    members = group.members if group else []
    return next((m.member_id for m in members if m.group_instance_id == settings.instance_id), None)


def release_instance_id(clients: Clients, topics: list[str]) -> Steps[None]:
    """Take the instance id from a predecessor that crashed, and give it up.

    Under KIP-848 the id stays taken until that one's session ends, but a member of the classic
    protocol may take it over. A broker that allows no such mixing just refuses.
    """
    member = Member(clients, topics, _AS_A_CLASSIC_MEMBER)
    wait = Wait(f"take over instance id {clients.settings.instance_id}")
    try:
        if (yield from until(lambda: member.events, wait, REQUEST_SECONDS)):
            member.unsubscribe()
            for _ in pause(0.3):
                while member.events:
                    if isinstance(event := member.events.popleft(), Revoked):
                        event.released.set()
                yield wait
        yield from member.leave()
    finally:
        member.close()


def _holds_other_than(admin: Admin, name: str, wanted: set[Partition]) -> Steps[bool]:
    group = yield from admin.describe_group(name)
    if group is None or group.state != ConsumerGroupState.STABLE:
        return False  # The rebalance under way will put it right.
    held = [p for member in group.members for p in member.assignment.topic_partitions]
    return {(p.topic, p.partition) for p in held} != wanted
