"""From a table's text to batches: its layout, a sample of each section, and then every row."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, groupby, islice

import numpy as np

from fqn_worker.binding.table import OPEN_QUOTE
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import FileBatch, Note, quote
from fqn_worker.files.cells.cell_types import CellType
from fqn_worker.files.cells.rows import Rows
from fqn_worker.files.roles import column_names
from fqn_worker.files.roles.columns import choose_columns
from fqn_worker.files.roles.sample import Sample
from fqn_worker.files.tables.layout import data_rows, find_layout
from fqn_worker.files.tables.lookahead import Lookahead
from fqn_worker.files.tables.spelling import Spelling
from fqn_worker.files.tables.table import Table
from fqn_worker.files.text import Text
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions

_CELLS_A_BATCH = 2**18
_SAMPLE_CELLS, _SAMPLE_ROWS, _RUN = 2**16, 2048, 32
_BLOCKS_SURVEYED = 64


def read_table(
    head: list[str],
    blocks: Iterable[Text],
    settings: AnalysisSettings,
    options: FileOptions,
    note: Note,
    may_wait: bool,
) -> Iterator[FileBatch]:
    """`head` repeats the first lines of `blocks`. `may_wait` allows reading far ahead."""
    given = [*settings.sensor, *settings.value, *settings.where, *settings.unless]
    given += filter(None, [settings.time, options.key])
    layout = find_layout(head, options, [text.removeprefix("optional:") for text in given], note)
    spelling, table = Spelling(options, settings.time_unit, layout.delimiter, note), None
    for names, section in groupby(filter(len, data_rows(blocks, layout, note)), lambda r: r.names):
        with closing(Lookahead(section)) as coming:
            first = next(coming)
            sample = _sample(first, islice(coming.onward(), 1, None), settings, may_wait)
            columns = choose_columns(sample, settings, options, note)
            table = Table(layout, columns, spelling, settings, note)
            size = _CELLS_A_BATCH // len(names)
            for rows in chain([first], coming):
                for start in range(0, len(rows), size):
                    yield table.convert(rows.take(slice(start, start + size)), coming)
        table.finish()
    if table is None:
        raise FqnError(f"it has no rows of data below {quote(' | '.join(layout.names))}")


def _sample(first: Rows, later: Iterator[Rows], given: AnalysisSettings, may_wait: bool) -> Sample:
    """A file that is sorted by sensor shows a second name only far down."""
    room = max(min(_SAMPLE_CELLS // len(first.names), _SAMPLE_ROWS), 2 * _RUN)
    if not (rows := _runs(first, room)):
        raise FqnError(f"it has no rows of data; line {first.lines[0]}: a quote is not closed")
    sample = Sample(first.names, rows, given.gap_words, is_whole=False)
    texts = sample.of_type(CellType.TEXT, CellType.EMPTY)
    in_doubt = not given.sensor and not all(c.is_named(column_names.SENSOR) for c in texts)
    if not may_wait or not (in_doubt or len(first) <= room):
        return sample
    total = len(first)
    for number, block in enumerate(islice(later, _BLOCKS_SURVEYED), 1):
        rows += _runs(block, max(room >> number, _RUN))
        total += len(block)
    return Sample(first.names, rows, given.gap_words, is_whole=total == len(rows))


def _runs(rows: Rows, count: int) -> list[list[str]]:
    """So many rows, in runs that are spread over the block."""
    starts = np.linspace(0, max(len(rows) - _RUN, 0), count // _RUN).astype(int)
    chosen = np.unique(starts[:, None] + np.arange(_RUN)) if len(rows) > count else range(count)
    return [rows.row(at) for at in chosen if at < len(rows) and rows.counts[at] != OPEN_QUOTE]
