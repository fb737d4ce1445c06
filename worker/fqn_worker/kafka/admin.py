"""Questions for the broker. Each waits without blocking, and retries what may pass."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (
    AdminClient,
    ConfigResource,
    ConsumerGroupDescription,
    OffsetSpec,
    ResourceType,
)

from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.client_thread import GRACE_SECONDS, REQUEST_SECONDS, ClientThread, answer
from fqn_worker.kafka.clients import SOCKET_TIMEOUT, Clients, Partition
from fqn_worker.kafka.metadata import Topic
from fqn_worker.observe.logs import Throttle
from fqn_worker.steps import Steps, Wait, pause

_ANSWER_SECONDS = REQUEST_SECONDS + GRACE_SECONDS
_MISSING = KafkaError.UNKNOWN_TOPIC_OR_PART
_COMMITTED = IsolationLevel.READ_COMMITTED
_NO_SUCH_TIME = -1
_NEVER_SECONDS = 3600
"""If the client finds a coordinator for a request that it has timed out, it aborts the process. So
such a request is given up by replacing the client."""

Request = Callable[[AdminClient], Mapping[Any, Future[Any]]]

log = logging.getLogger(__name__)


class Admin:
    def __init__(self, clients: Clients) -> None:
        self._clients = clients
        self._thread = self._start()
        self._renewals, self._declines = Throttle(1), Throttle(86_400)

    def renew(self) -> None:
        """A client never gives up a coordinator or a partition count that it has once learnt."""
        self._thread.close(after=_ANSWER_SECONDS)  # Not under a request that is on its way.
        self._thread = self._start()

    def close(self) -> None:
        self._thread.close()

    def ask(
        self,
        doing: str,
        request: Request,
        *expected: int,
        whole: Callable[[Any], object] = lambda _: True,
    ) -> Steps[Any]:
        """The answer to a request about one thing; None if it is one of the expected errors.

        An answer that is not `whole` is a failure that the client did not report as one.
        """
        wait = Wait(doing)
        while True:
            thread = self._thread
            try:
                (future,) = (yield from thread.call(request, wait, _ANSWER_SECONDS)).values()
                if whole(found := (yield from answer(future, wait, _ANSWER_SECONDS))):
                    return found
                wait = Wait(doing, "the request did not get through to the broker")
            except KafkaException as failure:
                error: KafkaError = failure.args[0]
                if error.code() in expected:
                    return None
                diagnosis.raise_if_lasting(error, doing)
                if error.code() == KafkaError.INVALID_REQUEST:
                    raise diagnosis.Declined(f"cannot {doing}: {error.str()}") from None
                wait = Wait(doing, error.str())
            if thread is self._thread and self._renewals.allows(None):
                self.renew()
            yield from pause(0.1, wait)

    def describe(self, name: str, uses: str = "read") -> Steps[Topic | None]:
        """None if it does not exist. Raises FqnError unless the worker has the right to `uses`."""
        doing = f"{uses} topic {name!r}"
        if self._clients.embedded:
            return (yield from self._describe_embedded(name, doing))
        found = yield from self.ask(
            doing,
            lambda client: client.describe_topics(
                TopicCollection([name]),
                request_timeout=REQUEST_SECONDS,
                include_authorized_operations=True,
            ),
            _MISSING,
            whole=lambda found: found.partitions,
        )
        if found is None:
            return None
        diagnosis.raise_unless_allowed(name, uses, found.authorized_operations)
        return Topic(
            partitions=len(found.partitions),
            id=str(found.topic_id),
            # A partition that is being reassigned lists its old and its new replicas.
            replicas=min(len(partition.replicas) for partition in found.partitions),
            leaderless=tuple(sorted(p.id for p in found.partitions if p.leader is None)),
            in_sync=min(len(partition.isr) for partition in found.partitions),
            writable=diagnosis.allows("write", found.authorized_operations),
        )

    def partition_counts(self) -> Steps[dict[str, int]]:
        """Of all the topics that the worker may describe."""

        def listing(client: AdminClient) -> Mapping[str, Future[dict[str, int]]]:
            counts: Future[dict[str, int]] = Future()
            topics = client.list_topics(timeout=REQUEST_SECONDS).topics
            counts.set_result({name: len(topic.partitions) for name, topic in topics.items()})
            return {"": counts}

        found: dict[str, int] = yield from self.ask("list the topics", listing)
        return found

    def configuration(self, name: str, *expected: int) -> Steps[dict[str, str] | None]:
        """None if the topic does not exist, or for an expected error. Empty if it is not told."""
        if self._clients.embedded:
            return {}
        resource = ConfigResource(ResourceType.TOPIC, name)
        try:
            entries = yield from self.ask(
                f"describe the configuration of topic {name!r}",
                lambda client: client.describe_configs([resource], request_timeout=REQUEST_SECONDS),
                _MISSING,
                *expected,
            )
        except diagnosis.Declined as refusal:
            self._do_without(refusal, "the topics' settings go unchecked")
            return {}
        return entries and {key: e.value for key, e in entries.items() if e.value is not None}

    def describe_group(self, name: str) -> Steps[ConsumerGroupDescription | None]:
        """None if it does not exist, or is not told."""
        try:
            group: ConsumerGroupDescription | None = yield from self.ask(
                f"describe group {name!r}",
                lambda client: client.describe_consumer_groups(
                    [name], request_timeout=_NEVER_SECONDS, include_authorized_operations=True
                ),
                KafkaError.GROUP_ID_NOT_FOUND,
            )
        except diagnosis.Declined as refusal:
            self._do_without(refusal, "the group's members go unchecked")
            return None
        return group

    def extent(self, partition: Partition) -> Steps[tuple[int, int]]:
        """The first offset and the end, which lies past any open transaction."""
        low = yield from self._offset(partition, OffsetSpec.earliest())
        high = yield from self._offset(partition, OffsetSpec.latest())
        return low, high

    def committed_extent(self, partition: Partition, since: int = 0) -> Steps[tuple[int, int]]:
        """From a time in epoch milliseconds, up to the first transaction that is still open."""
        high = yield from self._offset(partition, OffsetSpec.latest(), _COMMITTED)
        first = OffsetSpec.for_timestamp(since) if since else OffsetSpec.earliest()
        low = yield from self._offset(partition, first, least=_NO_SUCH_TIME if since else 0)
        return high if low == _NO_SUCH_TIME else min(low, high), high

    def _offset(
        self,
        partition: Partition,
        which: OffsetSpec,
        isolation: IsolationLevel = IsolationLevel.READ_UNCOMMITTED,
        least: int = 0,
    ) -> Steps[int]:
        found = yield from self.ask(
            f"read the offsets of topic {partition[0]!r}, partition {partition[1]}",
            lambda client: client.list_offsets(
                {TopicPartition(*partition): which},
                isolation_level=isolation,
                request_timeout=REQUEST_SECONDS,
            ),
            # When the request to the leader fails, the client gives offset -1001 and no error.
            whole=lambda found: found.offset >= least,
        )
        return int(found.offset)

    def _do_without(self, refusal: diagnosis.Declined, effect: str) -> None:
        if self._declines.allows(effect):
            log.warning("%s; carrying on, and %s", refusal, effect)

    def _describe_embedded(self, name: str, doing: str) -> Steps[Topic | None]:
        def listing(client: AdminClient) -> Mapping[str, Future[int]]:
            count: Future[int] = Future()
            count.set_result(len(client.list_topics(name, REQUEST_SECONDS).topics[name].partitions))
            return {name: count}

        partitions = yield from self.ask(doing, listing)
        return Topic(partitions, "") if partitions else None

    def _start(self) -> ClientThread[AdminClient]:
        return ClientThread(
            "admin",
            lambda: self._clients.make(AdminClient, SOCKET_TIMEOUT, {}),
            poll=lambda client: client.poll(0),
        )
