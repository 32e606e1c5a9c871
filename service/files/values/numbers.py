"""Numbers as people write them: either decimal mark, grouped thousands, money and percentages."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Mask
from service.files.errors import FileError
from service.files.notes import Notes
from service.files.values.cells import (
    TELLING_CELLS,
    Cells,
    as_floats,
    matches,
    may_hold,
    utf8_bytes,
)
from service.files.values.flags import bracket_signs, without_unit
from service.files.values.typed import typed_numbers

_MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
# Spaces of several widths, and the Swiss apostrophe.
_GROUPERS = " '\u00a0\u2009\u202f\u2019"
_CURRENCY = "$€£¥₹₩₽₺"
# 1.234 and 1,234 are a number under either decimal mark, but not the same number.
_TWO_WAYS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
# (the file's delimiter, the mark in a two-way number): the decimal mark that such files have.
_USUAL_DECIMAL_MARK = {
    (",", ","): ".",
    (";", ","): ",",
    ("\t", "."): ".",
    ("|", "."): ".",
    ("", "."): ".",
}
_FIX_THE_CELL = "Correct it, clear it, or list it in the option missing."
_DATE_LIKE = r"(.*\D)?((19|20)\d\d|\d\d:\d\d)\D.*|.*\D(19|20)\d\d|\d\d?-[A-Za-z]{3}"
_RESPELL = "Write it like 2024-01-31 or 2024-01-31 15:04+01:00."
_NO_CENSORING = "A band cannot allow for that. Put a number in its place, or clear it."


@dataclass(frozen=True)
class Clues:
    """What settles a reading when a column's own cells do not."""

    decimal: str | None  # the caller's word
    brackets: str | None  # likewise
    delimiter: str  # empty for a file of one column
    other_cells: Sequence[str]


def read_numbers(cells: Cells, clues: Clues, notes: Notes) -> Floats:
    """`cells` has no missing values. Any cell that is not a finite number is an error."""
    written = cells.kind == "text"
    values = _plain_numbers(cells.text, clues) if written else typed_numbers(cells.values)
    if values is None:
        values = _spelled_numbers(without_unit(cells, notes), clues, notes)
        values = bracket_signs(cells, values, clues.brackets, notes)
    cells.refuse(~np.isfinite(values), "is not a finite number", _FIX_THE_CELL)
    return values


def looks_numeric(text: pa.Array) -> Mask:
    bare = _undecorated(text)
    return matches(bare, _pattern(".")) | matches(bare, _pattern(","))


def _plain_numbers(text: pa.Array, clues: Clues) -> Floats | None:
    """The quick way, for numbers as programs write them: one mark, no grouping, no doubt."""
    used = [mark for mark in _OTHER if may_hold(text, mark)]
    if len(used) > 1 or (clues.decimal and used not in ([], [_MARKS[clues.decimal]])):
        return None
    if used and not clues.decimal and matches(text[:TELLING_CELLS], rf"[^.,]*|{_TWO_WAYS}").all():
        # Between commas a point is decimal, unless cells without one say otherwise.
        all_pointed = np.count_nonzero(utf8_bytes(text)[1] == ord(".")) == len(text)
        if not (clues.delimiter == "," and all_pointed):
            return None
    pointed = pc.replace_substring(text, ",", ".") if used == [","] else text
    try:
        # A cast that fails is slow, so a few cells go first.
        as_floats(pointed[:TELLING_CELLS])
        return as_floats(pointed)
    except pa.ArrowInvalid:
        return None


def _spelled_numbers(cells: Cells, clues: Clues, notes: Notes) -> Floats:
    text = _undecorated(cells.text)
    valid = {mark: matches(text, _pattern(mark)) for mark in _OTHER}
    if (bad := ~(valid["."] | valid[","])).any():
        cells.refuse(bad & matches(text, "[<>≤≥].*"), "is a limit, not a value", _NO_CENSORING)
        if bad.all():
            dated = matches(text, _DATE_LIKE)
            cells.refuse(dated, "looks like a date, in a form that is not read", _RESPELL)
        cells.refuse(bad, "is not a number", _FIX_THE_CELL)
    _refuse_mixed_currencies(cells)
    mark = _MARKS[clues.decimal] if clues.decimal else _better_fitting_mark(valid)
    mark = mark or _mark_from_clues(cells, text, clues, notes)
    word = "point" if mark == "." else "comma"
    cells.refuse(
        ~valid[mark],
        f"does not fit the column's decimal {word}",
        "Write every number with the same decimal mark, or set decimal to point or comma.",
    )
    for old, new in {**dict.fromkeys(_OTHER[mark] + _GROUPERS, ""), mark: ".", "%": "e-2"}.items():
        if may_hold(text, old):
            text = pc.replace_substring(text, old, new)
    return as_floats(text)


