import threading
import time
import weakref

import pytest
from confluent_kafka import KafkaError, KafkaException

from fqn_worker.errors import FqnError
from fqn_worker.kafka.client_thread import ClientThread
from fqn_worker.steps import Job, Wait

WAIT = Wait("test")


class Client:
    pass


def finish(steps):
    job = Job(steps)
    while not job.step():
        time.sleep(0.001)
    return job.result


def test_a_call_that_ignores_its_timeout_times_out_and_later_ones_never_run():
    released, began, ran = threading.Event(), threading.Event(), []
    thread = ClientThread("test", Client)
    thread.submit(lambda _: (began.set(), released.wait(60)))
    assert began.wait(60)
    with pytest.raises(KafkaException) as failure:
        finish(thread.call(ran.append, WAIT, 0.05))
    assert failure.value.args[0].code() == KafkaError._TIMED_OUT
    thread.submit(ran.append)
    thread.close()
    released.set()
    thread.join(60)
    assert (thread.is_alive(), ran) == (False, [])


def test_a_client_is_destroyed_on_its_own_thread_even_after_a_failure():
    destroyed_on = []

    def fail(client):
        weakref.finalize(client, lambda: destroyed_on.append(threading.current_thread()))
        raise KafkaException(KafkaError(KafkaError._TRANSPORT))

    thread = ClientThread("test", Client)
    with pytest.raises(KafkaException) as failure:
        finish(thread.call(fail, WAIT, 60))
    thread.close()
    thread.join(60)
    assert (destroyed_on, failure.value.args[0].code()) == ([thread], KafkaError._TRANSPORT)


def test_a_fatal_error_that_the_client_wrapped_is_unwrapped():
    def fail(_):
        raise SystemError("log returned a result") from KafkaException(
            KafkaError(KafkaError._FENCED)
        )

    thread = ClientThread("test", Client, poll=fail)
    for _ in range(2):
        with pytest.raises(KafkaException) as failure:
            finish(thread.call(fail, WAIT, 60))
        assert failure.value.args[0].code() == KafkaError._FENCED
    thread.close()


def test_a_client_that_cannot_be_made_fails_its_caller():
    def make():
        raise FqnError("no such property")

    with pytest.raises(FqnError, match="no such property"):
        finish(ClientThread("test", make).call(bool, WAIT, 60))
