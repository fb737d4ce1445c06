"""Ends the process a fixed time after a signal, even if no Python code can run any more."""

import os
import signal
import threading

from fqn_worker.binding._deadline import lib


def exit_after_signal(seconds: float, line: str) -> None:
    """For any signal that has a Python handler. The line goes to stderr; the status is 1."""
    listening, told = os.pipe()
    os.set_blocking(told, False)
    signal.set_wakeup_fd(told, warn_on_full_buffer=False)
    arguments = (listening, seconds, f"{line}\n".encode())
    threading.Thread(None, lib.fqn_exit_after_signal, "deadline", arguments, daemon=True).start()
