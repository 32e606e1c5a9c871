"""The rows below the header, as the rules that tell data from the rest see them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Indices, Mask
from service.files.errors import quoted
from service.files.notes import Notes, counted
from service.files.table.summary_words import has_summary_word
from service.files.values.cells import Cells, is_null, kind_of, text_at

_ROWS_NAMED = 5


@dataclass(frozen=True)
class Grid:
    rows: Indices  # numbered as in the file
    after_gap: Mask  # whether empty rows set a row apart from the one above
    names: list[str]
    columns: dict[int, pa.Array]  # by position: the wanted ones, and those that may label a row
    measured: list[int]  # the positions that should hold numbers or dates, x first

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def text(self) -> dict[int, pa.Array]:
        """The columns as the rules read them. A typed cell can only be a value, or empty."""
        return {
            position: cells if kind_of(cells) == "text" else pc.if_else(is_null(cells), "", "0")
            for position, cells in self.columns.items()
        }

    @cached_property
    def summary_words(self) -> dict[int, Mask]:
        """For each column that has any, the rows with a word such as Total or Mean."""
        found = {position: has_summary_word(cells) for position, cells in self.text.items()}
        return {position: rows for position, rows in found.items() if rows.any()}

    def without(self, rows: Mask, what: str, notes: Notes, keep: str | None = None) -> "Grid":
        """The other rows, with a warning. A rule that takes every row is mistaken, and void."""
        if not rows.any() or rows.all():
            return self
        self._report(rows, what, notes, keep)
        columns = {position: column.filter(~rows) for position, column in self.columns.items()}
        # A row that is left out passes its gap on to the next.
        gaps = np.diff(np.cumsum(self.after_gap)[~rows], prepend=0) > 0
        return replace(self, rows=self.rows[~rows], after_gap=gaps, columns=columns)

    def _report(self, rows: Mask, what: str, notes: Notes, keep: str | None) -> None:
        indices = np.flatnonzero(rows)
        numbers = self.rows[indices]
        if len(numbers) > 1 and indices[-1] - indices[0] < len(numbers):
            place = f"rows {numbers[0]} to {numbers[-1]}"
        else:
            place = f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_ROWS_NAMED]))}"
            place += " and more" * (len(numbers) > _ROWS_NAMED)
        cells = (text_at(column, indices[0]) for column in self.columns.values())
        start = quoted(", ".join(filter(None, cells)))
        advice = f"If that is data, set keep to {keep}." if keep else "Check that it is not data."
        message = f"Left out {counted(len(numbers), 'row')} of {what}: {place} ({start}). {advice}"
        notes.add("rows_skipped", message)

    def cells(self, position: int) -> Cells:
        return Cells(self.names[position], self.columns[position], self.rows)

    def row(self, index: int) -> dict[int, str]:
        return {position: column[index].as_py() for position, column in self.text.items()}


def gaps_before(rows: Indices) -> Mask:
    """In a file with an empty line after every row, a gap is a longer one."""
    steps = np.diff(rows)
    double_spaced = len(steps) > 2 and bool((steps > 1).all())
    return np.concatenate([[False], steps > 1 + double_spaced])
