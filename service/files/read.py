"""From a file to the engine's samples: one, or one for each group."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.warning import BandWarning
from engine.options import BandOptions
from engine.sample import COLUMNS, LABEL_COLUMNS, Control, Sample
from service.files.contradictions import refuse_contradictions
from service.files.errors import FileError, quoted, too_many_rows
from service.files.notes import Notes
from service.files.options import Columns, FileLimits, FileOptions
from service.files.table.extract import Table, open_table, read_grid
from service.files.table.grid import Grid
from service.files.table.lookup import column_positions, refuse_unequal, with_layout_advice
from service.files.table.summaries import SUMMARIES, Summaries
from service.files.values.cells import Cells, all_match
from service.files.values.column import ColumnReader
from service.files.values.controls import read_control
from service.files.values.labels import as_labelled, read_labels, split_groups

_LABELS = (*LABEL_COLUMNS, "group")


@dataclass(frozen=True)
class FileData:
    samples: dict[str | None, Sample]  # by group, in order of appearance; None without groups
    columns: Columns  # as the file spells them; those of adjust as they were asked for
    notes: list[BandWarning]  # what was assumed or left out

    def adapted(self, options: BandOptions, group: str | None = None) -> BandOptions:
        """The options with `baseline` as the file spells it, and `categorical` as `adjust` does."""
        spelled: dict[str, object] = {}
        if options.baseline is not None:
            spelled["baseline"] = as_labelled(options.baseline, self.samples[group].compare_names)
        if options.categorical:
            spelled["categorical"] = _categorical(options, self.columns)
        return options.model_copy(update=spelled)


@dataclass(frozen=True)
class _Values:
    """All the rows as one sample, beside the cells that it was read from."""

    sample: Sample
    x: list[Cells]
    cells: dict[str, Cells]  # the other columns, by role
    notes: Notes

    @property
    def summable(self) -> list[Floats]:
        """The columns that a row of totals would add up."""
        x = list(self.sample.x.T) if self.sample.axis == "number" else []
        return x if self.sample.y is None else [*x, self.sample.y]


# The rules add and compare numbers of any size. An overflow only makes such a test false.
@np.errstate(over="ignore", invalid="ignore")
def read_file(
    data: bytes,
    columns: Columns,
    options: FileOptions,
    limits: FileLimits,
    band: BandOptions | None = None,
) -> FileData:
    """Raises FileError for a file that cannot be read without a doubt or a loss."""
    notes = Notes()
    whole_file = limits if columns.group is None else limits.for_groups()
    table = open_table(data, columns.names, options, whole_file, notes)
    _refuse_too_many_cells(table, columns, limits)
    categorical = _categorical(band, columns)
    grid, position_of, grouping = _find_columns(table, columns, whole_file.rows, notes)
    try:
        values = _read_values(table, grid, columns, position_of, categorical)
    except FileError as error:
        raise with_layout_advice(error, table.layout) from None
    if "summaries" not in options.keep:
        totals = Summaries(grid, grouping).by_arithmetic(values.summable)
        if totals.any():
            # Read again: a total must not bear on the labels, or on what looks like a code.
            grid = grid.without(totals, SUMMARIES, notes, "summaries")
            values = _read_values(table, grid, columns, position_of, categorical)
    notes += values.notes
    sample, x, cells = values.sample, values.x, values.cells
    refuse_contradictions(sample, x, cells, band)
    _note_encoding(table, [cells[role] for role in ("group", "compare") if role in cells], notes)

    samples: dict[str | None, Sample] = {None: sample}
    if "group" in cells:
        groups = split_groups(cells["group"], limits.groups, notes)
        samples = {label: _part(sample, rows) for label, rows in groups.items()}
    for label, part in samples.items():
        if part.rows > limits.rows:
            raise too_many_rows(f"The group {quoted(label)}" if label else "The file", limits.rows)
    names = {role: column.name for role, column in cells.items()}
    spelled = columns.model_copy(update={"x": tuple(column.name for column in x), **names})
    return FileData(samples, spelled, list(notes))


def _find_columns(
    table: Table, columns: Columns, most_rows: int, notes: Notes
) -> tuple[Grid, dict[str, int], set[int]]:
    """The rows of data, each name's position, and the positions that may hold labels."""
    candidates = {name: column_positions(table.layout, name) for name in columns.names}
    position_of = {name: positions[0] for name, positions in candidates.items()}
    labels = [name for role, name in columns.roles.items() if role in _LABELS]
    amounts = [name for role, name in columns.roles.items() if role not in _LABELS]
    grouping = {position_of[name] for name in (*labels, *columns.adjust)}
    measured = [position_of[name] for name in (*columns.x, *amounts)]
    twins = [position for positions in candidates.values() for position in positions[1:]]
    grid = read_grid(table, measured, grouping, twins, most_rows, notes)
    for name, positions in candidates.items():
        refuse_unequal(grid, name, positions)
    return grid, position_of, grouping


