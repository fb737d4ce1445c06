"""Names, counts and tables, for a person to read."""

from rich.cells import cell_len

from fqn_worker.text import one_line, sensor_text

_NAME_CHARS = 60


def label(name: bytes, *, verbose: bool = False) -> str:
    """A sensor's name. Long ones lose their middle."""
    text = one_line(sensor_text(name))
    if verbose or len(text) <= _NAME_CHARS:
        return text
    keep = _NAME_CHARS // 2 - 2
    return f"{text[:keep]}...{text[-keep:]}"


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: list[list[str]], text_columns: int) -> list[str]:
    """Not rich's Table, which cuts digits off on a narrow terminal and is slow for many rows."""
    first, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    widths[len(widths) - text_columns :] = [0] * text_columns
    return [
        "  ".join([name + " " * (first - cell_len(name)), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    ]
