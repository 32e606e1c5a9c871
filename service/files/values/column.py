"""One column of a table as floats, with NaN for a missing value."""

import numpy as np
import pyarrow.compute as pc

from engine.base.arrays import Floats, Mask
from service.clock import Places
from service.files.errors import FileError, quoted
from service.files.formats.conversion import UNSAVED_FORMULA
from service.files.notes import Notes
from service.files.options import DateFormat, FileOptions
from service.files.table.layout import Layout
from service.files.values.cells import Cells, as_mask, starts_with_any
from service.files.values.dates import (
    holds_dates,
    holds_times,
    month_of_year,
    read_dates,
    read_hours,
)
from service.files.values.digit_dates import from_serial, note_serials, season_years, spelled_out
from service.files.values.flags import without_flags
from service.files.values.missing import (
    find_codes,
    is_listed,
    is_missing_value,
    note_marks,
)
from service.files.values.numbers import Clues, read_numbers
from service.files.values.typed import typed_dates, typed_hours
from service.files.values.yes_no import holds_yes_no, read_yes_no


class ColumnReader:
    """Reads the columns of one table, and adds what it assumes to `notes`."""

    def __init__(self, layout: Layout, options: FileOptions, notes: Notes) -> None:
        self.options = options
        self.notes = notes
        self._clues = Clues(
            options.decimal,
            options.brackets,
            layout.delimiter if len(layout.header.names) > 1 else "",
            [cell for row in layout.sample for cell in row],
        )

    def amounts(self, cells: Cells) -> Floats:
        """Numbers, or yes and no."""
        present, known = self._known(cells)
        for form, found in {"date": holds_dates, "time": holds_times}.items():
            if known.kind == form or (known.kind == "text" and found(known.text)):
                raise FileError(
                    "bad_cell",
                    f"{known.first(np.ones(1, dtype=bool))} is a {form}, and only x and time can "
                    "hold those. Make the column x, or turn it into numbers, such as days or "
                    "minutes from a start.",
                )
        return _spread(self._numbers(known), present)

    def places(self, cells: Cells, date_format: DateFormat | None) -> Places:
        """Numbers, dates or times: places on an axis."""
        present, known = self._known(cells)
        read = self._places(known, date_format)
        clock = None if read.clock is None else _spread(read.clock, present)
        return Places(_spread(read.values, present), read.axis, clock)

    def _places(self, cells: Cells, date_format: DateFormat | None) -> Places:
        if cells.kind == "date":
            return typed_dates(cells)
        if cells.kind == "time":
            return Places(typed_hours(cells.values))
        if date_format == "none":
            return Places(self._numbers(cells))
        if date_format == "serial":
            return Places(from_serial(cells, self._numbers(cells)), "datetime")
        written = cells.kind == "text"
        if written and date_format != "ym" and (years := season_years(cells.text)) is not None:
            return Places(years)
        if (spelled := spelled_out(cells, date_format, self.notes)) is not None:
            return read_dates(spelled, date_format, self.notes)
        if written and holds_dates(cells.text):
            return read_dates(cells, date_format, self.notes)
        if written and holds_times(cells.text):
            return Places(read_hours(cells))
        if written and (months := month_of_year(cells.text)) is not None:
            return Places(months)
        numbers = self._numbers(cells)
        note_serials(cells, numbers, self.notes)
        return Places(numbers)

    def _numbers(self, cells: Cells) -> Floats:
        if cells.kind == "text" and holds_yes_no(cells.text):
            return read_yes_no(cells)
        values = read_numbers(cells, self._clues, self.notes)
        if self.options.missing:
            values = np.where(is_listed(values, self.options.missing), np.nan, values)
        if "codes" not in self.options.keep:
            values = np.where(find_codes(cells, values, self.notes), np.nan, values)
        return values

    def _known(self, cells: Cells) -> tuple[Mask, Cells]:
        """Which cells hold a value, and those cells without their flags."""
        missing = is_missing_value(cells.values, self.options.missing)
        if missing.all():
            raise FileError("empty_column", f"Column {quoted(cells.name)} has no values.")
        if cells.kind != "text":
            return ~missing, cells.where(~missing)
        _refuse_unsaved_formulas(cells)
        if missing.any():
            note_marks(cells.where(missing), self.options.missing, self.notes)
        return ~missing, without_flags(cells.where(~missing), self.notes)


def _refuse_unsaved_formulas(cells: Cells) -> None:
    if (
        starts_with_any(cells.text, b"#").any()
        and (unsaved := cells.rows[as_mask(pc.equal(cells.text, UNSAVED_FORMULA))]).size
    ):
        raise FileError(
            "empty_column",
            f"Column {quoted(cells.name)} holds formulas that have no saved values, from row "
            f"{unsaved[0]} on. Open the workbook in a spreadsheet and save it, which stores them.",
        )


def _spread(values: Floats, present: Mask) -> Floats:
    if present.all():
        return values
    spread = np.full(len(present), np.nan)
    spread[present] = values
    return spread
