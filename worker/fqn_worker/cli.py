"""The `fqn-worker` command."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from typing import NoReturn

from fqn_worker.errors import FqnError
from fqn_worker.text import one_line
from fqn_worker.version import VERSION

COMMANDS = {
    "run": "Find outliers in a Kafka topic.",
    "detect": "Find outliers in a file.",
    "demo": "Watch the worker on an embedded Kafka cluster.",
    "simulate": "Feed a simulated fleet of sensors to a broker.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fqn-worker: {one_line(message)} (see `{self.prog} --help`)\n")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _Parser(prog="fqn-worker", description="Find outliers in sensor streams.")
    parser.add_argument("--version", action="version", version=f"fqn-worker {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Only the chosen command is imported: `detect` has no use for Kafka.
        if words[:1] == [name]:
            module = importlib.import_module(f"fqn_worker.commands.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(main=module.main, parser=subparser)
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        # Name the flag alone: what follows a misspelt one may be a secret.
        arguments.parser.error(f"unknown argument {unknown[0].split('=')[0]}")
    try:
        return int(arguments.main(arguments))
    except FqnError as error:
        print(f"fqn-worker: {one_line(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
