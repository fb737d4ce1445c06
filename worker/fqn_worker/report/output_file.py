"""`detect --output`: a file that appears whole, or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Protocol

from fqn_worker.errors import BadFlag, FqnError
from fqn_worker.files import STDIN
from fqn_worker.report.csv_table import CsvTable
from fqn_worker.report.input import Note
from fqn_worker.report.table_columns import TableColumns

_TYPES = (".csv", ".parquet", ".jsonl")
_RECORDS_AT_ONCE = 4096
"""A record takes a kilobyte while it is turned into a row."""


class Table(Protocol):
    def write(self, records: list[bytes]) -> None:
        """One record or more, each as JSON."""

    def close(self) -> None:
        """Write what is left. The file stays open."""


class JsonLines:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, records: list[bytes]) -> None:
        self._file.write(b"\n".join(records) + b"\n")

    def close(self) -> None:
        """Every line is written already."""


def check_output(path: Path, input_file: str | None) -> None:
    """Before the input is read, which may take minutes."""
    if path.suffix.lower() not in _TYPES:
        raise BadFlag(f"--output {path}: the name must end in {', '.join(_TYPES)}")
    if not os.path.isdir(path.parent):
        raise FqnError(f"--output {path}: there is no folder {path.parent}")
    if path.suffix.lower() == ".parquet" and find_spec("pyarrow") is None:
        raise FqnError(
            f"--output {path} needs the `parquet` extra: pip install '.[parquet]' in the checkout"
        )
    try:
        older = path.stat()
    except FileNotFoundError:
        return
    except OSError as error:
        raise FqnError(f"--output {path}: {error.strerror}") from None
    if input_file is not None and _is_input(older, input_file):
        raise FqnError(f"--output {path}: that is the input; choose another name")
    if not path.is_file():
        raise FqnError(f"--output {path}: that exists, and is not a plain file")
    if not os.access(path, os.W_OK):
        raise FqnError(f"--output {path}: that file is read-only")


@contextmanager
def output_file(
    path: Path, columns: TableColumns, note: Note
) -> Iterator[Callable[[list[bytes]], None]]:
    """A function that writes records. The path has them only if the block ends without an error."""

    def write(records: list[bytes]) -> None:
        with _blaming(path):
            for start in range(0, len(records), _RECORDS_AT_ONCE):
                table.write(records[start : start + _RECORDS_AT_ONCE])

    with _replacing(path) as file:
        table = _table(path.suffix.lower(), file, columns, note)
        try:
            yield write
        except BaseException:
            with suppress(OSError):  # The first error is the one to tell.
                table.close()
            raise
        with _blaming(path):
            table.close()


def _table(suffix: str, file: IO[bytes], columns: TableColumns, note: Note) -> Table:
    if suffix == ".parquet":
        from fqn_worker.report.parquet_table import ParquetTable

        return ParquetTable(file, columns)
    return CsvTable(file, columns, note) if suffix == ".csv" else JsonLines(file)


def _is_input(file: os.stat_result, input_file: str) -> bool:
    """Under any name or link, or as what stdin was redirected from."""
    try:
        source = os.stat(sys.stdin.fileno() if input_file == STDIN else input_file)
    except (OSError, ValueError, AttributeError):
        return False  # Reading it will say what is wrong.
    return os.path.samestat(source, file)


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A hidden file beside the path, which takes its place at the end."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")
    with _blaming(path):
        file = partial.open("xb")
    try:
        with suppress(OSError):  # There is none, or its file system has no modes.
            shutil.copymode(target, partial)
        yield file
        with _blaming(path):
            file.flush()
            os.fsync(file.fileno())
            file.close()
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
        with suppress(OSError):  # Closing flushes, which may fail for a file just discarded.
            file.close()


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """An error names the user's path, and not the hidden file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
