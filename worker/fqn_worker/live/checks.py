"""The questions of `check`, each answered with findings."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from fqn_worker.decode import Decoder
from fqn_worker.detection import Policies
from fqn_worker.detection.events import rfc3339
from fqn_worker.errors import FqnError
from fqn_worker.kafka.admission import Admission
from fqn_worker.kafka.diagnosis import Denied, allows
from fqn_worker.kafka.metadata import Metadata, Topic
from fqn_worker.kafka.offsets import GroupOffsets
from fqn_worker.kafka.topic_needs import Need, output_needs, state_need
from fqn_worker.kafka.topics import Topics, largest, replication_warning
from fqn_worker.live.input import decoded_input
from fqn_worker.live.reader import Reader
from fqn_worker.live.sample import Sample
from fqn_worker.live.session import Session, Span, wait_for
from fqn_worker.report.wording import aligned, label, many

_SAMPLE_SECONDS = 15
_SENSORS_SHOWN = 10


class Outcome(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"
    DETAIL = ""


class Finding(NamedTuple):
    outcome: Outcome
    text: str
    denied: bool = False
    """Whether it is a missing ACL."""


Findings = Iterator[Finding]


def input_findings(session: Session, inputs: Metadata) -> Findings:
    topics = Topics(session.settings, session.admin)
    for name, topic in inputs.items():
        yield from _standing(name, topic)
        if warning := wait_for(topics.compaction_warning(name)):
            yield Finding(Outcome.WARNING, warning)


def rights_findings(session: Session, inputs: Metadata, *, as_worker: bool) -> Findings:
    """The worker's own topics and its group. Whoever may write nothing is taken for a visitor."""
    topics = _OwnTopics(session, largest(inputs))
    findings = [*topics.findings(), *_group_findings(session)]
    if topics.may_write or as_worker:
        yield from findings
        yield Finding(
            Outcome.DETAIL,
            "Only writing could show the rights to the transactional id, and to topics to come.",
        )
    else:
        yield from (finding for finding in findings if not finding.denied)
        yield Finding(
            Outcome.WARNING,
            f"this user may not write or create {session.settings.output_topic!r} or any topic of "
            "the worker's, so the worker's ACLs went unchecked. If the worker runs as this user, "
            "--as-worker names each one that is missing",
        )