def _pattern(mark: str) -> str:
    decimal, group = f"[{mark}]", f"[{_OTHER[mark]}{_GROUPERS}]"
    # The second form is the Indian 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"[-+]?(?:(?:\d+|{grouped})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+|%)?"


def _undecorated(text: pa.Array) -> pa.Array:
    """Without currency signs, brackets, a trailing minus, or typographers' characters."""
    if matches(text, f"[-+.,0-9eE{_GROUPERS}]*[0-9]").all():
        return text
    # Only full-width cells: normalising would also turn a superscript into a digit.
    if (wide := matches(text, "[ -~]*[\uff01-\uff5e][ -~\uff01-\uff5e]*")).any():
        text = pc.if_else(wide, pc.utf8_normalize(text, "NFKC"), text)
    space = r"[\s\p{Zs}]*"
    for pattern, replacement in (
        # Exporters write ="5" to keep a spreadsheet's hands off it, and Fortran writes 5D+00.
        ('^="(.*)"$', r"\1"),
        (r"(\d)[dD]([-+]\d+)$", r"\1e\2"),
        ("^[\u2212\u2013]", "-"),
        (rf"^([-+(]?)[{_CURRENCY}]{space}|{space}[{_CURRENCY}]$", r"\1"),
        (rf"^\({space}(.*?){space}\)$", r"\1"),
        (r"^(\d.*)-$", r"-\1"),
        (rf"{space}%$", "%"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _refuse_mixed_currencies(cells: Cells) -> None:
    if not any(may_hold(cells.text, sign) for sign in _CURRENCY):
        return
    if priced := cells.where(matches(cells.text, f".*[{_CURRENCY}].*")):
        sign = next(sign for sign in _CURRENCY if sign in priced.text[0].as_py())
        others = ~matches(priced.text, f".*[{sign}].*")
        priced.refuse(others, f"is not in {sign}, as earlier rows are", "Use one currency.")


def _better_fitting_mark(valid: dict[str, Mask]) -> str | None:
    """The decimal mark that fits more cells, or None if every cell fits both or neither."""
    if np.array_equal(valid["."], valid[","]):
        return None
    return "." if valid["."].sum() >= valid[","].sum() else ","


def _mark_from_clues(cells: Cells, text: pa.Array, clues: Clues, notes: Notes) -> str:
    """The decimal mark of a column that reads under both."""
    doubtful = matches(text, r".*[.,].*")
    if not doubtful.any():
        return "."
    seen = "," if "," in text[int(doubtful.argmax())].as_py() else "."
    grouped = _are_thousands(text, doubtful)
    others = _undecorated(pa.array([cell.strip() for cell in clues.other_cells], pa.string()))
    mark = _better_fitting_mark({mark: matches(others, _pattern(mark)) for mark in _OTHER})
    # Where the other columns say one thing and this one another, this one counts.
    if mark and not (grouped and mark == seen):
        return mark
    if (clues.delimiter, seen) == (",", ".") and not grouped:
        return "."
    doubt = f"{cells.first(doubtful)} could hold a decimal mark or a thousands separator"
    mark = _OTHER[seen] if grouped else _USUAL_DECIMAL_MARK.get((clues.delimiter, seen))
    if mark is None:
        raise FileError(
            "ambiguous_number",
            f"{doubt}, and nothing in the file settles it. Set decimal to point or comma.",
        )
    reading = "a decimal mark" if mark == seen else "a thousands separator"
    message = (
        f"{doubt}. It was read as {reading}, the likelier in such a file; if that is wrong, set "
        f"decimal to {'comma' if mark == '.' else 'point'}."
    )
    notes.add("decimal_mark_assumed", message)
    return mark


def _are_thousands(text: pa.Array, marked: Mask) -> bool:
    """Whether the numbers without a mark say so: 870 belongs beside 1,150, and not beside 1.15."""
    bare = text.filter(matches(text, r"[-+]?[1-9]\d?\d?"))
    text = text.filter(marked & matches(text, _TWO_WAYS))
    if not len(bare) or not len(text):
        return False
    largest = np.abs(as_floats(bare)).max()
    as_decimals = np.abs(as_floats(pc.replace_substring(text, ",", ".")))
    nearer = largest / as_decimals.min() > 1000 * as_decimals.min() / largest
    # Whoever pads 1.12 to 1.120 would not write 963 bare.
    return bool(nearer and (largest > as_decimals.max() or matches(text, ".*0").any()))
