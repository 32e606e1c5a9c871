"""From a file's bytes to the cells of the wanted columns, in the rows that hold data."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from service.files.errors import FileError, listed, quoted, too_many_rows
from service.files.formats.source import Source, open_source
from service.files.notes import Notes
from service.files.options import FileLimits, FileOptions
from service.files.table.blocks import Block, joined, read_blocks, typed_blocks
from service.files.table.grid import Grid, gaps_before
from service.files.table.layout import Layout, find_layout, typed_layout
from service.files.table.margins import without_margins
from service.files.table.summaries import SUMMARIES, Summaries

# A spreadsheet may save every row of a sheet, however few hold anything.
_MOST_EMPTY_ROWS = 1 << 20
# Room beyond the limit for rows that turn out not to be data.
_SPARE_ROWS = 1_000
# A row's label stands in one of the first columns, or just before its numbers.
_FIRST_COLUMNS = 3


@dataclass(frozen=True)
class Table:
    source: Source
    layout: Layout

    def most_rows(self) -> int:
        """A bound that is known before any row is read."""
        typed = self.source.typed
        return self.layout.text.count(b"\n") if typed is None else len(typed)

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        if self.source.typed is None:
            return read_blocks(self.layout, positions, self.source.first_row)
        return typed_blocks(self.source.typed, positions)


def open_table(
    data: bytes, wanted: Sequence[str], options: FileOptions, limits: FileLimits, notes: Notes
) -> Table:
    source = open_source(data, wanted, options, limits)
    if source.typed is not None:
        return Table(source, typed_layout(source.typed))
    layout = find_layout(source.text, wanted, source.options, limits.rows + _SPARE_ROWS)
    if wanted and len(source.sheets) > 1:
        notes.add(
            "several_sheets",
            f"The sheet {quoted(source.sheets[0])} was read. To read another that has these "
            f"columns, set sheet to {listed(source.sheets[1:])}.",
        )
    if layout.row_names_in_doubt:
        notes.add(
            "row_names_assumed",
            "The header is one cell short, so each row's first cell was taken for its name, as R "
            "writes it. If the last column is the one without a name, give it one.",
        )
    return Table(source, layout)


def read_grid(
    table: Table,
    measured: list[int],
    grouping: Collection[int],
    others: Collection[int],
    most_rows: int,
    notes: Notes,
) -> Grid:
    """The columns at these positions.

    `measured` hold numbers or dates, `grouping` labels, and the `others` either.
    """
    layout = table.layout
    labelling = {*range(_FIRST_COLUMNS), max(min(measured) - 1, 0)}
    positions = sorted(
        {*measured, *grouping, *others, *labelling} & {*range(len(layout.header.names))}
    )
    blocks, count = [], 0
    for block in table.blocks(positions):
        blocks.append(block)
        count += len(block.rows)
        if count > most_rows + _SPARE_ROWS or block.next_row > most_rows + _MOST_EMPTY_ROWS:
            raise too_many_rows("The file", most_rows)
    if count == 0:
        raise FileError("empty_file", "The file has a header but no rows of data.")
    whole = joined(blocks)
    blocks.clear()
    grid = data_rows(table, whole, measured, grouping, notes)
    if whole.ragged and (ragged := grid.rows[np.isin(grid.rows, list(whole.ragged))]).size:
        raise FileError(
            "ragged_row",
            f"Row {ragged[0]} has {whole.ragged[ragged[0]]} cells but the header has "
            f"{len(grid.names)}. Put quotes around any cell that holds {layout.delimiter!r}, or "
            "set delimiter or header_row. If the row is above the table, set skip_rows.",
        )
    return grid


def data_rows(
    table: Table, block: Block, measured: list[int], grouping: Collection[int], notes: Notes
) -> Grid:
    """Without the rows that their text shows not to be data."""
    keep = table.source.options.keep
    names = table.layout.header.names
    grid = Grid(block.rows, gaps_before(block.rows), names, block.columns, measured)
    grid = without_margins(grid, keep, notes)
    if "summaries" in keep:
        return grid
    return grid.without(Summaries(grid, grouping).by_place(), SUMMARIES, notes, "summaries")