def sample_findings(session: Session, inputs: Metadata, decoder: Decoder, most: int) -> Findings:
    settings, spans = session.settings, session.spans(inputs)
    share = -(-most // max(sum(start < end for start, end in spans.values()), 1))
    spans = {each: Span(max(start, end - share), end) for each, (start, end) in spans.items()}
    sample, deadline = Sample(decoder, settings, len(spans)), time.monotonic() + _SAMPLE_SECONDS
    with closing(Reader(session, spans)) as reader:
        for batch in decoded_input(reader, decoder, settings):
            sample.add(batch)
            if time.monotonic() > deadline:
                break
    if not sample.records:
        yield Finding(Outcome.WARNING, "the input has no records, so its settings went unchecked")
    elif barren := sample.barren:
        yield Finding(Outcome.FAILED if sample.hopeless else Outcome.WARNING, barren)
    if sample.readings:
        yield from _sensors(sample, Policies(settings))
    yield from (Finding(Outcome.WARNING, t) for t in (*sample.dead_letters(), *sample.warnings()))


def _sensors(sample: Sample, policies: Policies) -> Findings:
    yield Finding(
        Outcome.OK,
        f"the last {many(sample.records, 'record')} gave {many(sample.readings, 'reading')} of "
        f"{many(len(sample.sensors), 'sensor')}, and {many(sample.gaps, 'gap')}",
    )
    rows, judged = [["sensor", "readings", "value", "time"]], 0
    for name, seen in sorted(sample.sensors.items()):
        judged += (kept := policies.of(name) is not None)
        if len(rows) <= _SENSORS_SHOWN:
            when = (rfc3339(np.array([seen.time]))[0] or "none") + "  ignored" * (not kept)
            rows.append([label(name), f"{seen.readings:,}", f"{seen.value:.10g}", when])
    yield from (Finding(Outcome.DETAIL, line) for line in aligned(rows, text_columns=1))
    if (more := len(sample.sensors) - _SENSORS_SHOWN) > 0:
        yield Finding(Outcome.DETAIL, f"and {more:,} more")
    if not judged:
        yield Finding(Outcome.WARNING, "the rules ignore every one of those sensors")


def _standing(name: str, topic: Topic) -> Findings:
    shape = f"{many(topic.partitions, 'partition')}, replication factor {topic.replicas}"
    if topic.leaderless:
        said = f"topic {name} has no leader for partition {topic.leaderless[0]}"
        yield Finding(Outcome.FAILED, said)
    elif topic.in_sync < topic.replicas:
        outcome = Outcome.FAILED if topic.in_sync < topic.min_in_sync else Outcome.WARNING
        yield Finding(outcome, f"topic {name}: {shape}, but only {topic.in_sync} in sync")
    else:
        yield Finding(Outcome.OK, f"topic {name}: {shape}")


class _OwnTopics:
    def __init__(self, session: Session, source: Topic) -> None:
        self._session, self._source = session, source
        self._topics = Topics(session.settings, session.admin, dry_run=True)
        self._partitions: dict[str, int] = {}
        self.may_write = False
        """To any of them."""

    def findings(self) -> Findings:
        settings, count = self._session.settings, self._source.partitions
        for need in output_needs(settings, count):
            yield from self._or_failure(need)
        count = self._partitions.get(settings.windowed_topic, count)
        yield from self._or_failure(state_need(settings, count))

    def _or_failure(self, need: Need) -> Findings:
        try:
            yield from self._review(need)
        except FqnError as error:
            yield Finding(Outcome.FAILED, str(error), isinstance(error, Denied))

    def _review(self, need: Need) -> Findings:
        settings, topics = self._session.settings, self._topics
        try:
            seen = wait_for(self._session.admin.describe(need.name, "describe"))
        except Denied:
            seen = wait_for(topics.describe(need.name))  # Fails too, and names the worker's need.
        if seen is None:
            wait_for(topics.create(need, self._source))
            self.may_write = True
            partitions = many(need.partitions, "partition")
            yield Finding(Outcome.OK, f"topic {need.name}: would be created, with {partitions}")
            return
        self.may_write |= seen.writable
        self._partitions[need.name] = seen.partitions
        if warning := replication_warning(need.name, seen, self._source):
            yield Finding(Outcome.WARNING, warning)
        try:
            topic = wait_for(topics.describe(need.name)) or seen
        except Denied:
            if not seen.writable:
                yield from _standing(need.name, seen)
            raise
        need.check(topic, settings)
        if not need.has_room_in(topic):
            wait_for(topics.grow(need, topic))
            topic = replace(topic, partitions=need.partitions)
        yield from _standing(need.name, topic)
        if topic.replicas > 2 and topic.min_in_sync < 2:
            said = f"topic {need.name} has min.insync.replicas=1, so one broker can lose a commit"
            yield Finding(Outcome.WARNING, f"{said}: set it to 2")


def _group_findings(session: Session) -> Findings:
    name = session.settings.group
    try:
        with closing(GroupOffsets(session.clients)) as offsets:
            group = wait_for(Admission(session.clients, session.admin, offsets).look())
    except FqnError as error:
        yield Finding(Outcome.FAILED, str(error), isinstance(error, Denied))
        return
    if group and not allows("read", group.authorized_operations):
        said = f"not allowed to join group {name!r}: an ACL is missing; grant Read on the group"
        yield Finding(Outcome.FAILED, said, denied=True)
    else:
        yield Finding(
            Outcome.OK, f"group {name}: {many(len(group.members) if group else 0, 'member')}"
        )
