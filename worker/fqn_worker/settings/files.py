"""The settings of `detect`, and what a user can say about a file that its content leaves open."""

import argparse
import codecs
from dataclasses import dataclass, fields
from typing import Literal, get_args

from pydantic import Field

from fqn_worker.settings.model import AnalysisSettings, Settings

FileType = Literal["table", "jsonl", "influx"]
DateOrder = Literal["dmy", "mdy", "ymd"]
NumericDates = Literal["epoch", "spreadsheet"]

NO_HEADER = 0
WHITESPACE = " "
"""As a delimiter: any run of spaces and tabs."""
ONE_COLUMN = "\n"
"""As a delimiter: a character that no line contains."""
DELIMITER_NAMES = {"tab": "\t", "space": WHITESPACE, "none": ONE_COLUMN}


class DetectSettings(AnalysisSettings):
    max_sensors: int = Field(
        default=Settings.model_fields["max_sensors"].default,
        ge=1,
        description="Stop if the file has more sensors than this.",
    )


@dataclass(frozen=True, slots=True)
class FileOptions:
    """None means: work it out from the content."""

    file_type: FileType | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: DateOrder | None = None
    numeric_dates: NumericDates | None = None
    header: int | None = None
    """The line that names the columns, or NO_HEADER."""
    key: str | None = None
    """The column or field that stands for the Kafka key."""
    sheet: str | None = None
    wide: bool = False
    no_time: bool = False


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading the file", "Each is worked out from the content unless given."
    )
    add = group.add_argument
    add("--file-type", choices=get_args(FileType), help="CSV and the like, or a record a line")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1251 or shift_jis")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="a character, tab, space or none")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=get_args(DateOrder), help="how to read 03/04/2025")
    add(
        "--numeric-dates",
        choices=get_args(NumericDates),
        help="whether a time such as 45720.5 counts from 1970 or is a spreadsheet's day number",
    )
    add("--header", type=_header, metavar="LINE", help="the line that names the columns, or none")
    add("--key", metavar="NAME", help="the column or field that stands for the Kafka key")
    add("--sheet", metavar="NAME", help="a workbook's sheet, or its number; default: the first")
    add("--wide", action="store_true", help="no column names the sensor")
    add("--no-time", action="store_true", help="no column holds the time")


def file_options(arguments: argparse.Namespace) -> FileOptions:
    return FileOptions(**{f.name: getattr(arguments, f.name) for f in fields(FileOptions)})


def _encoding(text: str) -> str:
    try:
        "a".encode(text)
        return codecs.lookup(text).name
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a text encoding; try utf-8, utf-16, cp1252, cp1251, gbk or cp932"
        ) from None


def _delimiter(text: str) -> str:
    delimiter = (DELIMITER_NAMES | {"\\t": "\t"}).get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\0':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, tab, space or none")
    return delimiter


def _header(text: str) -> int:
    if text.lower() == "none":
        return NO_HEADER
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a line number from 1, or none")
    return int(text)
