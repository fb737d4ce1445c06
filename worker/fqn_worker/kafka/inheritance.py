"""Checks the assignment that a restarted static member takes over from its predecessor.

Under the classic protocol the broker hands it back without a rebalance, even if the worker now
reads other topics (KAFKA-12759) or the topic grew meanwhile. Nobody would read the new partitions.
"""

import logging

from confluent_kafka import ConsumerGroupState

from fqn_worker.kafka.admin import REQUEST_SECONDS, Admin
from fqn_worker.kafka.clients import Clients
from fqn_worker.kafka.group import Group, Partition
from fqn_worker.kafka.topics import Layout
from fqn_worker.steps import Steps, pause

log = logging.getLogger(__name__)


class Inheritance:
    def __init__(self, clients: Clients, admin: Admin) -> None:
        self._clients, self._admin = clients, admin
        settings = clients.settings
        classic = settings.properties.get("group.protocol", "classic") == "classic"
        self._in_doubt = classic and settings.instance_id is not None

    def check(self, group: Group, layout: Layout) -> Steps[None]:
        """Once, after joining: start a rebalance unless the group holds just what it should."""
        if not self._in_doubt or self._clients.embedded:
            return
        while not group.joined:
            yield
        wanted = {(topic, n) for topic in group.topics for n in range(layout[topic].partitions)}
        if (yield from self._differs_from(wanted)):
            # Between the two rounds of a cooperative rebalance, some partitions have no owner.
            yield from pause(1)
            if (yield from self._differs_from(wanted)):
                log.info("the topics changed since the group last rebalanced; rebalancing")
                group.rebalance()
        self._in_doubt = False

    def _differs_from(self, wanted: set[Partition]) -> Steps[bool]:
        name = self._clients.settings.group
        group = yield from self._admin.ask(
            f"describe group {name!r}",
            lambda client: client.describe_consumer_groups([name], request_timeout=REQUEST_SECONDS),
        )
        if group.state != ConsumerGroupState.STABLE:
            return False  # The rebalance under way will put it right.
        held = [p for member in group.members for p in member.assignment.topic_partitions]
        return {(p.topic, p.partition) for p in held} != wanted
