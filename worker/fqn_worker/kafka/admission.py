"""Whether a worker may join its group yet. To join is to disturb those who are in it."""

import re
import time
from contextlib import suppress
from itertools import product

from confluent_kafka import ConsumerGroupState
from confluent_kafka.admin import ConsumerGroupDescription, MemberDescription

from fqn_worker.errors import FqnError
from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.clients import Clients
from fqn_worker.kafka.diagnosis import Denied
from fqn_worker.kafka.member import session_seconds
from fqn_worker.kafka.offsets import GroupOffsets
from fqn_worker.kafka.ownership import ROUTING, signer
from fqn_worker.settings.topic_names import is_topic_name
from fqn_worker.steps import Steps, Wait, as_one_wait, pause

_LOOK_SECONDS = 0.5
_SESSION_MARGIN = 1.4
"""A broker may set a session of 60 s where 45 s is assumed."""
_OFFSETS_A_REQUEST = 2000


class Admission:
    def __init__(self, clients: Clients, admin: Admin, offsets: GroupOffsets) -> None:
        self._settings, self._admin, self._offsets = clients.settings, admin, offsets
        self._applies = not clients.embedded
        self._name = (clients.settings.deployment or "").partition("/")[2]
        self.standing_by = False
        """Whether it waits for others to be replaced. It counts as ready, so that they are."""
        self._claimed = not self._name
        self._predecessor_since: float | None = None

    def wait(self) -> Steps[None]:
        """Raises FqnError if the group is a namesake's."""
        if not (self._name or self._settings.repartition or (yield from self._has_routed())):
            return
        group = yield from self.look()
        while group and (obstacle := self._unknown_owner(group) or self._other_layout(group)):
            self.standing_by = self._claimed or self._predecessor_since is None
            wait = Wait(f"join group {self._settings.group!r}", obstacle)
            yield from pause(_LOOK_SECONDS, wait)
            group = yield from as_one_wait(wait, self._describe())
        self.standing_by = False

    def look(self) -> Steps[ConsumerGroupDescription | None]:
        """The group, if it can be described. Raises FqnError if it is a namesake's."""
        if not self._applies:
            return None
        group = yield from self._describe()
        if not self._claimed:
            yield from self._read_notes()
        return group

    def _has_routed(self) -> Steps[bool]:
        """Whether this group can ever have run with `repartition`."""
        with suppress(Denied):
            routed = self._settings.routed
            if self._applies and is_topic_name(routed):
                return (yield from self._admin.describe(routed, "describe")) is not None
        return False

    def _describe(self) -> Steps[ConsumerGroupDescription | None]:
        group = yield from self._admin.describe_group(self._settings.group)
        if group and self._name:
            self._weigh({signer(member.client_id) for member in group.members})
        return group

    def _read_notes(self) -> Steps[None]:
        """Those of every topic: a namesake that is down just now may read others."""
        counts = yield from self._admin.partition_counts()
        names = sorted(counts, key=lambda name: name != self._settings.windowed_topic)
        partitions = [p for name in names for p in product([name], range(counts[name]))]
        for start in range(0, len(partitions), _OFFSETS_A_REQUEST):
            some = partitions[start : start + _OFFSETS_A_REQUEST]
            found = yield from self._offsets.committed(some)
            self._weigh({signer(offset.note) for offset in found.values() if offset})
            if self._claimed:
                return

    def _weigh(self, signers: set[str | None]) -> None:
        """Deployments of other names have other instance ids, and may well share the group."""
        namesakes = {each for each in signers if each and each.endswith(f"/{self._name}")}
        self._claimed |= self._settings.deployment in namesakes
        if namesakes and not self._claimed:
            raise self._taken(
                f"belongs to the deployment {(other := min(namesakes))}",
                f". If that one is gone for good, set config.deployment={other} to succeed it",
            )

    def _unknown_owner(self, group: ConsumerGroupDescription) -> str | None:
        """Release 0.1.0 signs nothing. Its member is a predecessor only if its session runs out."""
        if self._claimed:
            return None
        ids = {
            member.group_instance_id for member in group.members if self._may_be_namesake(member)
        }
        if (own := self._settings.instance_id) in ids:
            self._predecessor_since = self._predecessor_since or time.monotonic()
            waited = time.monotonic() - self._predecessor_since
            if waited > _SESSION_MARGIN * session_seconds(self._settings):
                raise self._taken(f"has a running worker named {own}, in another namespace")
            return f"an earlier release has instance id {own}, and its session must end first"
        self._claimed = self._predecessor_since is not None or not ids
        return (
            None if self._claimed else "its members are of an earlier release, and may be others'"
        )

    def _may_be_namesake(self, member: MemberDescription) -> bool:
        pod = re.fullmatch(rf"{re.escape(self._name)}-\d+", member.group_instance_id or "")
        return bool(pod) and not signer(member.client_id)

    def _other_layout(self, group: ConsumerGroupDescription) -> str | None:
        """Each kind would take the other's offsets for its own.

        A group that is rebalancing shows no assignments, and release 0.1.0 marks no client id.
        """
        settings = self._settings
        routing = any(ROUTING in member.client_id for member in group.members)
        reading = bool(group.members)
        if group.state == ConsumerGroupState.STABLE:
            held = {p.topic for m in group.members for p in m.assignment.topic_partitions}
            routing |= settings.routed in held
            reading = settings.routed in held or any(map(settings.reads, held))
        if routing == settings.repartition or not reading:
            return None
        return f"its members run {'with' if routing else 'without'} repartition, and must all stop"

    def _taken(self, finding: str, more: str = "") -> FqnError:
        return FqnError(
            f"group {self._settings.group!r} {finding}, and this is {self._settings.deployment}: "
            f"give this one a group of its own with config.group, or --group{more}"
        )
