"""A Kafka client on a thread of its own.

Some of librdkafka's calls ignore their timeouts, and destroying a client can block too. So a client
is made, called and destroyed on its thread, and the loop only looks whether an answer has come. A
client that is stuck is abandoned along with its thread.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from confluent_kafka import KafkaError, KafkaException

from fqn_worker.steps import Steps, Wait, until

REQUEST_SECONDS = 5
"""How long a request may take before it is given up and made again."""
GRACE_SECONDS = 1
"""How far a call may overrun its own timeout before its client counts as stuck."""

Client = TypeVar("Client")
Result = TypeVar("Result")


def answer(future: Future[Result], wait: Wait, seconds: float) -> Steps[Result]:
    """The future's result. If it does not come in time, that is a Kafka error like any other."""
    if not (yield from until(future.done, wait, seconds)):
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"no answer within {seconds:g} s"))
    return future.result()


@contextmanager
def kafka_errors() -> Iterator[None]:
    """If the client logs after a fatal error in one call, that error comes as a SystemError."""
    try:
        yield
    except SystemError as failure:
        cause: BaseException | None = failure
        while cause and not isinstance(cause, KafkaException):
            cause = cause.__cause__ or cause.__context__
        error = cause.args[0] if cause else KafkaError(KafkaError._FATAL, str(failure))
        raise KafkaException(error) from None


def end_client_threads(seconds: float) -> bool:
    """Close every client. False if one is still there after this time."""
    deadline = time.monotonic() + seconds
    threads = [thread for thread in threading.enumerate() if isinstance(thread, ClientThread)]
    for thread in threads:
        thread.close()
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
    return not any(thread.is_alive() for thread in threads)


class ClientThread(threading.Thread, Generic[Client]):
    """`poll` lets the client run its callbacks, every `period`; `finish` is its last call."""

    _client: Client

    def __init__(
        self,
        name: str,
        make: Callable[[], Client],
        *,
        poll: Callable[[Client], object] = bool,
        period: float = 1,
        finish: Callable[[Client], object] = bool,
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._make, self._poll, self._period, self._finish = make, poll, period, finish
        self._calls: SimpleQueue[tuple[Callable[[Client], Any], Future[Any]]] = SimpleQueue()
        self._close_at = math.inf
        self._failure: Exception | None = None
        self.start()

    @property
    def closed(self) -> bool:
        return time.monotonic() >= self._close_at

    def check(self) -> None:
        """Raise whatever ended the thread, such as a property that the client refuses."""
        if self._failure:
            raise self._failure

    def submit(self, call: Callable[[Client], Result]) -> Future[Result]:
        """Calls run in the order in which they are submitted."""
        future: Future[Result] = Future()
        self._calls.put((call, future))
        return future

    def call(self, call: Callable[[Client], Result], wait: Wait, seconds: float) -> Steps[Result]:
        future = self.submit(call)
        try:
            for step in answer(future, wait, seconds):
                self.check()
                yield step
        finally:
            future.cancel()
        return future.result()

    def close(self, after: float = 0) -> None:
        """Returns at once. Calls that have not begun by then never will."""
        self._close_at = min(self._close_at, time.monotonic() + after)
        self.submit(bool)

    def serve_until(self, event: threading.Event) -> None:
        """For a callback that must not return yet: go on answering calls meanwhile."""
        while not (event.is_set() or self.closed):
            self._serve()

    def run(self) -> None:
        try:
            self._client = self._make()
            try:
                while not self.closed:
                    self._serve()
                    # A fatal error also fails the next call.
                    with suppress(KafkaException), kafka_errors():
                        self._poll(self._client)
            finally:
                with suppress(KafkaException), kafka_errors():
                    self._finish(self._client)
                del self._client
        except Exception as failure:
            self._failure = failure

    def _serve(self) -> None:
        try:
            call, future = self._calls.get(timeout=self._period)
        except Empty:
            return
        if self.closed or not future.set_running_or_notify_cancel():
            return
        try:
            with kafka_errors():
                future.set_result(call(self._client))
        except KafkaException as failure:
            # Its traceback holds the client, which whoever reads it last would have to destroy.
            future.set_exception(KafkaException(failure.args[0]))
        except Exception as failure:
            future.set_exception(failure)
