"""Finding a column by its name, and saying why there is none."""

import re
from itertools import pairwise

from service.files.errors import FileError, listed, quoted
from service.files.names import folded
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
_TURN_IT = "Transpose it, so that each row is one observation and each column one variable."


def column_position(layout: Layout, name: str) -> int:
    """An exact match wins over one that differs in case or spacing."""
    header = layout.header
    for key in (str.strip, folded, name_key):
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
    if wide := wide_table(layout):
        advice = wide
    elif any(folded(row[0]) == folded(name) for row in layout.sample if row):
        advice = f"That is the name of a row: the table is wide. {_TURN_IT}"
    elif header.row == 0:
        advice = f"No row names the columns, so they are called {listed(there)}."
    elif there:
        advice = f"The columns, in row {header.row}, are {listed(there)}."
    else:
        advice = f"Row {header.row} is empty; set header_row to the row that names the columns."
    raise FileError("unknown_column", f"The file has no column {quoted(name)}. {advice}")


def wide_table(layout: Layout) -> str | None:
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
