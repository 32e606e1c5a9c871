"""Finding a column by its name, and saying why there is none."""

import re
from collections.abc import Sequence
from itertools import pairwise

from service.files.errors import FileError, listed, quoted
from service.files.names import folded
from service.files.table.grid import Grid
from service.files.table.header import Row, filled, name_key
from service.files.table.layout import Layout
from service.files.values.month_names import month_numbers

# 1990, X1990, 1990-Q1, Jan 1990, 1990 [YR1990]: a short name with a year in it.
_PERIOD = re.compile(r"(?=.{4,20}$)(?:.*?\D)??((?:18|19|20)\d\d)(?!\d).*")
# Fewer such names may well be variables: a census against the one before.
_PERIODS_OF_A_WIDE_TABLE = 4
_MOST_MONTH_COLUMNS = 24
# A header of years is all values, so a row just below it may have been taken for the header.
_ROWS_ABOVE = 3
_SKIP_THEM = "If other rows stand above the table, set skip_rows to their number."
_TURN_IT = "Transpose it, so that each row is one observation and each column one variable."


def column_positions(layout: Layout, name: str) -> list[int]:
    """The columns that answer to a name. An exact match wins over one in another case or spacing.

    Columns that share a name also answer to their positions, from 1.
    """
    header = layout.header
    for key in (str.strip, folded, name_key):
        matches = [i for i, found in enumerate(header.names) if found and key(found) == key(name)]
        if matches:
            return matches
    keys = list(map(name_key, header.names))
    for position, key_there in enumerate(keys):
        if name.strip() == str(position + 1) and key_there and keys.count(key_there) > 1:
            return [position]
    there = filled(header.names)
    if wide := _wide_table_advice(layout):
        advice = wide
    elif any(folded(row[0]) == folded(name) for row in layout.sample if row):
        advice = f"That is the name of a row: the table is wide. {_TURN_IT}"
    elif header.row == 0:
        advice = f"No row names the columns, so they are called {listed(there)}."
    elif there:
        advice = f"The columns, in row {header.row + layout.skipped}, are {listed(there)}."
        if name.strip().isdigit():
            advice += f" If no row names them, set header_row to 0. {_SKIP_THEM}"
    else:
        row = header.row + layout.skipped
        advice = f"Row {row} is empty; set header_row to the row that names the columns."
    raise FileError("unknown_column", f"The file has no column {quoted(name)}. {advice}")


def refuse_unequal(grid: Grid, name: str, positions: Sequence[int]) -> None:
    """Equal columns of one name are one column, as a join leaves them."""
    first, *others = positions
    for other in others:
        if not grid.cells(other).text.equals(grid.cells(first).text):
            raise FileError(
                "ambiguous_column",
                f"Columns {first + 1} and {other + 1} both answer to {quoted(name)}, and differ. "
                f"Ask for one by its position, as {first + 1} or {other + 1}, or rename it.",
            )


def with_layout_advice(error: FileError, layout: Layout) -> FileError:
    """A bad cell may be a sign that the table is not where, or how, it was taken to be."""
    if error.code != "bad_cell":
        return error
    # Without a header, nothing marks where the table begins.
    advice = _wide_table_advice(layout) or (_SKIP_THEM if layout.header.row == 0 else "")
    return FileError(error.code, f"{error.message} {advice}".rstrip())


def _wide_table_advice(layout: Layout) -> str | None:
    """What to tell the user, if periods run along the header or a row above it."""
    for row in (layout.header.names, *layout.above[-_ROWS_ABOVE:]):
        if periods := _periods(row):
            span = f"{quoted(periods[0])} to {quoted(periods[-1])}"
            what = "years" if all(map(str.isdigit, periods)) else "periods"
            return f"The table is wide: the {what} {span} run across its header. {_TURN_IT}"
    return None


def _periods(row: Row) -> list[str]:
    if len(cells := filled(row)) < _PERIODS_OF_A_WIDE_TABLE:
        return []
    found = [match for cell in cells if (match := _PERIOD.fullmatch(cell))]
    steps = {(a[1] > b[1]) - (a[1] < b[1]) for a, b in pairwise(found)}
    wide = len(found) >= max(_PERIODS_OF_A_WIDE_TABLE, len(cells) / 2) and not {-1, 1} <= steps
    if wide:
        return [match[0] for match in found]
    months = month_numbers([cell.lower() for cell in cells[:_MOST_MONTH_COLUMNS]], [])
    named = [cell for cell in cells if cell.lower() in months]
    return named if len(named) >= max(_PERIODS_OF_A_WIDE_TABLE, len(cells) / 2) else []
