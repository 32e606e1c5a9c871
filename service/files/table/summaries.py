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

from engine.base.arrays import Floats, Indices, Mask
from service.files.table.grid import Grid
from service.files.table.summary_words import ALONE, MEAN, OTHER, PLAIN, SUBTOTAL, TOTAL, WITHIN
from service.files.values.cells import matches

Fit = Literal["sum", "middle", "neither"]

SUMMARIES = "totals or statistics"

# This many rows with the same word are enough to tell whether it marks summaries.
_ROWS_CHECKED = 25
_MOST_DIGITS = 9
_LONGEST_BLOCK = 30
# A sum or mean of fewer rows is met by chance too often to go without a word.
_LEAST_ROWS_UNLABELLED = 5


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
            column = grid.columns[position]
            if position == grid.measured[0] and 2 * rows.sum() < len(grid):
                found |= rows
            found[rows] |= matches(column.filter(rows), rf"(?i).*({SUBTOTAL}).*")
            counts = Counter(column.filter(rows).to_pylist())
            found |= self._closing_block(column, rows, counts)
            first = column[0].as_py()
            found[0] |= counts[first] == 1 and _is(TOTAL, first) and rows.sum() == 1
        return found

    def _closing_block(self, column: pa.Array, rows: Mask, counts: Counter[str]) -> Mask:
        """The last rows, from the first of those whose labels are words that no other row has."""
        grid = self._grid
        end = len(grid)
        tail = range(max(end - _LONGEST_BLOCK, 1), end)
        labels = {index: column[index].as_py() for index in tail if rows[index]}
        own = {i: s for i, s in labels.items() if counts[s] == 1 and _is(f"{PLAIN}|{OTHER}", s)}
        for start in own:
            block = [label for index, label in own.items() if index >= start]
            # Set apart, or opened by two such words, a block may hold statistics unknown to us.
            apart = grid.after_gap[start] and not grid.after_gap[start + 1 :].any()
            whole = len(block) == end - start or (
                len(block) > 1 and (apart or start + 1 in own) and 2 * len(block) >= end - start
            )
            if whole and (apart or len(block) > 1 or _is(PLAIN, block[0])):
                return np.arange(end) >= start
        return np.zeros(end, dtype=bool)

    def by_arithmetic(self, values: Sequence[Floats]) -> Mask:
        """Summaries whose `values`, of x and y, are the sums or means of rows beside them."""
        if not values:
            return np.zeros(len(self._grid), dtype=bool)
        numbers = np.column_stack(values)
        found = _unlabelled(numbers, self._grid.after_gap)
        if not self._rows:
            return found
        plain = np.flatnonzero(~self._marked)
        run = np.cumsum(self._marked, dtype=np.intp)[plain]
        for rows, rule in self._rows_by_word():
            checks = [
                any(rule(_compare(numbers[row], numbers[part])) for part in _parts(row, plain, run))
                for row in rows[:_ROWS_CHECKED]
            ]
            found[rows] |= 2 * sum(checks) > len(checks)
        # SD and N go with the Mean beside them.
        stretch = np.cumsum(~self._marked)
        return found | (self._marked & np.isin(stretch, stretch[found & self._marked]))

    def _rows_by_word(self) -> list[tuple[Indices, Callable[[list[Fit]], bool]]]:
        """A label that is a group of its own, with several rows, is not among them."""
        found: list[tuple[Indices, Callable[[list[Fit]], bool]]] = []
        for position, rows in self._rows.items():
            text = self._grid.columns[position].filter(rows)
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


def _is(words: str, label: str) -> bool:
    return re.fullmatch(ALONE.format(words), label) is not None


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
        unit = 10.0 ** -next(
            (d for d in range(_MOST_DIGITS) if round(value, d) == value), _MOST_DIGITS
        )
        slack = unit * np.sqrt(len(column))
        adds_up = abs(value - column.sum()) <= slack / 2
        middle = min(abs(value - column.mean()), abs(value - np.median(column))) <= 0.51 * unit
        # A sum no larger than one of its parts proves little: zeros add up to zero.
        telling = adds_up and abs(value) > np.abs(column).max() + slack
        fits.append("sum" if telling else "middle" if middle or adds_up else "neither")
    return fits


def _is_sum(fits: list[Fit]) -> bool:
    return "sum" in fits


def _is_summary(fits: list[Fit]) -> bool:
    return "sum" in fits or set(fits) == {"middle"}


def _unlabelled(numbers: Floats, after_gap: Mask) -> Mask:
    """A last row of sums, or a last block that is set apart and opens with sums or means."""
    end = len(numbers)
    gaps = np.flatnonzero(after_gap)
    apart = len(gaps) == 1 and gaps[0] >= max(end - _LONGEST_BLOCK, 0.75 * end)
    start = int(gaps[0]) if apart else end - 1
    # Cheap, and true of any telling sum.
    stands_out = apart or not (np.abs(numbers[-1]) <= np.abs(numbers[-_LONGEST_BLOCK:-1])).any()
    if start < _LEAST_ROWS_UNLABELLED or not stands_out:
        return np.zeros(end, dtype=bool)
    fits = _compare(numbers[start], numbers[:start])
    # One whole number is the middle of the rest too often.
    found = set(fits) == {"sum"} or (apart and len(fits) > 1 and "neither" not in fits)
    return np.arange(end) >= (start if found else end)
