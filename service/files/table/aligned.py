"""Columns that are set apart by spaces, rewritten with tabs, line for line.

Where a row has as many words as the header, each word is a cell. Otherwise cells are empty or hold
spaces, and only their places under the header can tell them apart.
"""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise, zip_longest

from service.files.errors import FileError, too_many_rows
from service.files.table.header import COMMENT_MARK, HEAD_ROWS, is_comment, is_value
from service.files.table.rows import MAX_ROW_BYTES

Span = tuple[int, int]

_WORD = re.compile(r'"[^"\t\n]*"|[^ \t\n]+')
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?|NA", re.IGNORECASE)
# The names, and up to three lines of units or rules.
_HEADER_LINES = 4
_LONGEST_MEASURED = 2_000
# The last lines may be notes, which run across the columns.
_SHARE_WITHOUT_NOTES = 0.8


@dataclass(frozen=True)
class _Plan:
    first_row: int  # of data, counted from 0
    width: int
    cuts: list[int]  # where each column but the first begins; none if they are not aligned
    words_are_cells: bool  # in a row that has the right number of them


def with_tabs(text: bytes, most_rows: int | None, *, has_header: bool, skipped: int) -> bytes:
    """The whole text; or without `most_rows` a trial on its head, in which nothing is refused.

    `skipped` rows of the file lie above the text.
    """
    head = list(islice(io.BytesIO(text[:MAX_ROW_BYTES]), HEAD_ROWS))
    plan = _plan(list(map(_decoded, head)), has_header)
    output = io.BytesIO()
    for index, raw in enumerate(head if most_rows is None else io.BytesIO(text)):
        if most_rows is not None and index > most_rows:
            raise too_many_rows("The file", most_rows)
        if len(raw) >= MAX_ROW_BYTES:
            return output.getvalue() + raw.decode(errors="ignore").encode()
        line = _decoded(raw)
        line = _uncommented(line) if has_header and index < plan.first_row else line
        cells = _as_one_cell(line) if is_comment(line) else _cells(line, plan)
        if cells is None and most_rows is not None and index >= plan.first_row:
            raise FileError(
                "ragged_row",
                f"Row {skipped + index + 1} does not fit the {plan.width} columns: its spaces do "
                "not show which cell is where. Write NA in empty cells, and quote any with a "
                "space.",
            )
        output.write("\t".join(cells or [" ".join(line.split())]).encode() + b"\n")
    return output.getvalue()


def _decoded(line: bytes) -> str:
    return line.decode(errors="ignore").rstrip().expandtabs()


def _as_one_cell(line: str) -> list[str]:
    return [" ".join(line.replace('"', "").split())]


def _uncommented(line: str) -> str:
    """Above the data, a comment may be the header."""
    return re.sub(rf"^(?:{COMMENT_MARK})+(?=\s)", lambda mark: " " * len(mark[0]), line)


def _cells(line: str, plan: _Plan) -> list[str] | None:
    """A sentence is one cell. None for a row of values that does not fit."""
    words = _WORD.findall(line)
    if plan.words_are_cells and len(words) == plan.width:
        return words
    if plan.cuts and (placed := _cut(line, plan.cuts)):
        return placed
    values = list(map(is_value, words))
    if not any(values) and len(words) == plan.width - 1:
        return words
    leading = values[: plan.width]
    if len(words) < 2 or line.startswith("#") or 2 * sum(leading) < len(leading):
        return _as_one_cell(line)
    # Words after the last column are a remark.
    remark = plan.words_are_cells and len(words) > plan.width and not any(values[plan.width :])
    return words[: plan.width] if remark else None


def _cut(line: str, cuts: Sequence[int]) -> list[str]:
    """Nothing if a cut would split a word, or leave two numbers in one cell."""
    if any(cut < len(line) and " " not in line[cut - 1 : cut + 1] for cut in cuts):
        return []
    cells = [line[start:end].strip() for start, end in pairwise([0, *cuts, len(line)])]
    spaced = (cell.split() for cell in cells if " " in cell)
    if any(all(map(_NUMBER.fullmatch, words[:2])) for words in spaced):
        return []
    return [re.sub(r"  .*", "", cell) if is_value(cell.split("  ")[0]) else cell for cell in cells]


