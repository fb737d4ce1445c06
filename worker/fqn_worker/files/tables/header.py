"""Tells the rows that head a table from its data, by the types of the cells further down."""

import re
from collections import Counter
from collections.abc import Collection

from fqn_worker.files.cells.cell_types import TYPED, CellType, column_type
from fqn_worker.files.cells.units import is_unit
from fqn_worker.files.roles import column_names
from fqn_worker.files.roles.column_names import folded, is_named
from fqn_worker.files.tables.delimiter import Row

FAMILIAR = f"{column_names.TIME}|{column_names.VALUE}|{column_names.YEAR}"
_USUAL = f"{FAMILIAR}|{column_names.CALENDAR}"
_MAX_DESCRIBING_ROWS = 8


class Body:
    """What a row of data looks like."""

    def __init__(self, rows: list[Row]) -> None:
        self.width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
        full = [row.cells for row in rows if len(row.cells) == self.width]
        types = (
            column_type(cells, headers=3) for cells in zip(*full[len(full) // 2 :], strict=True)
        )
        self._typed = {column: each for column, each in enumerate(types) if each in TYPED}
        numbers = [cells[0] for cells in full]
        self._is_numbered = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(full) > 2

    def lacks_row_numbers(self, row: Row) -> bool:
        """R gives the column of row numbers no place in the header."""
        is_header = self.width > 2 and row.types == [CellType.TEXT] * (self.width - 1)
        return is_header and self._is_numbered and self.width - 1 in self._typed

    def find_header(self, rows: list[Row], wanted: Collection[str]) -> tuple[Row | None, int]:
        """The header, if any, and the line on which the data starts."""
        wide = [row for row in rows if len(row.cells) > max(self._typed, default=self.width - 1)]
        data = [row for row in wide if any(self._fits(row))]
        known = {folded(name) for name in wanted if not name.isdecimal()}
        header = self._familiar(wide, known) or (self._above(wide, data) if data else wide[0])
        return (header, header.line + 1) if header else (None, wide[0].line)

    def describing(self, below: list[Row]) -> list[Row]:
        """The rows below the header that give units or details of its columns."""
        dates = [column for column, each in self._typed.items() if each is CellType.DATE]
        found, rows = 0, below[:_MAX_DESCRIBING_ROWS]
        for count, row in enumerate(rows, 1):
            words = sum(row.types[c : c + 1] == [CellType.TEXT] for c in self._typed)
            is_timeless = [row.cells[c : c + 1] for c in dates] == [[""]]
            if not row.typed and (words > 1 or all(map(is_unit, filter(None, row.cells)))):
                found = count
            elif not is_timeless:
                break
            elif words:
                found = count
        return rows[:found]

    def _fits(self, row: Row) -> list[bool]:
        return [row.types[column] is each for column, each in self._typed.items()]

    def _words(self, row: Row) -> set[str]:
        """Where the data has numbers and times."""
        return {row.cells[column] for column in self._typed if row.types[column] is CellType.TEXT}

    def _is_wordy(self, row: Row) -> bool:
        return not any(re.search(r"(?<![\w.])\d+[.,:/]\d", row.cells[c]) for c in self._typed)

    def _familiar(self, rows: list[Row], known: set[str]) -> Row | None:
        """A familiar name settles it, even below details that look like data (`Interval,60`)."""
        found: list[Row] = []
        data = 0
        for at, row in enumerate(rows):
            is_data = all(self._fits(row))
            data += is_data
            if data > max(10, at - 2) or (found and is_data):
                break  # Any later header is that of a second file, joined to this one.
            if any(folded(word) in known or is_named(word, FAMILIAR) for word in self._words(row)):
                found.append(row)

        def merit(row: Row) -> tuple[int, int, bool]:
            usual = sum(is_named(word, _USUAL) for word in self._words(row))
            return usual, len({*row.cells} - {""}), self._is_wordy(row)

        return max(found, key=merit, default=None)

    def _above(self, rows: list[Row], data: list[Row]) -> Row | None:
        """The row above the data with the most names."""
        below = {pair for row in data for pair in enumerate(row.cells) if pair[1]}

        def may_be_header(row: Row) -> bool:
            """Not a row of gaps, nor `boiler,about 17`, whose sensor the rows below name too."""
            is_filled = any(row.types[column] is not CellType.EMPTY for column in self._typed)
            return is_filled and (
                below.isdisjoint(enumerate(row.cells)) or len(self._words(row)) > 2
            )

        def merit(row: Row) -> tuple[bool, int, int]:
            names = {cell for cell in row.cells if cell and not is_unit(cell)}
            return self._is_wordy(row), len(names), sum(name[0].isalpha() for name in names)

        above = rows[: rows.index(data[0])]
        return max(filter(may_be_header, reversed(above)), key=merit, default=None)
