"""Listing a file's columns, with what a form needs to suggest a use for each."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from engine.base.arrays import Floats
from service.files.column_list import Column, ColumnList
from service.files.errors import FileError
from service.files.notes import Notes
from service.files.options import ColumnType, FileLimits, FileOptions
from service.files.table.blocks import joined, read_blocks
from service.files.table.extract import Table, data_rows, open_table
from service.files.values import digit_dates
from service.files.values.cells import TELLING_CELLS, Cells
from service.files.values.column import ColumnReader
from service.files.values.dates import holds_dates, holds_times, month_of_year
from service.files.values.flags import without_flags, without_unit
from service.files.values.labels import read_labels
from service.files.values.missing import is_missing
from service.files.values.numbers import looks_numeric
from service.files.values.yes_no import holds_yes_no

# A few seconds' work, which is all that a form should wait.
_MOST_CELLS = 5_000_000
# No one chooses among more, and each costs a millisecond. The rest are only named.
_MOST_COLUMNS = 500
# Up to here, a column's values are counted as `compare` would count them: 1 and 1.0 as one.
_FEW_LABELS = 10


@np.errstate(over="ignore", invalid="ignore")
def list_columns(data: bytes, options: FileOptions, limits: FileLimits) -> ColumnList:
    """A bad cell or a ragged row is no error here: its column may not be wanted."""
    notes = Notes()
    table = open_table(data, [], options, limits.for_groups(), notes)
    positions: dict[str, int] = {}
    for position, name in enumerate(table.layout.header.names):
        if name:
            positions.setdefault(name, position)
    cells = _first_rows(table, list(positions.values())[:_MOST_COLUMNS])
    reader = ColumnReader(table.layout, table.source.options, Notes())
    columns = [
        _described(cells.get(position) or _no_cells(name), reader, table.source.options)
        for name, position in positions.items()
    ]
    shown = "".join(column.name + "".join(column.labels or []) for column in columns)
    if table.source.doubtful_encoding and not shown.isascii():
        notes.encoding_assumed(table.source.doubtful_encoding)
    rows = max(map(len, cells.values()), default=0)
    return ColumnList(columns=columns, sheets=table.source.sheets, rows=rows, warnings=notes)


def _first_rows(table: Table, positions: list[int]) -> dict[int, Cells]:
    blocks = []
    with suppress(FileError):
        for block in read_blocks(table.layout, sorted({0, *positions}), table.source.first_row):
            blocks.append(block)
            if block.next_row * len(block.columns) > _MOST_CELLS:
                break
    if not positions or not any(len(block.rows) for block in blocks):
        return {}
    whole = joined(blocks)
    options = table.source.options
    typed = (
        p for p in positions if _type(Cells("", whole.columns[p], whole.rows), options) != "text"
    )
    if not (measured := [p for p, _ in zip(typed, range(2), strict=False)]):
        return {
            p: Cells(table.layout.header.names[p], whole.columns[p], whole.rows) for p in positions
        }
    grid = data_rows(table, whole, measured, [], Notes())
    return {position: grid.cells(position) for position in positions}


def _no_cells(name: str) -> Cells:
    return Cells(name, pa.array([], pa.string()), np.zeros(0, np.intp))


def _type(cells: Cells, options: FileOptions) -> ColumnType:
    if not len(cells) or not (present := ~is_missing(cells.text, options.missing)).any():
        return "number"
    unheard = Notes()
    cells = without_flags(cells.where(present), unheard)
    if options.date_format not in ("serial", "none"):
        as_numbers = (digit_dates.season_years(cells.text), month_of_year(cells.text))
        if any(one is not None for one in as_numbers) or holds_times(cells.text):
            return "number"
        if digit_dates.spelled_out(cells, options.date_format, unheard) or holds_dates(cells.text):
            return "date"
    numeric = looks_numeric(without_unit(cells, unheard).text[:TELLING_CELLS])
    return "number" if numeric.mean() >= 0.5 else "text"


def _described(cells: Cells, reader: ColumnReader, options: FileOptions) -> Column:
    kind = _type(cells, options)
    values = cells.text.filter(~is_missing(cells.text, options.missing))
    labels, filled = values.unique(), len(values)
    numbers: Floats = np.zeros(0)
    with suppress(FileError):
        if 0 < len(labels) <= _FEW_LABELS:
            codes, labels = read_labels(cells, options.missing, Notes())
            filled = int(np.isfinite(codes).sum())
        if filled and (kind == "number" or holds_yes_no(values)):
            numbers = reader.amounts(cells)
    numbers = numbers[~np.isnan(numbers)]
    counts = bool(len(numbers) and (numbers >= 0).all() and (numbers == np.floor(numbers)).all())
    return Column(
        name=cells.name,
        type=kind,
        binary=counts and bool(numbers.max() <= 1),
        counts=counts and kind == "number",
        distinct=len(labels),
        repeats=len(labels) < filled,
        labels=list(map(str, labels.to_pylist())) if len(labels) == 2 else None,
    )
