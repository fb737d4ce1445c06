"""Signals as a flag, since an exception inside a Kafka call loses that call's records."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Stop:
    """True once a signal has asked the command to end."""

    def __init__(self) -> None:
        self.signal = 0

    def __bool__(self) -> bool:
        return self.signal != 0

    def request(self, number: int, frame: FrameType | None) -> None:
        if self.signal:  # Asked twice: something that cannot see the flag is blocking.
            raise KeyboardInterrupt
        self.signal = number


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    stop = Stop()
    # Under nohup, SIGHUP is ignored and must stay so.
    wanted = [
        n for n in _SIGNALS if n != signal.SIGHUP or signal.getsignal(n) is not signal.SIG_IGN
    ]
    previous = {number: signal.signal(number, stop.request) for number in wanted}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
