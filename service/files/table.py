"""From a file's bytes to the text of the wanted columns."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from engine.base.warning import BandWarning
from service.files.blocks import TAIL_ROWS, read_blocks
from service.files.cells import Cells
from service.files.encoding import Text, decode
from service.files.errors import FileError, listed, quoted
from service.files.header import column_position, filled
from service.files.layout import Layout, find_layout
from service.files.margins import count_footer, is_units_row
from service.files.options import DELIMITERS, Columns, FileLimits, FileOptions
from service.files.workbook import is_workbook, sheet_as_csv

# A spreadsheet may save every row of a sheet, however few hold anything.
_MOST_EMPTY_ROWS = 1 << 20


@dataclass(frozen=True)
class Table:
    text: Text
    layout: Layout
    sheets: list[str]  # a workbook's sheets that have the columns; the first was read


def open_table(
    data: bytes, wanted: Sequence[str], options: FileOptions, limits: FileLimits
) -> Table:
    sheets: list[str] = []
    if is_workbook(data):
        sheets, csv = sheet_as_csv(data, wanted, options, limits.unpacked_bytes)
        text, delimiter = Text(csv), DELIMITERS["comma"]
    else:
        text = decode(data, options.encoding, wanted)
        delimiter = DELIMITERS[options.delimiter] if options.delimiter else ""
    layout = find_layout(text.utf8, wanted, delimiter or None, options.header_row)
    return Table(text, layout, sheets)


def read_cells(
    table: Table, columns: Columns, most_rows: int, notes: list[BandWarning]
) -> dict[str, Cells]:
    """The data rows of each wanted column, under the name that was asked for."""
    layout = table.layout
    positions = [column_position(layout.header, name) for name in columns.names]
    blocks = []
    tail: deque[list[str]] = deque(maxlen=TAIL_ROWS)
    count = seen = 0
    for block in read_blocks(table.text.utf8, layout, positions):
        blocks.append((block.rows, block.columns))
        tail.extend(block.tail)
        count, seen = count + len(block.rows), seen + block.rows_seen
        if count > most_rows + TAIL_ROWS or seen > most_rows + _MOST_EMPTY_ROWS:
            raise too_many_rows("The file", most_rows)
    if count == 0:
        raise FileError("empty_file", "The file has a header but no rows of data.")
    rows = np.concatenate([numbers for numbers, _ in blocks])

    sample = [row for row in layout.sample if filled(row)]
    first = int(bool(sample) and is_units_row(sample[0], positions[: len(columns.numeric)]))
    end = count - count_footer(list(tail), rows[-len(tail) :].tolist(), sample)
    if first:
        notes.append(_skipped(f"Row {rows[0]} was taken for units", sample[0]))
    if end < count:
        what = f"From row {rows[end]} on, the file was taken for totals or notes"
        notes.append(_skipped(what, tail[end - count]))
    if len(table.sheets) > 1:
        message = (
            f"The sheet {quoted(table.sheets[0])} was read. To read another that has these "
            f"columns, set sheet to {listed(table.sheets[1:])}."
        )
        notes.append(BandWarning(code="several_sheets", message=message))
    return {
        name: Cells(
            layout.header.names[position],
            pa.concat_arrays([texts[index] for _, texts in blocks])[first:end],
            rows[first:end],
        )
        for index, (name, position) in enumerate(zip(columns.names, positions, strict=True))
    }


def too_many_rows(what: str, limit: int) -> FileError:
    return FileError("too_many_rows", f"{what} has more than the limit of {limit:,} rows.")


def _skipped(what: str, row: Sequence[str]) -> BandWarning:
    message = f"{what} ({quoted(', '.join(filled(row)))}) and left out. Check that it is not data."
    return BandWarning(code="rows_skipped", message=message)