def _plan(lines: list[str], has_header: bool) -> _Plan:
    """The data are the longest run of lines that hold a value."""
    numbered = [
        (i, line) for i, line in enumerate(lines) if line and not re.match(COMMENT_MARK, line)
    ]
    runs = groupby(numbered, lambda pair: any(map(is_value, _WORD.findall(pair[1]))))
    run = max((list(pairs) for valued, pairs in runs if valued), key=len, default=[])
    if not run:
        return _Plan(len(lines), 1, [], words_are_cells=True)
    # Headings or repeated names may have broken the run: go back to its first part.
    width = Counter(len(_WORD.findall(line)) for _, line in run).most_common(1)[0][0]
    first_row = min(run[0][0], *(i for i, line in numbered if _is_row(line, width)), len(lines))
    body = [line for _, line in run]
    above = [_uncommented(line) for line in lines[:first_row] if line.strip("#%/ ")]
    headers = above[::-1][:_HEADER_LINES] if has_header else []
    trials = [
        (header, _cuts(header, rows))
        for rows in (body, body[: round(_SHARE_WITHOUT_NOTES * len(body))])
        for header in headers or [""]
    ]
    _, cuts = max(trials, key=lambda trial: sum(map(bool, _cut(*trial))))
    as_header = any(len(_WORD.findall(header)) == width for header in headers)
    if cuts and headers and (len(cuts) + 1 < width or not as_header):
        return _Plan(first_row, len(cuts) + 1, cuts, words_are_cells=len(cuts) + 1 == width)
    return _Plan(first_row, width, cuts if len(cuts) + 1 == width else [], words_are_cells=True)


def _is_row(line: str, width: int) -> bool:
    words = _WORD.findall(line)
    return len(words) == width and 2 * sum(map(is_value, words)) > width


def _cuts(header: str, body: list[str]) -> list[int]:
    """Columns lie between the places that are blank in every line, the header's too."""
    lines = [header, *body]
    if not any("  " in line for line in lines) or max(map(len, lines)) > _LONGEST_MEASURED:
        return []
    ink = "".join(" x"[set(place) != {" "}] for place in zip_longest(*lines, fillvalue=" "))
    spans = [match.span() for match in re.finditer("x+", ink)]
    if header:
        spans = _joined(spans, header, body)
    cuts = [end for _, end in spans[:-1]]
    return cuts if all(_cut(line, cuts) for line in body) else []


def _joined(spans: list[Span], header: str, body: list[str]) -> list[Span]:
    """A span without a name, or without data, is one word of the column a space away."""

    def cells(span: Span) -> list[str]:
        return [cell for line in body if (cell := line[slice(*span)].strip())]

    def is_part(span: Span, of: Span) -> bool:
        if max(span[0], of[0]) - min(span[1], of[1]) > 1:
            return False
        if not cells(span):
            return True
        # A first column without a name holds the rows' names, unless a time follows its date.
        row_names = span == spans[0] and not all(":" in cell for cell in cells(of))
        named = bool(header[slice(*span)].strip())
        return not (named or row_names or all(map(_NUMBER.fullmatch, cells(of))))

    flush_right = 2 * sum(header[end - 1 : end].strip() != "" for _, end in spans) > len(spans)
    joined = [False] * len(spans)
    for index, span in enumerate(spans):
        neighbours = (index + 1, index - 1) if flush_right else (index - 1, index + 1)
        for other in neighbours:
            if 0 <= other < len(spans) and is_part(span, spans[other]):
                joined[max(index, other)] = True
                break
    columns: list[Span] = []
    for span, with_last in zip(spans, joined, strict=True):
        columns.append((columns.pop()[0] if with_last else span[0], span[1]))
    return columns