def _categorical(options: BandOptions | None, columns: Columns) -> list[str]:
    names = options.categorical if options else None
    return [str(as_labelled(name, columns.adjust)) for name in names or ()]


def _refuse_too_many_cells(table: Table, columns: Columns, limits: FileLimits) -> None:
    """Before any is read. Only with `adjust` can short cells make so many numbers."""
    if columns.adjust and table.most_rows() * len(columns.names) > limits.cells:
        raise FileError(
            "too_many_cells",
            f"These columns have more than the limit of {limits.cells:,} cells in all. Name fewer "
            "in adjust, or send fewer rows.",
        )


def _read_values(
    table: Table, grid: Grid, columns: Columns, position_of: dict[str, int], categorical: list[str]
) -> _Values:
    x = [grid.cells(position_of[name]) for name in columns.x]
    cells = {role: grid.cells(position_of[name]) for role, name in columns.roles.items()}
    options, notes = table.source.options, Notes()
    reader = ColumnReader(table.layout, options, notes)
    covariates = [reader.places(one, options.date_format) for one in x]
    dated = next((one for one in covariates if one.axis != "number"), covariates[0])
    values: dict[str, Any] = {"axis": dated.axis, "clock": dated.clock, "adjust": {}}
    for role in (role for role in COLUMNS if role in cells):
        if role in LABEL_COLUMNS:
            keep = "codes" in options.keep
            values[role], labels = read_labels(cells[role], options.missing, notes, keep_words=keep)
            if role == "compare":
                values["compare_names"] = labels.to_pylist()
        elif role == "time":
            # Only the order of times matters, so what is said of x's numbers need not hold.
            order = None if options.date_format in ("serial", "none") else options.date_format
            values[role] = reader.places(cells[role], order).values
        else:
            values[role] = reader.amounts(cells[role])
    for name in columns.adjust:
        control = grid.cells(position_of[name])
        # Where numbers have a type of their own, text is labels even if it looks like numbers.
        known = name in categorical or (table.source.typed is not None and control.kind == "text")
        values["adjust"][name] = read_control(control, reader, categorical=known)
    sample = Sample(np.column_stack([one.values for one in covariates]), **values)
    return _Values(sample, x, cells, notes)


def _part(sample: Sample, rows: Indices) -> Sample:
    """Each part has its own labels, with codes that run from 0."""
    values: dict[str, Any] = {role: all_rows[rows] for role, all_rows in sample.columns.items()}
    for role in values.keys() & LABEL_COLUMNS:
        values[role], used = _recoded(values[role])
        if role == "compare":
            values["compare_names"] = [sample.compare_names[code] for code in used]
    values["adjust"] = {name: _rows_of(control, rows) for name, control in sample.adjust.items()}
    clock = None if sample.clock is None else sample.clock[rows]
    return replace(sample, x=sample.x[rows], clock=clock, **values)


def _rows_of(control: Control, rows: Indices) -> Control:
    values = control.values[rows]
    return replace(control, values=_recoded(values)[0] if control.categorical else values)


def _recoded(codes: Floats) -> tuple[Floats, Indices]:
    """Each code's place among those that occur, and those."""
    used, places = np.unique(codes, return_inverse=True)
    return np.where(np.isnan(codes), np.nan, places), used[~np.isnan(used)].astype(np.intp)


def _note_encoding(table: Table, labels: list[Cells], notes: Notes) -> None:
    """Only where it shows: the columns' names matched what was asked for, and digits are safe."""
    page = table.source.doubtful_encoding
    if page and not all(all_match(cells.text, "[[:ascii:]]*") for cells in labels):
        notes.encoding_assumed(page)
