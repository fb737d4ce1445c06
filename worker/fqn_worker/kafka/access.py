"""Keeps watch on whether the brokers still let the worker in, and on renewed credentials."""

import logging

from fqn_worker.errors import FqnError
from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.clients import Clients
from fqn_worker.kafka.connect import connect
from fqn_worker.observe import logs
from fqn_worker.settings.credentials import Credentials
from fqn_worker.steps import Steps, pause

_WATCH_SECONDS = 2
_TRIAL_SECONDS = 4

log = logging.getLogger(__name__)


class Access:
    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials
        self.refused = False
        """Whether a client in use was refused, and every new one since."""
        self._throttle = logs.Throttle(30)

    def await_renewal(self, clients: Clients) -> Steps[Clients]:
        """Returns once the credentials have changed, and a broker has let the new ones in."""
        while True:
            yield from pause(_WATCH_SECONDS)
            if self._credentials.changed() and (renewed := (yield from self._try_renewed())):
                return renewed
            errors, clients.errors = clients.errors, {}
            if self.refused or diagnosis.refusal(errors, clients.settings.brokers):
                yield from self._confirm_refusal(clients)

    def _try_renewed(self) -> Steps[Clients | None]:
        try:
            settings, version = self._credentials.reread()
            logs.hide(settings.secrets)
            yield from connect(clients := Clients(settings), _TRIAL_SECONDS)
        except FqnError as failure:
            if self._throttle.allows("renewed"):
                log.warning("cannot take up the renewed credentials yet: %s", failure)
            return None
        self._credentials.accept(version)
        return clients

    def _confirm_refusal(self, clients: Clients) -> Steps[None]:
        try:
            yield from connect(Clients(clients.settings), _TRIAL_SECONDS)
            self.refused = False
        except diagnosis.Refused as refusal:
            self.refused = True
            if self._throttle.allows("refused"):
                log.error("not ready until that is put right: %s", refusal)
        except FqnError as failure:
            log.debug("cannot tell whether the worker is refused: %s", failure)
