"""Reads users' files as they saved them: bytes, then text, then rows, then readings."""

from fqn_worker.files.batch import BadRow, FileBatch
from fqn_worker.files.reader import read_batches
from fqn_worker.files.source import STDIN, Source, open_source

__all__ = ["STDIN", "BadRow", "FileBatch", "Source", "open_source", "read_batches"]
