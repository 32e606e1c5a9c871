"""Where the table lies in a text file: its delimiter, its header, and where its rows begin."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from service.files.errors import FileError
from service.files.header import HEAD_ROWS, Header, filled, find_header, folded
from service.files.options import DELIMITERS

# Rows below the header that are enough to judge a delimiter, or a column's type.
_SAMPLE_ROWS = 100
# A spreadsheet's 16,384 columns fit in a row of this length; it bounds what one row can cost.
MAX_ROW_BYTES = 1 << 20
_SEPARATOR_LINE = re.compile(rb'"?sep=([,;\t|])"?[,;\t ]*\n', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: Header
    sample: list[list[str]]  # the first rows below the header
    start: int  # the offset in bytes of the row below the header


class UnclosedQuoteError(FileError):
    def __init__(self, row: int) -> None:
        super().__init__(
            "unreadable_file",
            f"Row {row} opens a quotation mark that its cell never closes, which would swallow "
            "the rows below it. Close or remove the mark.",
        )


def read_rows(stream: io.BytesIO, delimiter: str, first_row: int) -> Iterator[list[str]]:
    """Rows from the stream's position on. After each, the stream stands at the next."""
    lines: list[str] = []
    number = first_row

    def next_line() -> str:
        line = stream.readline(MAX_ROW_BYTES)
        if len(line) == MAX_ROW_BYTES:
            raise FileError(
                "unreadable_file", f"Row {number} is over {MAX_ROW_BYTES:,} bytes: not a table."
            )
        lines.append(line.decode())
        return lines[-1]

    try:
        for row in csv.reader(iter(next_line, ""), delimiter=delimiter, skipinitialspace=True):
            if len(lines) > 1:
                # A cell may span lines, but only if its quotes are in perfect order.
                next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield row
            lines.clear()
            number += 1
    except csv.Error:
        if any('"' in line for line in lines):
            raise UnclosedQuoteError(number) from None
        raise FileError("unreadable_file", f"Row {number} has a cell too long to read.") from None


def find_layout(
    text: bytes, wanted: Sequence[str], delimiter: str | None, header_row: int | None
) -> Layout:
    if not text.strip(b"\n \t,;|"):
        raise FileError("empty_file", "The file is empty.")
    declared = _SEPARATOR_LINE.match(text)
    if delimiter is None and declared:
        delimiter = declared[1].decode()
    layouts, errors = [], []
    for candidate in [delimiter] if delimiter else DELIMITERS.values():
        try:
            layouts.append(_layout(text, candidate, wanted, header_row, bool(declared)))
        except UnclosedQuoteError as error:
            # Sound quotes can look broken when read with the wrong delimiter.
            errors.append(error)
    if errors and all(len(layout.header.names) <= 1 for layout in layouts):
        raise errors[0]
    return max(layouts, key=lambda layout: _fit(layout, wanted))


def _layout(
    text: bytes, delimiter: str, wanted: Sequence[str], header_row: int | None, declared: bool
) -> Layout:
    stream = io.BytesIO(text)
    head: list[list[str]] = []
    ends = [0]
    for row in islice(read_rows(stream, delimiter, 1), HEAD_ROWS + 1):
        head.append([] if declared and not head else row)
        ends.append(stream.tell())
        if ends[-1] > MAX_ROW_BYTES and len(head) > 1:
            break
    header = find_header(head, wanted, header_row)
    below = min(max(header.row, declared), len(head))
    return Layout(delimiter, header, head[below : below + _SAMPLE_ROWS], ends[below])


def _fit(layout: Layout, wanted: Sequence[str]) -> tuple[bool, bool, float]:
    """Higher for the right delimiter: it finds the names, and cuts every row like the header."""
    names = layout.header.names
    rows = [row for row in layout.sample if filled(row)]
    alike = [min(len(names), 2) <= len(row) and not filled(row[len(names) :]) for row in rows]
    share = sum(alike) / len(rows) if rows else 1.0
    found = layout.header.row > 0 and {*map(folded, wanted)} <= {*map(folded, names)}
    return found and bool(wanted), len(names) > 1 and share > 0.5, share
