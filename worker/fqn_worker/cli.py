"""The `fqn-worker` command."""

import argparse
import difflib
import importlib
import sys
from collections.abc import Iterable, Sequence
from typing import NoReturn

from fqn_worker.errors import FqnError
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


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fqn-worker: {one_line(message)} (see `{self.prog} --help`)\n")

    def give_example(self, lines: str) -> None:
        self.formatter_class = argparse.RawDescriptionHelpFormatter
        self.epilog = "\n  ".join(["examples:", *lines.splitlines()])

    def refuse(self, word: str) -> NoReturn:
        # Name the flag alone: what follows a misspelt one may be a secret.
        word = word.split("=")[0]
        flags = [flag for action in self._actions for flag in action.option_strings]
        self.error(f"unknown argument {word}{_nearest(word, flags) * word.startswith('-')}")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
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
            module = importlib.import_module(f"fqn_worker.commands.{name}")
            module.add_arguments(subparser)
            subparser.usage = f"%(prog)s {module.USAGE}"
            subparser.give_example(module.EXAMPLE)
            subparser.set_defaults(main=module.main, parser=subparser)
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        getattr(arguments, "parser", parser).refuse(unknown[0])
    try:
        return int(arguments.main(arguments))
    except FqnError as error:
        print(f"fqn-worker: {one_line(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _nearest(word: str, known: Iterable[str]) -> str:
    """Dashes do not count towards likeness, and the start of a longer name is near too."""
    by_letters = {name.lstrip("-"): name for name in known}
    letters = word.lstrip("-").replace("_", "-")
    close = difflib.get_close_matches(letters, by_letters, n=1, cutoff=0.7)
    close += [name for name in by_letters if len(letters) > 2 and letters in name]
    return f"; did you mean {by_letters[close[0]]}?" if close else ""
