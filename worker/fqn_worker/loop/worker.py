"""The main loop: connect, work, take up renewed credentials, and stop."""

import logging
import time
import uuid
from collections.abc import Callable
from typing import TypeVar

from fqn_worker.errors import FqnError
from fqn_worker.kafka.access import Access
from fqn_worker.kafka.clients import Clients
from fqn_worker.kafka.connect import connect
from fqn_worker.loop.decoding import BatchDecoder
from fqn_worker.loop.reporting import Gauges
from fqn_worker.loop.supervisor import Supervisor
from fqn_worker.observe.health import Health
from fqn_worker.observe.metrics import Metrics
from fqn_worker.settings.credentials import Credentials
from fqn_worker.steps import UNLOGGED, Job, Steps, until

_RENEWAL_SECONDS = 10
"""How long the old credentials get to save the windows."""

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, credentials: Credentials, metrics: Metrics, health: Health) -> None:
        self._access, self._metrics, self._health = Access(credentials), metrics, health
        self._settings = settings = credentials.settings
        self._transactional_id = f"{settings.group}:{settings.instance_id or uuid.uuid4().hex}"
        self._gauges = Gauges(metrics)
        self._supervisor: Supervisor | None = None
        self._ready = self._stopping = False

    def run(self, stop_by: Callable[[], float | None]) -> bool:
        """Work until there is a time to stop by. Returns whether every window was saved."""

        def too_late() -> bool:
            return time.monotonic() >= (stop_by() or 0)

        try:
            self._run(self._stay_connected(), give_up=stop_by)
            self._stopping = True
            if self._supervisor is None:
                return True
            return bool(self._run(self._supervisor.save_everything(), give_up=too_late))
        finally:
            self._stopping = True
            if self._supervisor:
                self._run(self._supervisor.close(), give_up=lambda: stop_by() and too_late())

    def _run(self, steps: Steps[Result], give_up: Callable[[], object]) -> Result | None:
        """Turn the loop until these steps end. Always takes the first, which may release things."""
        job = Job(steps)
        while True:
            self._health.beat()
            self._health.ready = self._ready and not (self._access.refused or self._stopping)
            if job.step():
                return job.result
            if give_up():
                job.cancel()
                return None
            if supervisor := self._supervisor:
                supervisor.turn(job.sleep)
                self._ready |= supervisor.ready
                self._gauges.refresh(supervisor.assignment, supervisor.tasks.values())
            else:
                time.sleep(job.sleep)

    def _stay_connected(self) -> Steps[None]:
        decoder, clients = BatchDecoder(self._settings), Clients(self._settings)
        yield from connect(clients, self._settings.connect_timeout)
        while True:
            self._supervisor = Supervisor(
                clients,
                decoder=decoder,
                transactional_id=self._transactional_id,
                metrics=self._metrics,
                dropped_unsaved=bool(self._supervisor and self._supervisor.dropped_unsaved),
            )
            clients = yield from self._access.await_renewal(clients)
            log.info("the credentials were renewed; connecting again")
            if not self._access.refused:
                saving = Job(self._supervisor.save_everything())
                yield from until(saving.step, UNLOGGED, _RENEWAL_SECONDS)
            yield from self._supervisor.close()
            self._access.refused = False
            try:
                decoder = BatchDecoder(clients.settings)
            except FqnError as failure:
                log.warning("%s; the registry's earlier credentials stay in use", failure)
