"""From a file to the engine's samples: one, or one for each group."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from engine.base.arrays import Floats, Indices, Mask
from engine.base.warning import BandWarning
from engine.data.dates import Axis
from engine.sample import Sample
from service.files.cells import Cells
from service.files.dates import from_serial, holds_dates, note_serials, read_dates
from service.files.errors import FileError, quoted
from service.files.groups import split_groups
from service.files.numbers import Clues, looks_numeric, read_numbers
from service.files.options import Columns, ColumnType, FileLimits, FileOptions
from service.files.table import Table, open_table, read_cells, too_many_rows

# The row limit is a job's. A file of groups may hold this many jobs' worth, which bounds memory.
_FULL_JOBS_IN_A_FILE = 5


@dataclass(frozen=True)
class FileData:
    samples: dict[str | None, Sample]  # by group, in order of appearance; None without groups
    columns: Columns  # as the file spells them
    notes: list[BandWarning]  # what was assumed or left out


def read_file(data: bytes, columns: Columns, options: FileOptions, limits: FileLimits) -> FileData:
    """Raises FileError for a file that cannot be read without a doubt or a loss."""
    notes: list[BandWarning] = []
    table = open_table(data, columns.names, options, limits)
    most_rows = limits.rows * (1 if columns.group is None else _FULL_JOBS_IN_A_FILE)
    cells = read_cells(table, columns, most_rows, notes)
    groups: dict[str | None, Indices | slice] = {None: slice(None)}
    if columns.group is not None:
        split = split_groups(cells[columns.group], limits.groups, table.text, notes)
        groups = dict(split.items())

    reader = _ValueReader(table, options, notes)
    x, axes = zip(*(reader.covariate(cells[name]) for name in columns.x), strict=True)
    axis: Axis = next((axis for axis in axes if axis != "number"), "number")
    y, weights = (
        None if name is None else reader.numbers(cells[name])
        for name in (columns.y, columns.weights)
    )
    if columns.weights is not None and weights is not None:
        cells[columns.weights].refuse(weights < 0, "is negative", "A weight is zero or more.")

    covariates = np.column_stack(x)
    samples = {
        label: Sample(
            covariates[rows],
            None if y is None else y[rows],
            None if weights is None else weights[rows],
            axis,
        )
        for label, rows in groups.items()
    }
    for label, sample in samples.items():
        if sample.rows > limits.rows:
            raise too_many_rows(f"The group {quoted(label)}" if label else "The file", limits.rows)
    others = (columns.y, columns.weights, columns.group)
    spelled = Columns(
        tuple(cells[name].name for name in columns.x),
        *(None if name is None else cells[name].name for name in others),
    )
    return FileData(samples, spelled, notes)


def list_columns(
    data: bytes, options: FileOptions, limits: FileLimits
) -> tuple[dict[str, ColumnType], list[str]]:
    """Each named column's type, judged by its first rows; and a workbook's sheets."""
    table = open_table(data, [], options, limits)
    rows = table.layout.sample
    types: dict[str, ColumnType] = {}
    for position, name in enumerate(table.layout.header.names):
        if name and name not in types:
            text = pa.array(["".join(row[position : position + 1]).strip() for row in rows], "utf8")
            cells = Cells(name, text, np.arange(len(rows)))
            types[name] = _column_type(cells.where(cells.present(options.missing)), options)
    return types, table.sheets


def _column_type(cells: Cells, options: FileOptions) -> ColumnType:
    if len(cells) and holds_dates(cells.text, options.date_format):
        return "date"
    return "number" if 2 * looks_numeric(cells.text).sum() >= len(cells) else "text"


class _ValueReader:
    """Turns columns of one table into floats, with NaN for a missing value."""

    def __init__(self, table: Table, options: FileOptions, notes: list[BandWarning]) -> None:
        layout = table.layout
        self._options = options
        self._notes = notes
        self._clues = Clues(
            options.decimal,
            layout.delimiter if len(layout.header.names) > 1 else "",
            [cell for row in layout.sample for cell in row],
        )

    def numbers(self, cells: Cells) -> Floats:
        values, present, known = self._split(cells)
        values[present] = read_numbers(known, self._clues, self._notes)
        return values

    def covariate(self, cells: Cells) -> tuple[Floats, Axis]:
        values, present, known = self._split(cells)
        date_format = self._options.date_format
        if holds_dates(known.text, date_format):
            values[present], axis = read_dates(known, date_format, self._notes)
            return values, axis
        numbers = read_numbers(known, self._clues, self._notes)
        if date_format is None:
            note_serials(known, numbers, self._notes)
        values[present] = from_serial(known, numbers) if date_format == "serial" else numbers
        return values, "datetime" if date_format == "serial" else "number"

    def _split(self, cells: Cells) -> tuple[Floats, Mask, Cells]:
        present = cells.present(self._options.missing)
        if not present.any():
            raise FileError("empty_column", f"Column {quoted(cells.name)} has no values.")
        return np.full(len(cells), np.nan), present, cells.where(present)
