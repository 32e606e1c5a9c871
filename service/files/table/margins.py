"""Rows of text that frame a table's data: comments, units, headings, notes, a second table."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa

from engine.base.arrays import Indices, Mask
from service.files.formats.conversion import UNSAVED_FORMULA
from service.files.notes import Notes
from service.files.table.grid import Grid
from service.files.table.header import COMMENT_MARK, name_key
from service.files.values.cells import ends_in_digit, matches, starts_with_any
from service.files.values.date_spellings import split_dates
from service.files.values.missing import is_missing
from service.files.values.numbers import looks_numeric

_COMMENT = rf"(?s:{COMMENT_MARK}).*"
_SPREADSHEET_ERROR = r"#[A-ZÄÖÜ¡¿/0]+[!?]|#N[/.]?[A-Z]"
# Loose on purpose: a number or a date, perhaps with a sign before it or a flag after it. 1) is the
# mark of a footnote.
_VALUE = r"[^A-Za-z\d#\x{c0}-\x{4ff}]{0,3}\d[^A-Za-z]*([A-Za-z]{1,3}[^A-Za-z]*)?"
_FOOTNOTE = re.compile(
    r"[*©†]|```|[-_=]{4}|\(?\w\)|[^\d:]+:(\s|$)|(sources?|notes?)\b", re.IGNORECASE
)
_SENTENCE = r".*[a-z]{3} [a-z]{3}.*"
_TABLE_TITLE = (
    r"(?i)\W*((tab(le(au)?|elle|ell?a?|la)?\.?) ?\d|summary|(descriptive )?statisti[ckq]"
    r"|zusammenfassung|résumé|resumen).*"
)
# Loggers write up to three rows of units and methods, and some offices a series' whole record.
_MOST_UNIT_ROWS = 12
_RULE_OR_UNIT = r"[-=_:]{3,}|.*%.*"
_SIGN_OF_UNIT = r"\p{Sc}|%|°.?|[(\[].*[)\]]"
_MOST_TITLE_ROWS = 4
_MOST_NOTE_ROWS = 1_000


def without_margins(grid: Grid, keep: Collection[str], notes: Notes) -> Grid:
    if "comments" not in keep:
        grid = grid.without(_comments(grid), "comments", notes, "comments")
    grid = grid.without(_units(grid), "units below the header", notes)
    grid = grid.without(_second_table(grid), "another table or notes, below the data", notes)
    grid = grid.without(_footer(grid), "totals or notes below the data", notes)
    return grid.without(_headings(grid), "headings among the data", notes)


def _comments(grid: Grid) -> Mask:
    """Rows that start with #, % or //, unless most do: then the mark is part of a name."""
    first = grid.text[0]
    marked = starts_with_any(first, b"#%/")
    text = first.filter(marked)
    marked[marked] = matches(text, _COMMENT) & ~matches(text, _SPREADSHEET_ERROR)
    # Before a row's numbers, "% employed" is its label.
    if 0 not in grid.measured and (percent := marked & starts_with_any(first, b"%")).any():
        marked &= ~percent | _text_rows(grid)
    with_values = marked & ~_text_rows(grid) if marked.any() else marked
    return marked if 2 * with_values.sum() < len(grid) else np.zeros_like(marked)


def _units(grid: Grid) -> Mask:
    """The rows of words between the header and the first number or date."""
    count = 0
    for index in range(min(len(grid), _MOST_UNIT_ROWS + 1)):
        row = grid.row(index)
        cells = pa.array([cell for cell in row.values() if cell], pa.string())
        measured = pa.array([row[position] for position in grid.measured])
        # USGS gives each column's width and type, as 20d or 14n.
        widths = len(cells) > 1 and matches(cells, r"\d+[sdn]").all()
        if (looks_numeric(cells).any() or _is_value(measured[:1]).any()) and not widths:
            return np.arange(len(grid)) < count
        if len(grid.names) == 1:
            # There, a word alone may be a bad cell.
            units = matches(measured, rf"[(\[].*|{_RULE_OR_UNIT}").all()
        else:
            words = ~is_missing(measured) | matches(measured, _RULE_OR_UNIT)
            units = words.any() or matches(cells, "-").all() or matches(cells, _SIGN_OF_UNIT).any()
        count = index + 1 if units else count
    return np.zeros(len(grid), dtype=bool)


