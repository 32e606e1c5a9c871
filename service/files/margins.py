"""Rows that belong to a table's frame and not to its data: units, totals and footnotes."""

import re
from collections.abc import Sequence

from service.files.cells import MISSING_WORDS
from service.files.header import Row, filled, folded, is_value

_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|average|mean|summe|gesamt|totale|totaal)\W*")
_FOOTNOTE = re.compile(r"#\s|\*|```|(sources?|notes?)\b", re.IGNORECASE)
_UNIT_IN_BRACKETS = re.compile(r"\(.{0,40}[^\d.,].{0,40}\)|\[.+\]")


def is_units_row(row: Row, numeric_positions: Sequence[int]) -> bool:
    """Whether the first row below the header gives units. One word alone may be a bad cell."""
    if set(filled(row)) == {"-"} and len(filled(row)) < len(row):
        return True
    cells = [row[p].strip() if p < len(row) else "" for p in numeric_positions]
    units = [cell for cell in cells if cell.lower() not in MISSING_WORDS]
    if not units or any(map(is_value, filled(row))):
        return False
    if all(_UNIT_IN_BRACKETS.fullmatch(unit) for unit in units):
        return True
    # A digit in a unit is a power, and follows a letter or a sign: m2, s-1.
    return len(filled(row)) > 1 and not any(re.search(r"(^|\s)\d|\d\d", unit) for unit in units)


def count_footer(tail: Sequence[Row], numbers: Sequence[int], sample: Sequence[Row]) -> int:
    """How many of the last rows, whose row numbers are given, are totals or footnotes."""
    count = 0
    for index in range(len(tail) - 1, 0, -1):
        cells = filled(tail[index])
        lone_text = len(cells) == 1 and not is_value(cells[0])
        if _is_summary(cells[0], [*sample[:1], *tail[:index]]) or (
            lone_text and (_FOOTNOTE.match(cells[0]) or _set_apart(numbers, index))
        ):
            count = len(tail) - index
        elif not lone_text:
            break
    return count


def _is_summary(label: str, others: Sequence[Row]) -> bool:
    """A label that other rows have too is a category, even if it is called Total."""
    key = folded(label)
    return bool(_SUMMARY.fullmatch(key)) and all(key not in map(folded, row) for row in others)


def _set_apart(numbers: Sequence[int], index: int) -> bool:
    return numbers[index] > numbers[index - 1] + 1
