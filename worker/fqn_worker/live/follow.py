"""Follows one of the worker's output topics."""

import time
from collections.abc import Callable, Generator
from contextlib import closing

from fqn_worker.datatypes.records import Records
from fqn_worker.errors import FqnError
from fqn_worker.kafka.clients import Partition
from fqn_worker.live.reader import FOR_EVER, Reader
from fqn_worker.live.session import Session, Span, wait_for
from fqn_worker.steps import Job, Steps, pause

_NEW_PARTITIONS_SECONDS = 10
_NEW_TOPIC_SECONDS = 0.5

Batches = Generator[tuple[Partition, Records], None, None]


def committed_since(session: Session, name: str, since: int) -> Batches:
    """Up to now. `since` is in epoch milliseconds."""
    if (topic := wait_for(session.admin.describe(name))) is None:
        raise FqnError(_missing(name))
    with closing(Reader(session, session.spans({name: topic}, since))) as reader:
        yield from reader


def follow(session: Session, name: str, since: int, note: Callable[[str], None]) -> Batches:
    """The same for ever. It outlasts an outage, and finds new partitions."""
    if (topic := wait_for(session.admin.describe(name))) is None:
        note(f"{_missing(name)}; waiting")
        since = 0
    while topic is None:
        time.sleep(_NEW_TOPIC_SECONDS)
        topic = wait_for(session.admin.describe(name))
    starts = session.spans({name: topic}, since)
    spans = {partition: Span(span.start, FOR_EVER) for partition, span in starts.items()}
    with closing(Reader(session, spans)) as reader:
        note(f"following topic {name}; Ctrl-C ends it")
        growth = Job(_watch_growth(session, name, topic.partitions, reader))
        while True:
            yield from reader.poll()
            growth.step()


def _watch_growth(session: Session, name: str, known: int, reader: Reader) -> Steps[None]:
    while True:
        yield from pause(_NEW_PARTITIONS_SECONDS)
        if (topic := (yield from session.admin.describe(name))) and topic.partitions > known:
            reader.renew()  # A client keeps the partition count that it has once learnt.
            reader.add({(name, n): Span(0, FOR_EVER) for n in range(known, topic.partitions)})
            known = topic.partitions


def _missing(name: str) -> str:
    return f"topic {name!r} does not exist, so no worker has run with these settings yet"
