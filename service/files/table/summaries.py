"""Rows of totals, means and the like, which would pass for data.

A word alone seldom settles it: Total is also a category, Max a name and SD a state. So a row is a
summary if its word stands where a value should, if it closes the table, or if the numbers add up.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Indices, Mask
from service.files.table.grid import Grid
from service.files.table.summary_words import ALONE, MEAN, OTHER, PLAIN, SUBTOTAL, TOTAL, WITHIN
from service.files.values.cells import matches

Fit = Literal["sum", "middle", "neither"]
Rule = Callable[[list[Fit]], bool]

SUMMARIES = "totals or statistics"

# This many rows with the same word are enough to tell whether it marks summaries.
_ROWS_CHECKED = 25
_MOST_DIGITS = 9
_LONGEST_BLOCK = 30
# A sum or mean of fewer rows is met by chance too often to go without a word.
_LEAST_ROWS_UNLABELLED = 5
# With neither a word nor a gap to go by, few rows are tried, and each must be this unlikely.
_LONGEST_UNMARKED_BLOCK = 6
_MOST_CHANCE = 1e-4
_DOUBLING_TOLERANCE = 0.001
# Half a unit of the last digit, and a little for floating point.
_ROUNDING = 0.51


class Summaries:
    """The rows of a grid that have a summary's word in some cell."""

    def __init__(self, grid: Grid, grouping: Collection[int]) -> None:
        self._grid = grid
        self._rows = grid.summary_words
        self._grouping = grouping
        self._marked: Mask = np.any([np.zeros(len(grid), bool), *self._rows.values()], axis=0)

    def by_place(self) -> Mask:
        """Summaries whose word or place leaves no doubt."""
        grid = self._grid
        found = np.zeros(len(grid), dtype=bool)
        for position, rows in self._rows.items():
            column = grid.text[position]
            if position == grid.measured[0] and 2 * rows.sum() < len(grid):
                found |= rows
            found[rows] |= matches(column.filter(rows), rf"(?i).*({SUBTOTAL}).*")
            counts = Counter(column.filter(rows).to_pylist())
            found |= self._closing_block(column, rows, counts)
            first = column[0].as_py()
            found[0] |= counts[first] == 1 and _is_alone(TOTAL, first) and rows.sum() == 1
        return found

    def _closing_block(self, column: pa.Array, rows: Mask, counts: Counter[str]) -> Mask:
        """The last rows, from the first of those whose labels are words that no other row has."""
        grid = self._grid
        end = len(grid)
        tail = range(max(end - _LONGEST_BLOCK, 1), end)
        labels = {index: column[index].as_py() for index in tail if rows[index]}
        own = {
            i: s for i, s in labels.items() if counts[s] == 1 and _is_alone(f"{PLAIN}|{OTHER}", s)
        }
        for start in own:
            block = [label for index, label in own.items() if index >= start]
            # Set apart, or opened by two such words, a block may hold statistics unknown to us.
            apart = grid.after_gap[start] and not grid.after_gap[start + 1 :].any()
            whole = len(block) == end - start or (
                len(block) > 1 and (apart or start + 1 in own) and 2 * len(block) >= end - start
            )
            if whole and (apart or len(block) > 1 or _is_alone(PLAIN, block[0])):
                return np.arange(end) >= start
        return np.zeros(end, dtype=bool)

    def by_arithmetic(self, values: Sequence[Floats]) -> Mask:
        """Summaries whose `values`, of x and y, are the sums or means of rows beside them."""
        if not values:
            return np.zeros(len(self._grid), dtype=bool)
        numbers = np.column_stack(values)
        found = _at_the_ends(numbers, self._grid.after_gap)
        # Where most rows have a label, a subtotal may have none.
        unnamed = np.asarray(pc.binary_length(self._grid.text[0])) == 0
        if 0 not in self._grid.measured and 1 < unnamed.sum() < len(unnamed) / 2:
            rows = np.flatnonzero(unnamed)
            found[rows] |= _mostly(_are_sums, rows, numbers, unnamed | self._marked)
        if not self._rows:
            return found
        for rows, rule in self._rows_by_word():
            found[rows] |= _mostly(rule, rows, numbers, self._marked)
        # SD and N go with the Mean beside them.
        stretch = np.cumsum(~self._marked)
        return found | (self._marked & np.isin(stretch, stretch[found & self._marked]))

    def _rows_by_word(self) -> list[tuple[Indices, Rule]]:
        """A label that is a group of its own, with several rows, is not among them."""
        found: list[tuple[Indices, Rule]] = []
        for position, rows in self._rows.items():
            text = self._grid.text[position].filter(rows)
            free = np.ones(len(text), dtype=bool)
            if position in self._grouping:
                codes = text.dictionary_encode().indices.to_numpy()
                free = np.bincount(codes)[codes] == 1
            # Total alone may head a row of means. Total Corn Flakes has to be a sum.
            for pattern, rule in (
                (f"{ALONE.format(TOTAL)}|{WITHIN.format(MEAN)}", _is_summary),
                (WITHIN.format(TOTAL), _is_sum),
            ):
                having = free & matches(text, pattern)
                found.append((np.flatnonzero(rows)[having], rule))
                free &= ~having
        return found


def _is_alone(words: str, label: str) -> bool:
    return re.fullmatch(ALONE.format(words), label) is not None


