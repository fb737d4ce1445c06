"""The usual traps: strike one request of a kind, or all of them."""

import threading

from tests.faults.protocol import request_names


class Every:
    """Gives `action` to each request of this name, if from `client` and if `when(request)`.

    `then()` is called first, while the request is on the wire. With no action, the request passes.
    """

    def __init__(self, name, action=None, *, client=None, when=None, then=None):
        assert name in request_names().values(), f"Kafka has no request named {name!r}"
        self.name, self.action, self.client = name, action, client
        self._when, self._then = when, then
        self._lock, self._struck = threading.Lock(), threading.Event()
        self.matched = 0

    def __call__(self, request):
        if request.name != self.name or self.client not in (None, request.client):
            return None
        with self._lock:
            if self._when and not self._when(request):
                return None
            self.matched += 1
            if not self._due():
                return None
        if self._then:
            self._then()
        self._struck.set()
        return self.action

    @property
    def struck(self):
        return self._struck.is_set()

    def wait(self, seconds=90.0):
        assert self._struck.wait(seconds), f"no {self.name} was struck in {seconds:g} s"

    def _due(self):
        return True


class Once(Every):
    """Strikes only one of them, after letting `skip` pass."""

    def __init__(self, name, action=None, *, skip=0, **conditions):
        super().__init__(name, action, **conditions)
        self._skip = skip

    def _due(self):
        return self.matched == self._skip + 1
