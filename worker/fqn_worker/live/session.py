"""A command's connection to the brokers. Unlike the worker, it gives up on a long wait."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple, TypeVar

from fqn_worker.errors import FqnError
from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.client_thread import end_client_threads
from fqn_worker.kafka.clients import Clients, Partition
from fqn_worker.kafka.connect import connect
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.observe import logs
from fqn_worker.settings import Settings
from fqn_worker.steps import Job, Steps

PATIENCE_SECONDS = 30
_CONNECT_SECONDS = 10
"""In place of a `connect_timeout` of 0, which is meant for the worker."""
_EXIT_SECONDS = 2
_AT_ONCE = 64

Result = TypeVar("Result")


class Span(NamedTuple):
    """Offsets, up to but not including `end`."""

    start: int
    end: int


Spans = dict[Partition, Span]


class Session:
    def __init__(self, clients: Clients, admin: Admin) -> None:
        self.clients, self.admin, self.settings = clients, admin, clients.settings

    def spans(self, topics: Metadata, since: int = 0) -> Spans:
        """All that is committed, or all since a time in epoch milliseconds."""
        partitions = [(name, n) for name, topic in topics.items() for n in range(topic.partitions)]
        spans: list[tuple[int, int]] = []
        for start in range(0, len(partitions), _AT_ONCE):
            some = partitions[start : start + _AT_ONCE]
            spans += wait_for_all(self.admin.committed_extent(each, since) for each in some)
        return {partition: Span(*span) for partition, span in zip(partitions, spans, strict=True)}


@contextmanager
def connected(settings: Settings) -> Iterator[Session]:
    """Raises FqnError, with no secret in it."""
    level = "debug" if settings.log_level == "debug" else "warning"
    logs.configure("plain", level, settings.secrets)
    try:
        clients = Clients(settings)
        wait_for(connect(clients, settings.connect_timeout or _CONNECT_SECONDS), math.inf)
        with closing(Admin(clients)) as admin:
            yield Session(clients, admin)
    except FqnError as error:
        raise FqnError(logs.redact(str(error), settings.secrets)) from None
    finally:
        end_client_threads(_EXIT_SECONDS)


def wait_for(steps: Steps[Result], seconds: float = PATIENCE_SECONDS) -> Result:
    return wait_for_all([steps], seconds)[0]


def wait_for_all(
    several: Iterable[Steps[Result]], seconds: float = PATIENCE_SECONDS
) -> list[Result]:
    jobs = [Job(steps) for steps in several]
    deadline = time.monotonic() + seconds
    while waiting := [job for job in jobs if not job.step()]:
        if (wait := waiting[0].wait) and time.monotonic() > deadline:
            raise gave_up(wait.to or "go on", wait.because)
        time.sleep(min(job.sleep for job in waiting))
    return [job.result for job in jobs]


def gave_up(doing: str, because: str) -> FqnError:
    return FqnError(
        f"could not {doing} within {PATIENCE_SECONDS} s{f': {because}' * bool(because)}"
    )
