"""Where the table lies in a text: its delimiter, its header, and where its rows begin."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple

import pyarrow as pa

from service.files.errors import FileError
from service.files.options import FileOptions
from service.files.table.aligned import with_tabs
from service.files.table.header import (
    HEAD_ROWS,
    Header,
    filled,
    find_header,
    is_comment,
    is_value,
    name_key,
)
from service.files.table.rows import MAX_ROW_BYTES, UnclosedQuoteError, read_rows
from service.files.values.cells import as_text

_DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|"}
# Rows below the header that are enough to judge a delimiter, or a column's type.
_SAMPLE_ROWS = 100
_SEPARATOR_LINE = re.compile(rb'"?sep=([,;\t|])"?[,;\t ]*\n', re.IGNORECASE)
_NOTHING = re.compile(rb"[\n \t,;|]*")
# R quotes a row's name even when it is a number, and no other number.
_NUMBERED_BY_R = re.compile(rb'"\d+"([^\n]*[^\n"])?[\t,;|]-?\d')


@dataclass(frozen=True)
class Layout:
    text: bytes
    delimiter: str
    header: Header
    sample: list[list[str]]  # the first rows below the header
    above: Sequence[list[str]] = ()  # the rows above it
    start: int = 0  # the offset in bytes of the row below it
    row_names_in_doubt: bool = False
    skipped: int = 0  # rows of the file above the text, which only messages count


class _Fit(NamedTuple):
    """How well a delimiter suits the text. The greater is the better."""

    finds_names: bool
    makes_columns: bool
    share_like_header: float


_PERFECT_FIT = _Fit(finds_names=True, makes_columns=True, share_like_header=1.0)


def find_layout(text: bytes, wanted: Sequence[str], options: FileOptions, most_rows: int) -> Layout:
    """Each delimiter is tried on the first rows, and the one that fits best is taken."""
    skipped, header_row = options.skip_rows or 0, options.header_row
    # A header_row that is among the skipped rows can only have been counted from below them.
    if header_row is not None and header_row > skipped:
        header_row -= skipped
    if _NOTHING.fullmatch(text):
        below = f" below row {skipped:,}; set skip_rows to fewer" if skipped else ""
        raise FileError("empty_file", f"The file is empty{below}.")

    def laid_out(text: bytes, delimiter: str) -> Layout:
        return _layout(text, delimiter, wanted, header_row, skipped)

    def by_spaces(most_rows: int | None) -> Layout:
        tabbed = with_tabs(text, most_rows, has_header=header_row != 0, skipped=skipped)
        return laid_out(tabbed, "\t")

    delimiters = [mark for name, mark in _DELIMITERS.items() if options.delimiter in (None, name)]
    if options.delimiter is None and (declared := _SEPARATOR_LINE.match(text)):
        delimiters = [declared[1].decode()]
    layouts, errors = [], []
    # Every delimiter that the text lacks gives the same one column, so only the first is tried.
    lacking = [mark for mark in delimiters if text.find(mark.encode(), 0, MAX_ROW_BYTES) < 0]
    for delimiter in (mark for mark in delimiters if mark not in lacking[1:]):
        try:
            layouts.append(laid_out(text, delimiter))
        except UnclosedQuoteError as error:
            # Sound quotes can look broken when read with the wrong delimiter.
            errors.append(error)
        else:
            if _fit(layouts[-1], wanted) == _PERFECT_FIT:
                return layouts[-1]
    if errors and all(len(layout.header.names) <= 1 for layout in layouts):
        raise errors[0]
    best = max(layouts, key=lambda layout: _fit(layout, wanted), default=None)
    if best is not None:
        fit = _fit(best, wanted)
        if len(delimiters) == 1 or fit.finds_names or (fit.makes_columns and not wanted):
            return best
        spaced = _fit(by_spaces(None), wanted)
        if not spaced.makes_columns or spaced <= fit:
            return best
    return by_spaces(most_rows)


def typed_layout(typed: pa.Table) -> Layout:
    """Typed columns come with their names, and have nothing above them."""
    columns = (as_text(column[:_SAMPLE_ROWS]).to_pylist() for column in typed.columns)
    sample = [list(row) for row in zip(*columns, strict=True)]
    names = [" ".join(name.split()) for name in typed.column_names]
    return Layout(b"", ",", Header(1, _numbered(names, sample)), sample)


def _layout(
    text: bytes, delimiter: str, wanted: Sequence[str], header_row: int | None, skipped: int
) -> Layout:
    # A line such as sep=; counts as a row, and an empty one.
    declared = bool(_SEPARATOR_LINE.match(text))
    stream = io.BytesIO(text)
    head: list[list[str]] = []
    ends = [0]
    for row in islice(read_rows(stream, delimiter, skipped + 1), HEAD_ROWS + 1):
        head.append([] if declared and not head else row)
        ends.append(stream.tell())
        if ends[-1] > MAX_ROW_BYTES and len(head) > 1:
            break
    header = find_header(head, wanted, header_row)
    below = min(max(header.row, declared), len(head))
    sample = head[below : below + _SAMPLE_ROWS]
    first_line = text[ends[below] : ends[min(below + 1, len(head))]]
    names, doubt = _with_unnamed_column(header.names, sample, first_line, delimiter)
    header = Header(header.row, _numbered(names, sample))
    return Layout(
        text, delimiter, header, sample, head[: max(below - 1, 0)], ends[below], doubt, skipped
    )


def _with_unnamed_column(
    names: list[str], sample: list[list[str]], first_line: bytes, delimiter: str
) -> tuple[list[str], bool]:
    """Where every row has one cell more than the header, the first or the last has no name.

    It is the first if that could name the rows, as R writes them. The flag is a doubt of this.
    """
    rows = [row for row in sample if any(map(is_value, row))]
    if not names or {len(row) for row in rows} != {len(names) + 1}:
        return names, False
    quoted, lasts = first_line.startswith(b'"'), [row[-1].strip() for row in rows]
    distinct = len({row[0] for row in rows}) == len(rows)
    if distinct and (_NUMBERED_BY_R.match(first_line) or (quoted and all(lasts))):
        return ["", *names], False
    # R's numbers without quotes. Between commas, a point shows that no comma is a decimal one.
    counted = [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))] and len(rows) > 2
    if counted and delimiter == "," and len(names) > 1 and "." in "".join(lasts):
        return ["", *names], True
    # The cell too many may be the rest of a number, or of a date: such rows are refused.
    if len(names) == 1 or not any(lasts) or (delimiter == "," and all(map(is_value, lasts))):
        return names, False
    if distinct and all(lasts) and delimiter != ",":
        return ["", *names], is_value(rows[0][0])
    return [*names, ""], False


def _numbered(names: list[str], sample: list[list[str]]) -> list[str]:
    """A column that has cells and no name is called by its position."""
    if all(names):
        return names
    used = [bool(filled(cells)) for cells in zip_longest(names, *sample, fillvalue="")]
    taken = set(names)
    return [
        name or (str(position) if used[position - 1] and str(position) not in taken else "")
        for position, name in enumerate(names, 1)
    ]


def _fit(layout: Layout, wanted: Sequence[str]) -> _Fit:
    names = layout.header.names
    rows = [row for row in layout.sample if filled(row) and not is_comment(row[0])]
    alike = [min(len(names), 2) <= len(row) and not filled(row[len(names) :]) for row in rows]
    share = sum(alike) / len(rows) if rows else 1.0
    found = layout.header.row > 0 and {*map(name_key, wanted)} <= {*map(name_key, names)}
    return _Fit(found and bool(wanted), len(names) > 1 and share > 0.5, share)
