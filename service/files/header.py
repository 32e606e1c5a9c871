"""Finding the row that names the columns, and a column by its name."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

from service.files.errors import FileError, listed, quoted

Row = Sequence[str]

# Titles and export details above a table are short; the header is looked for this far down.
HEAD_ROWS = 500
# Export details hold values too, such as a date, but seldom in this many rows running.
_RUN_OF_DATA = 5
_LOOK_ALIKES = str.maketrans("_\u2019\u2013", " '-", "\u200b\ufeff")
# Loose on purpose: this tells data from names, and is not what reads a value.
_VALUE = re.compile(r"[^\w#]{0,3}\d[\d\W]*(e[-+]?\d+|t[\d\W]+z?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    row: int  # counted from 1, as a spreadsheet does; 0 when the file has none
    names: list[str]


def folded(name: str) -> str:
    """A name without the differences that people do not see as one: case, spaces, underscores."""
    plain = unicodedata.normalize("NFKC", name).casefold().translate(_LOOK_ALIKES)
    return " ".join(plain.split())


def is_value(cell: str) -> bool:
    return _VALUE.fullmatch(cell.strip()) is not None


def filled(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def find_header(head: Sequence[Row], wanted: Sequence[str], given_row: int | None) -> Header:
    """The row that has the wanted names, or failing that the row that looks most like a header."""
    row = given_row if given_row is not None else named_row(head, wanted) or _likeliest_row(head)
    if row == 0:
        width = max(map(len, head), default=0)
        return Header(0, [str(number + 1) for number in range(width)])
    cells = head[row - 1] if row <= len(head) else []
    return Header(row, [" ".join(cell.split()) for cell in cells])


def named_row(head: Sequence[Row], wanted: Sequence[str]) -> int | None:
    """The last row above the data that has every wanted name: a title may repeat one."""
    keys = {folded(name) for name in wanted}
    found, position = None, 0
    for number, row in enumerate(head if keys else [], start=1):
        names = [folded(cell) for cell in row]
        if keys <= set(names) and not all(map(is_value, filled(row))):
            found, position = number, names.index(folded(wanted[0]))
        elif found and any(character.isdigit() for character in "".join(row[position:][:1])):
            break
    return found


def _likeliest_row(head: Sequence[Row]) -> int:
    """The fullest row of words above the first run of data; the lower of two, bar a units row."""
    rows = [(number, cells) for number, row in enumerate(head, 1) if (cells := filled(row))]
    if not rows:
        return 0
    usual_width = median_high(len(cells) for _, cells in rows)
    best, best_width, data_rows = 0, 0, 0
    for number, cells in rows:
        if not any(map(is_value, cells)):
            data_rows = 0
            units = all(cell[0] in "([" for cell in cells)
            if len(cells) >= best_width and not units and not cells[0].startswith("```"):
                best, best_width = number, len(cells)
        elif best_width >= usual_width and (data_rows := data_rows + 1) == _RUN_OF_DATA:
            break
    if best_width >= usual_width and best < rows[-1][0]:
        return best
    # Names can be numbers too, such as years: take the first full row that is not all values.
    number, cells = next(row for row in rows if len(row[1]) >= usual_width)
    return best if all(map(is_value, cells)) else number


def column_position(header: Header, name: str) -> int:
    """An exact match wins over one that differs in case or spacing."""
    for key in (str.strip, folded):
        matches = [i for i, found in enumerate(header.names) if found and key(found) == key(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise FileError(
                "ambiguous_column",
                f"Columns {matches[0] + 1} and {matches[1] + 1} both answer to {quoted(name)}. "
                "Rename one of them.",
            )
    there = filled(header.names)
    if header.row == 0:
        advice = f"No row names the columns, so they are called {listed(there)}."
    elif there:
        advice = f"The columns, in row {header.row}, are {listed(there)}."
    else:
        advice = f"Row {header.row} is empty; set header_row to the row that names the columns."
    raise FileError("unknown_column", f"The file has no column {quoted(name)}. {advice}")