def _second_table(grid: Grid) -> Mask:
    """Everything from a header that is set apart, or from a title such as Table 2, to the end."""
    if not (text := _text_rows(grid)).any():
        return text
    repeated = _repeats_header(grid, text)
    headers = repeated | (_has_words(grid, text).any(axis=0) & (_cells_filled(grid, text) > 1))
    titles = text & ~headers
    apart = grid.after_gap | (_shifted(titles) & repeated)
    for _ in range(_MOST_TITLE_ROWS):
        apart |= _shifted(titles & apart)
    headers[titles] = matches(grid.text[0].filter(titles), _TABLE_TITLE)
    starts = np.flatnonzero(headers & apart & (np.cumsum(~text) > 0))
    if not len(starts):
        return np.zeros(len(grid), dtype=bool)
    return np.arange(len(grid)) > int(np.flatnonzero(~text[: starts[0]])[-1])


def _footer(grid: Grid) -> Mask:
    """Below the last row of data, all from the first row that is set apart or reads as a note."""
    tail = np.arange(len(grid)) >= len(grid) - _MOST_NOTE_ROWS
    data = tail.copy()
    data[tail] = _is_value(grid.text[grid.measured[0]].filter(tail))
    # A footnote may have its number in a cell of its own.
    for position in grid.measured[1:]:
        data[tail] &= ~matches(grid.text[position].filter(tail), _SENTENCE)
    below = np.arange(len(grid)) > (np.flatnonzero(data)[-1] if data.any() else len(grid))
    if not below.any():
        return below
    text, words = _text_rows(grid), np.asarray(_has_words(grid, below).any(axis=0))
    statistics = grid.summary_words.get(grid.measured[0], np.zeros_like(below))
    for index in np.flatnonzero(below & (words | text)).tolist():
        cells = [cell for cell in grid.row(index).values() if cell]
        # After a row's label, a word in place of its number is a bad cell.
        labelled = len(grid.names) == 1 or (0 not in grid.measured and grid.row(index)[0])
        prose = text[index] and words[index] and not labelled
        unsaved = set(cells) == {UNSAVED_FORMULA}
        # Below Mean in place of x, any other word is a statistic too.
        opens_block = statistics[index] and not statistics[index:].all()
        noted = _FOOTNOTE.match("".join(cells[:1]))
        if grid.after_gap[index] or prose or unsaved or opens_block or noted:
            return np.arange(len(grid)) >= index
    return np.zeros(len(grid), dtype=bool)


def _headings(grid: Grid) -> Mask:
    """Rows without any value: the header once more, or a title alone in the first column."""
    if not (text := _text_rows(grid)).any():
        return text
    words = _has_words(grid, text)
    # A label alone, with no gap above it, is a row whose values are missing.
    placed = words.any(axis=0) | (text & grid.after_gap)
    titles = placed & (_cells_filled(grid, text) == 1) & (len(grid.names) > 1)
    first = grid.text[0].filter(titles)
    titles[titles] = ~(is_missing(first) | matches(first, _SPREADSHEET_ERROR))
    repeated = _repeats_header(grid, text)
    # Its units may come with it.
    return np.asarray(titles | repeated | (_shifted(repeated) & words.any(axis=0)))


def _text_rows(grid: Grid) -> Mask:
    """Rows in which no cell is a value. Most rows show one at a glance."""
    rows = np.ones(len(grid), dtype=bool)
    for column in grid.text.values():
        if rows.any() and (ends := ends_in_digit(column)).any():
            rows &= ~(ends & starts_with_any(column, b"-0123456789"))
    for column in grid.text.values():
        if rows.any():
            rows[rows] = ~_is_value(column.filter(rows))
    return rows


def _is_value(text: pa.Array) -> Mask:
    values = matches(text, _VALUE) & ~matches(text, r"\d\).*")
    if (others := ~values & matches(text, r".*\d\d.*")).any():
        values[others] = split_dates(text.filter(others)).matched
    return values


def _has_words(grid: Grid, among: Mask) -> Mask:
    """(measured columns, rows): cells, among these rows, that are neither values nor missing."""
    words = np.zeros((len(grid.measured), len(grid)), dtype=bool)
    for found, position in zip(words, grid.measured, strict=True):
        text = grid.text[position].filter(among)
        found[among] = ~_is_value(text) & ~is_missing(text)
    return words


def _cells_filled(grid: Grid, among: Mask) -> Indices:
    counts = np.zeros(len(grid), dtype=np.intp)
    for column in grid.text.values():
        counts[among] += ~matches(column.filter(among), "")
    return counts


def _repeats_header(grid: Grid, among: Mask) -> Mask:
    rows = among.copy()
    for position in grid.measured:
        cells = grid.text[position].filter(rows).dictionary_encode()
        name = name_key(grid.names[position])
        same = np.array([name_key(cell) == name for cell in cells.dictionary.to_pylist()], bool)
        rows[rows] = same[cells.indices.to_numpy()]
    return rows


def _shifted(rows: Mask) -> Mask:
    """The rows just below these."""
    return np.concatenate([[False], rows[:-1]])
