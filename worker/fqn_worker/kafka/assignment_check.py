"""Notices when the coordinator and the consumer disagree about the worker's partitions.

Under KIP-848 the coordinator announces a change once. If that heartbeat times out, librdkafka does
not ask again, and the partitions concerned are left with no reader.
"""

import time

from confluent_kafka.admin import MemberAssignment

from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.clients import Clients, Partition
from fqn_worker.kafka.group import Group
from fqn_worker.kafka.member import uses_classic_protocol
from fqn_worker.steps import Steps

_SETTLING_SECONDS = 9
"""Any change is in dispute until the next heartbeat, which by default comes within 5 s."""


class AssignmentCheck:
    def __init__(self, clients: Clients, admin: Admin, group: Group) -> None:
        self._admin, self._group, self._name = admin, group, clients.settings.group
        self._applies = not (uses_classic_protocol(clients.settings) or clients.embedded)
        self._disputed_since: dict[Partition, float] = {}

    def missed(self) -> Steps[set[Partition]]:
        """The partitions that have been in dispute at every call for some time."""
        if not self._applies:
            return set()
        described, group = (yield from self._admin.describe_group(self._name)), self._group
        disputed: set[Partition] = set()
        for member in described.members if described else ():
            if group.member and member.member_id == group.member.id and not group.revoking:
                disputed |= _partitions(member.assignment) - group.assignment
                disputed |= group.assignment - _partitions(member.target_assignment)
        now = time.monotonic()
        since = self._disputed_since = {p: self._disputed_since.get(p, now) for p in disputed}
        return {partition for partition in disputed if now - since[partition] > _SETTLING_SECONDS}


def _partitions(assignment: MemberAssignment | None) -> set[Partition]:
    return {(p.topic, p.partition) for p in assignment.topic_partitions} if assignment else set()
