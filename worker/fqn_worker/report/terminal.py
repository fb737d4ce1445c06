"""Standard error, where users' text must stay text, and the events on standard output."""

import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol, TextIO

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from fqn_worker.files import BadRow
from fqn_worker.text import one_line

BAD_ROWS_SHOWN = 20
_UNLIMITED_WIDTH = 10_000


class Extent(Protocol):
    """How far an input has been read, in any unit."""

    @property
    def size(self) -> int | None: ...
    @property
    def position(self) -> int: ...


def plain_console(stream: TextIO) -> Console:
    """A console that finds no markup or emoji in text, and wraps nothing that is redirected."""
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _UNLIMITED_WIDTH
    return Console(file=stream, markup=False, emoji=False, highlight=False, width=width)


@contextmanager
def quiet_on_closed_pipe() -> Iterator[None]:
    """End as other commands do before `| head`."""
    try:
        yield
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(128 + signal.SIGPIPE) from None


class FileMessages:
    """Notes and bad rows, each on a line that starts with the file's name."""

    def __init__(self, console: Console, name: str, *, every_row: bool) -> None:
        self.bad_rows = 0
        self._console = console
        self._name = name
        self._every_row = every_row

    def note(self, text: str) -> None:
        self._console.out(one_line(f"{self._name}: {text}"))

    def report(self, rows: list[BadRow]) -> None:
        room = len(rows) if self._every_row else max(BAD_ROWS_SHOWN - self.bad_rows, 0)
        for row in rows[:room]:
            self.note(f"{row.place or f'line {row.line}'} skipped: {row.detail}")
        if len(rows) > room and self.bad_rows <= BAD_ROWS_SHOWN:
            self.note("further bad rows are only counted; --verbose lists them all")
        self.bad_rows += len(rows)


class ReadingProgress:
    """A progress bar on a terminal, and events written so that they do not tear it."""

    def __init__(self, progress: Progress, source: Extent) -> None:
        self._progress = progress
        self._source = source
        self._task = progress.add_task("", total=source.size)

    def advance(self, readings: int, found: int, noun: str) -> None:
        counts = f"{readings:,} readings, {found:,} {noun}"
        self._progress.update(self._task, completed=self._source.position, description=counts)

    def write(self, events: list[bytes]) -> None:
        if not events:
            return
        lines = b"\n".join(events) + b"\n"
        if sys.stdout.isatty():
            text = "".join(_escaped(event.decode()) + "\n" for event in events)
            if not self._progress.disable:
                self._progress.console.out(text, end="")
                return
            lines = text.encode()
        sys.stdout.buffer.write(lines)
        sys.stdout.buffer.flush()


@contextmanager
def reading_progress(console: Console, source: Extent) -> Iterator[ReadingProgress]:
    with Progress(
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TimeRemainingColumn() if source.size else TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
        disable=not console.file.isatty(),
    ) as progress:
        yield ReadingProgress(progress, source)


def _escaped(event: str) -> str:
    """The same JSON without the characters, beyond ASCII's, that terminals act on."""
    if event.isprintable():
        return event
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in event)
