"""Listing a file's columns, with what a form needs to suggest a use for each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa

from engine.base.arrays import Floats
from engine.base.choices import MAX_GROUPS
from engine.data.dates import format_days
from service.files.column_list import Column, ColumnList
from service.files.errors import FileError
from service.files.notes import Notes
from service.files.options import ColumnType, FileLimits, FileOptions
from service.files.table.blocks import joined
from service.files.table.extract import Table, data_rows, open_table
from service.files.values.cells import TELLING_CELLS, Cells, as_text
from service.files.values.column import ColumnReader
from service.files.values.dates import holds_dates
from service.files.values.labels import read_labels
from service.files.values.missing import without_missing
from service.files.values.numbers import looks_numeric
from service.files.values.yes_no import holds_yes_no

# A few seconds' work, which is all that a form should wait.
_MOST_CELLS = 5_000_000
# No one chooses among more, and each costs a millisecond. The rest are only named.
_MOST_COLUMNS = 500
# Up to here, a column's values are counted as `compare` would count them: 1 and 1.0 as one.
_FEW_LABELS = 2 * MAX_GROUPS
# Enough rows to show several periods, where each has many.
_ROWS_JUDGED = 100_000
_NO_CELLS = Cells("", pa.array([], pa.string()), np.zeros(0, np.intp))


@np.errstate(over="ignore", invalid="ignore")
def list_columns(data: bytes, options: FileOptions, limits: FileLimits) -> ColumnList:
    """A bad cell or a ragged row is no error here: its column may not be wanted."""
    notes = Notes()
    table = open_table(data, [], options, limits.for_groups(), notes)
    named = {position: name for position, name in enumerate(table.layout.header.names) if name}
    reader = ColumnReader(table.layout, table.source.options, Notes())
    cells = _first_rows(table, list(named)[:_MOST_COLUMNS], reader)
    columns = [
        _described(replace(cells.get(position) or _NO_CELLS, name=name), reader)
        for position, name in _distinct_columns(named, cells).items()
    ]
    shown = "".join(column.name + "".join(column.values or []) for column in columns)
    if table.source.doubtful_encoding and not shown.isascii():
        notes.encoding_assumed(table.source.doubtful_encoding)
    rows = max(map(len, cells.values()), default=0)
    sheets = table.source.sheets
    sheet = sheets[0] if sheets else None
    return ColumnList(columns=columns, sheets=sheets, sheet=sheet, rows=rows, warnings=notes)


def _first_rows(table: Table, positions: list[int], reader: ColumnReader) -> dict[int, Cells]:
    blocks = []
    with suppress(FileError):
        for block in table.blocks(sorted({0, *positions})):
            blocks.append(block)
            if block.next_row * len(block.columns) > _MOST_CELLS:
                break
    if not positions or not any(len(block.rows) for block in blocks):
        return {}
    whole = joined(blocks)
    names = table.layout.header.names
    cells = {p: Cells(names[p], whole.columns[p], whole.rows) for p in positions}
    # What is not data is told by the two columns that would most likely be x and y.
    measurable = (p for p in positions if _type(cells[p], reader) != "text")
    if measured := list(islice(measurable, 2)):
        grid = data_rows(table, whole, measured, [], Notes())
        cells = {position: grid.cells(position) for position in positions}
    return cells


def _distinct_columns(named: dict[int, str], cells: dict[int, Cells]) -> dict[int, str]:
    """Equal columns of one name are one. Unequal ones are called by their positions."""
    first = {name: position for position, name in reversed(named.items())}
    unequal = {
        name
        for position, name in named.items()
        if position in cells
        and position != first[name]
        and not cells[position].text.equals(cells[first[name]].text)
    }
    return {
        position: str(position + 1) if name in unequal else name
        for position, name in named.items()
        if name in unequal or position == first[name]
    }


def _type(cells: Cells, reader: ColumnReader) -> ColumnType:
    options = reader.options
    known = without_missing(cells.values, options.missing)
    if not len(known):
        return "number"
    if holds_yes_no(known):
        return "text"
    values = known[:_ROWS_JUDGED].unique()[:TELLING_CELLS]
    date_format = "none" if options.date_format == "serial" else options.date_format
    with suppress(FileError):
        read = reader.places(Cells(cells.name, values, cells.rows[: len(values)]), date_format)
        return "number" if read.axis == "number" else "date"
    # With a bad cell or a doubt, most cells decide.
    text = as_text(known[:TELLING_CELLS])
    if date_format != "none" and holds_dates(text):
        return "date"
    return "number" if looks_numeric(text).mean() >= 0.5 else "text"


def _described(cells: Cells, reader: ColumnReader) -> Column:
    options, kind = reader.options, _type(cells, reader)
    values = without_missing(cells.values, options.missing)
    labels, filled = values.unique(), len(values)
    numbers: Floats = np.zeros(0)
    ends: Sequence[float | str | None] = [None, None]
    with suppress(FileError):
        if 0 < len(labels) <= _FEW_LABELS:
            codes, labels = read_labels(cells, options.missing, Notes())
            filled = int(np.isfinite(codes).sum())
        if filled and (kind == "number" or holds_yes_no(values)):
            numbers = reader.amounts(cells)
        elif filled and kind == "date":
            days = reader.places(cells, options.date_format)
            ends = format_days(
                [float(end(days.values)) for end in (np.nanmin, np.nanmax)], days.axis
            )
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) and kind == "number":
        ends = [float(numbers.min()), float(numbers.max())]
    whole = bool(len(numbers) and (numbers == np.floor(numbers)).all())
    counts = whole and bool(numbers.min() >= 0)
    shown = list(map(str, labels.to_pylist())) if 0 < len(labels) <= MAX_GROUPS else None
    return Column(
        name=cells.name,
        type=kind,
        binary=counts and bool(numbers.max() <= 1),
        counts=counts and kind == "number",
        distinct=len(labels),
        repeats=len(labels) < filled,
        labels=shown if len(labels) == 2 else None,
        values=shown,
        filled=filled,
        whole=whole and kind == "number",
        minimum=ends[0],
        maximum=ends[1],
    )