def _mostly(rule: Rule, rows: Indices, numbers: Floats, marked: Mask) -> bool:
    """Whether most of the `rows` stand by the rule to some rows that are not `marked`."""
    plain = np.flatnonzero(~marked)
    run = np.cumsum(marked, dtype=np.intp)[plain]
    checks = [
        any(rule(_compare(numbers[row], numbers[part])) for part in _parts(row, plain, run))
        for row in rows[:_ROWS_CHECKED]
    ]
    return 2 * sum(checks) > len(checks)


def _parts(row: int, plain: Indices, run: Indices) -> list[Indices]:
    """What a summary may stand for: the plain rows just above it, those just below, or all."""
    at = int(np.searchsorted(plain, row))
    beside = run[max(at - 1, 0) : at + 1]
    return [*(plain[slice(*np.searchsorted(run, [one, one + 1]))] for one in beside), plain]


def _compare(row: Floats, parts: Floats) -> list[Fit]:
    """How each of a row's numbers stands to its column among the parts."""
    fits: list[Fit] = []
    for value, column in zip(row, parts.T, strict=True):
        column = column[~np.isnan(column)]
        if np.isnan(value) or len(column) < 2:
            continue
        # Each number was rounded on its own, to about the digits that this one shows.
        unit = _last_place(value)
        slack = unit * np.sqrt(len(column))
        adds_up = abs(value - column.sum()) <= slack / 2
        middle = min(abs(value - column.mean()), abs(value - np.median(column))) <= _ROUNDING * unit
        # A sum no larger than one of its parts proves little: zeros add up to zero.
        telling = adds_up and abs(value) > np.abs(column).max() + slack
        fits.append("sum" if telling else "middle" if middle or adds_up else "neither")
    return fits


def _last_place(value: float) -> float:
    """The place value of its last digit: 0.01 for 1.25, and for 1.23 stored in 32 bits."""
    for digits in range(_MOST_DIGITS):
        if value in (rounded := round(value, digits), float(np.float32(rounded))):
            return 10.0**-digits
    return 10.0**-_MOST_DIGITS


def _is_sum(fits: list[Fit]) -> bool:
    return "sum" in fits


def _are_sums(fits: list[Fit]) -> bool:
    return set(fits) == {"sum"}


def _is_summary(fits: list[Fit]) -> bool:
    return "sum" in fits or set(fits) == {"middle"}


def _at_the_ends(numbers: Floats, after_gap: Mask) -> Mask:
    """Without a word: a first row of sums, and the last rows from one of sums or means."""
    end = len(numbers)
    found = np.zeros(end, dtype=bool)
    if end <= _LEAST_ROWS_UNLABELLED:
        return found
    # A falling series can open with the sum of the rest, but hardly in two columns.
    if numbers.shape[1] > 1 and _stands_out(numbers[:_LONGEST_BLOCK], 0):
        found[0] = _compare(numbers[0], numbers[1:]).count("sum") == numbers.shape[1]
    gaps = np.flatnonzero(after_gap)
    if len(gaps) == 1 and gaps[0] >= max(end - _LONGEST_BLOCK, 0.75 * end, _LEAST_ROWS_UNLABELLED):
        fits = _compare(numbers[gaps[0]], numbers[: gaps[0]])
        # One whole number is the middle of the rest too often.
        found[gaps[0] :] = _are_sums(fits) or (len(fits) > 1 and "neither" not in fits)
    first = max(end - _LONGEST_UNMARKED_BLOCK, _LEAST_ROWS_UNLABELLED)
    # Running totals, so that a million rows are added up once.
    totals = np.array([np.nansum(column) for column in numbers[:first].T])
    counts = np.array([np.count_nonzero(~np.isnan(column)) for column in numbers[:first].T])
    for start, row in enumerate(numbers[first:], first):
        near = numbers[max(start - _LONGEST_BLOCK, 0) : start + 1]
        # A sum in one column is evidence enough only in the last row.
        may_sum = (start == end - 1 or len(row) > 1) and _stands_out(near, -1)
        sums = may_sum and _are_sums(_compare(row, numbers[:start]))
        if sums or _all_means(row, totals / np.maximum(counts, 1), near[:-1]):
            found[start:] = True
            break
        totals, counts = totals + np.nan_to_num(row), counts + ~np.isnan(row)
    return found


def _stands_out(rows: Floats, index: int) -> bool:
    """Cheap, and true of any telling sum. A series that doubles also adds up to its next term."""
    ratios = np.abs(np.delete(rows, index, axis=0)) / (np.abs(rows[index]) + np.finfo(float).tiny)
    largest = np.fmax.reduce(ratios)
    doubles = np.isclose(largest, 0.5, rtol=_DOUBLING_TOLERANCE) | np.isnan(largest)
    return not ((largest >= 1).any() or doubles.all())


def _all_means(row: Floats, means: Floats, near: Floats) -> bool:
    """To so many digits, beside the spread of the rows `near` it, that chance is ruled out."""
    units = np.array([_last_place(value) for value in row])
    if len(row) < 2 or not (np.abs(row - means) <= _ROUNDING * units).all():
        return False
    spreads = np.fmax.reduce(near) - np.fmin.reduce(near)
    return bool(units.prod() < _MOST_CHANCE * spreads.prod())
