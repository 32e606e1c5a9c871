"""The rows below the header, a block at a time, cut down to the columns that are needed.

Arrow reads a regular block. The slower csv module takes any that is not.
"""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from engine.base.arrays import Indices, Mask
from service.files.table.header import filled
from service.files.table.layout import Layout
from service.files.table.rows import MAX_ROW_BYTES, read_rows

# Small enough that one odd row costs little, and that no call keeps other threads waiting.
_BLOCK_BYTES = 1 << 18
# Arrow has a cost for each column of each block, so past this the csv module is the quicker.
_MOST_ARROW_COLUMNS = 64


@dataclass(frozen=True)
class Block:
    """Empty rows are left out, and cells are trimmed."""

    rows: Indices  # numbered as in the file
    columns: dict[int, pa.Array]  # by position
    ragged: dict[int, int]  # each row with cells beyond the header's, and how many it has in all
    next_row: int


def joined(blocks: Sequence[Block]) -> Block:
    return Block(
        np.concatenate([block.rows for block in blocks]),
        {p: pa.concat_arrays([block.columns[p] for block in blocks]) for p in blocks[0].columns},
        {row: cells for block in blocks for row, cells in block.ragged.items()},
        blocks[-1].next_row,
    )


def read_blocks(layout: Layout, positions: Sequence[int], first_row: int) -> Iterator[Block]:
    """`first_row` is the number of the text's first line."""
    text = layout.text
    # Without a header, only a sep= line can stand above the rows.
    rows_above = layout.header.row or int(layout.start > 0)
    start, row = layout.start, first_row + rows_above
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        block = _regular_block(text[start:end], layout, positions, row)
        if block is None:
            stream = io.BytesIO(text)
            stream.seek(start)
            block = _irregular_block(stream, end, layout, positions, row)
            end = stream.tell()
        yield block
        start, row = end, block.next_row


def typed_blocks(typed: pa.Table, positions: Sequence[int]) -> Iterator[Block]:
    """Its rows are numbered from 1."""
    row = 1
    for batch in typed.to_batches():
        rows = np.arange(row, row := row + batch.num_rows)
        yield Block(rows, {position: batch[position] for position in positions}, {}, row)


def _regular_block(
    lines: bytes, layout: Layout, positions: Sequence[int], first_row: int
) -> Block | None:
    """None unless each line is one row, all of one width, with nothing beyond the header's."""
    # Arrow would not see a quote that follows a space.
    if len(lines) > MAX_ROW_BYTES or (b'"' in lines and f'{layout.delimiter} "'.encode() in lines):
        return None
    lines = lines if lines.endswith(b"\n") else lines + b"\n"
    header_width = len(layout.header.names)
    first_line = lines[: lines.index(b"\n")]
    # Counting delimiters is right only where none can be quoted.
    width = header_width if b'"' in first_line else first_line.count(layout.delimiter.encode()) + 1
    if not max(positions) < width <= _MOST_ARROW_COLUMNS:
        return None
    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(lines),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=layout.delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != _count_lines(lines) or "\n" in table.columns[-1][-1].as_py():
        return None
    if _has_text(table.columns[header_width:]).any():
        return None
    columns = [table[position].combine_chunks() for position in positions]
    if not lines.isascii() or b" " in lines or (b"\t" in lines and layout.delimiter != "\t"):
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
    kept = _has_text(columns)
    if not kept.all():
        kept = _has_text([pc.utf8_trim_whitespace(column) for column in table.columns])
        columns = [column.filter(kept) for column in columns]
    by_position = dict(zip(positions, columns, strict=True))
    return Block(np.flatnonzero(kept) + first_row, by_position, {}, first_row + table.num_rows)


def _count_lines(lines: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(lines, np.uint8) == ord("\n")))


def _has_text(columns: Sequence[pa.Array]) -> Mask:
    found = np.zeros(len(columns[0]) if columns else 0, dtype=bool)
    for column in columns:
        if not found.all():
            found |= np.asarray(pc.binary_length(column)) > 0
    return found


def _irregular_block(
    stream: io.BytesIO, end: int, layout: Layout, positions: Sequence[int], first_row: int
) -> Block:
    width = len(layout.header.names)
    numbers, rows, ragged = [], [], {}
    number = first_row
    for number, row in enumerate(read_rows(stream, layout.delimiter, first_row), first_row):
        if len(row) > width and filled(row[width:]):
            ragged[number] = len(row)
        if "".join(row).strip():
            numbers.append(number)
            rows.append(row)
        if stream.tell() >= end:
            break
    # Some programs leave off the empty cells at the end of a row.
    columns = {
        p: pa.array([row[p].strip() if p < len(row) else "" for row in rows], pa.string())
        for p in positions
    }
    return Block(np.array(numbers, np.intp), columns, ragged, number + 1)
