import subprocess
import sys

# A call through PyDLL keeps the GIL, as some of the client's calls do.
STUCK = """
import ctypes, os, signal
from fqn_worker.binding.deadline import exit_after_signal
signal.signal(signal.SIGTERM, lambda *_: None)
exit_after_signal(0.2, "too slow")
os.kill(os.getpid(), signal.SIGTERM)
ctypes.PyDLL(None).sleep(100)
"""


def test_the_deadline_holds_while_no_python_can_run():
    ended = subprocess.run([sys.executable, "-c", STUCK], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (1, b"too slow\n")
