"""Columns that are set apart by spaces, rewritten with tabs, line for line."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

from service.files.errors import FileError, too_many_rows
from service.files.table.header import HEAD_ROWS, is_value
from service.files.table.rows import MAX_ROW_BYTES

Span = tuple[int, int]

# Cells end at two spaces, and may hold one; or they end at any, unless quoted.
SPLITTERS = (re.compile(r"[^ \t\n]+(?: [^ \t\n]+)*"), re.compile(r'"[^"\t\n]*"|[^ \t\n]+'))


def with_tabs(text: bytes, splitter: re.Pattern[str], most_rows: int, whole: bool) -> bytes:
    """The whole text, or a trial on its first rows, in which nothing is refused."""
    head = [line.decode() for line in islice(io.BytesIO(text[: _head_end(text)]), HEAD_ROWS)]
    rows = [splitter.findall(line) for line in head]
    first = next((number for number, row in enumerate(rows) if _is_data(row)), len(rows))
    width = _width(rows[:first], [row for row in rows if _is_data(row)])
    spans = _spans([line for line in head[first:] if _is_data(line.split())], splitter, width)
    output = io.BytesIO()
    for number, raw in enumerate(io.BytesIO(text) if whole else map(str.encode, head), 1):
        if number > most_rows:
            raise too_many_rows("The file", most_rows)
        if len(raw) >= MAX_ROW_BYTES:
            return output.getvalue() + raw
        line = raw.decode()
        # Above the data, a comment may be the header.
        line = re.sub(r"^#(?=\s)", " ", line) if number <= first else line
        cells = splitter.findall(line)
        if len(cells) != width:
            cells = _odd_row(line, cells, width, spans)
            if whole and number > first and len(cells) < width and _is_data(cells):
                raise FileError(
                    "ragged_row",
                    f"Row {number} fills {len(cells)} of {width} columns, and its spaces do not "
                    "show which. Write NA in the empty cells.",
                )
        output.write("\t".join(cells).encode() + b"\n")
    return output.getvalue()


def _head_end(text: bytes) -> int:
    return len(text) if len(text) <= MAX_ROW_BYTES else text.rfind(b"\n", 0, MAX_ROW_BYTES) + 1


def _is_data(cells: Sequence[str]) -> bool:
    """Half of its cells are values, which is seldom so of a sentence."""
    return bool(cells) and cells[0][0] != "#" and 2 * sum(map(is_value, cells)) >= len(cells)


def _width(above: Sequence[list[str]], data: Sequence[list[str]]) -> int:
    """The usual number of cells in a row; or more, if the header and some rows have more."""
    counts = Counter(map(len, data or above))
    named = {len(row) - (row[0] == "#") for row in above[-3:] if row} & set(counts)
    return max([*named, *(width for width, _ in counts.most_common(1))], default=1)


def _spans(lines: Sequence[str], splitter: re.Pattern[str], width: int) -> list[Span]:
    """The places in a line that each column takes; none if the columns are not aligned."""
    rows = [[cell.span() for cell in splitter.finditer(line)] for line in lines]
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    spans = [(min(s for s, _ in column), max(e for _, e in column)) for column in columns]
    aligned = any("  " in line for line in lines)
    return spans if aligned and all(a[1] <= b[0] for a, b in pairwise(spans)) else []


def _odd_row(line: str, cells: list[str], width: int, spans: list[Span]) -> list[str]:
    """A row with too few or too many cells: one with gaps or remarks, the header, or a note."""
    for splitter in SPLITTERS:
        if len(other := splitter.findall(line)) == width:
            return other
    has_values = any(map(is_value, line.split()))
    if not has_values and len(cells) == width - 1:
        return cells
    if has_values and (placed := _placed(line, spans)):
        return placed
    if len(cells) > width and _is_data(cells[:width]) and not any(map(is_value, cells[width:])):
        return cells[:width]
    return cells if _is_data(cells) else [" ".join(line.replace('"', "").split())]


def _placed(line: str, spans: list[Span]) -> list[str]:
    """Each word in the column that it stands under; nothing if one stands under none, or two."""
    columns: list[list[str]] = [[] for _ in spans]
    for word in SPLITTERS[-1].finditer(line):
        under = [
            i for i, (low, high) in enumerate(spans) if low < word.end() and word.start() < high
        ]
        if len(under) != 1:
            return []
        columns[under[0]].append(word[0])
    return [" ".join(words) for words in columns]
