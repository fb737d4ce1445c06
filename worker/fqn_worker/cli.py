"""The `fqn-worker` command."""

import argparse
import difflib
import importlib
import os
import re
import signal
import sys
import threading
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import NoReturn

from fqn_worker.errors import BadFlag, FqnError
from fqn_worker.text import one_line
from fqn_worker.version import VERSION

COMMANDS = {
    "run": "Find outliers and alerts in a Kafka topic.",
    "check": "Say whether `run` would work, and what it would read.",
    "tail": "Show events or alerts as they are committed.",
    "inspect": "Show one sensor's rule, window and alerts, as of the last commit.",
    "detect": "Find outliers in a file, or try settings on a topic.",
    "demo": "Watch the worker on an embedded Kafka cluster.",
    "simulate": "Feed a simulated fleet of sensors to a broker.",
}
_EXAMPLE = """\
fqn-worker demo
fqn-worker check --brokers 127.0.0.1:9092 --input-topic readings"""
_INTERRUPTED = 128 + signal.SIGINT
_NO_MEMORY = "out of memory: allow more, or lower --half-window or the number of sensors"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fqn-worker: {one_line(message)} (see `{self.prog} --help`)\n")

    def give_example(self, lines: str) -> None:
        self.formatter_class = argparse.RawDescriptionHelpFormatter
        self.epilog = "\n  ".join(["examples:", *lines.splitlines()])

    def attach_values(self, words: list[str]) -> list[str]:
        """argparse would take a value such as -05:00 or -40,125 for a flag."""
        flags = self._option_string_actions
        attached: list[str] = []
        for word in words:
            action = flags.get(attached[-1]) if attached else None
            is_value = re.match(r"-(?!-[a-zA-Z]|-$)", word) and word[:2] not in flags
            if is_value and action and action.nargs is None:
                attached[-1] += f"={word}"
            else:
                attached.append(word)
        return attached

    def refuse(self, word: str) -> NoReturn:
        # Name the flag alone: what follows a misspelt one may be a secret.
        word = word.split("=")[0]
        flags = [flag for action in self._actions for flag in action.option_strings]
        self.error(f"unknown argument {word}{_nearest(word, flags) * word.startswith('-')}")


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except FqnError as error:
        message = str(error)
    except MemoryError:
        message = _NO_MEMORY
    except ImportError as error:
        if not re.search("failed to map segment|[Cc]annot allocate memory", str(error)):
            raise
        message = _NO_MEMORY
    print(f"fqn-worker: {one_line(message)}", file=sys.stderr)
    return 1


def _run(words: list[str]) -> int:
    parser = _Parser(prog="fqn-worker", description="Find outliers in sensor streams.")
    parser.give_example(_EXAMPLE)
    parser.add_argument("--version", action="version", version=f"fqn-worker {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    if words and words[0] not in COMMANDS and (nearest := _nearest(words[0], COMMANDS)):
        parser.error(f"unknown command {words[0]}{nearest}")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Only the chosen command is imported: `detect` on a file has no use for Kafka.
        if words[:1] == [name]:
            module = _import_command(name)
            module.add_arguments(subparser)
            subparser.usage = f"%(prog)s {module.USAGE}"
            subparser.give_example(module.EXAMPLE)
            subparser.set_defaults(main=module.main, parser=subparser)
            words = subparser.attach_values(words)
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        getattr(arguments, "parser", parser).refuse(unknown[0])
    try:
        return int(arguments.main(arguments))
    except BadFlag as error:
        if arguments.command != "detect":
            raise  # For the worker it is a wrong setting like any other, with status 1.
        print(f"fqn-worker: {one_line(str(error))}", file=sys.stderr)
        return 2


def _import_command(name: str) -> ModuleType:
    """Ctrl-C ends the process at once: a library that is half imported may hide or reword it."""
    module = f"fqn_worker.commands.{name}"
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.current_thread() is not threading.main_thread():
        return importlib.import_module(module)
    signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    try:
        return importlib.import_module(module)
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _nearest(word: str, known: Iterable[str]) -> str:
    """Dashes do not count towards likeness, and the start of a longer name is near too."""
    by_letters = {name.lstrip("-"): name for name in known}
    letters = word.lstrip("-").replace("_", "-")
    close = difflib.get_close_matches(letters, by_letters, n=1, cutoff=0.7)
    close += [name for name in by_letters if len(letters) > 2 and letters in name]
    return f"; did you mean {by_letters[close[0]]}?" if close else ""
