"""What stands for a missing value: words, punctuation, and numbers such as -999."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Mask
from service.files.errors import listed, quoted
from service.files.notes import Notes, counted
from service.files.values.cells import Cells, as_mask, ends_in_digit, is_null, kind_of, matches

# As R, pandas, SAS, SQL dumps, spreadsheets and people write them, in lower case.
_WORDS = (
    *("", "na", "n/a", "n.a.", "n.a", "<na>", "#n/a", "#na", "#nv", "nan", "-nan", "nat", "null"),
    *("(null)", "#null!", "\\n", "none", "nil", "missing", "(blank)", "no data", "unknown"),
    *("?", ".", "..", "...", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}"),
)
# As statistics offices write them: punctuation, perhaps with a flag (: c), letters in brackets
# ([x], (D)), x or MM, and "not available" in other languages.
_MARKS = (
    r"[!-#%-*,-/:;?@\[-_{}=~|\s·\x{2010}-\x{2027}]+|[:.]+ ?[a-z]{1,3}|[(\[][A-Za-z]{1,3}[)\]]"
    r"|[xX]|MM"
    r"|(?i:n\. ?[dvbp]\.?|k\. ?a\.?|#?n/[db]|s/d|s\.o\.|not available|suppressed)"
)
# Among numbers only: the letters for confidential, suppressed, unreliable, missing, withheld or not
# reported, and C's spellings of NaN. Not T or ND: a trace is known to be small.
_AMONG_NUMBERS = r"(?i:\.{0,2}[cdfmsuwz]|n[./]?[pr]\.?|-?nan\(\w*\)|-?1\.#(qnan|ind))"
# Rows of nines, sevens or eights; the ends of 16- and 32-bit integers; and what well logs and
# Campbell's loggers fill in.
_NINES = [float("9" * whole + "." + "9" * part) for whole in range(1, 11) for part in range(5)]
_OTHERS = [
    *(float(digit * length) for digit in "78" for length in range(3, 7)),
    *(10.0**length - short for length in range(3, 7) for short in (2, 3)),
    *(999.25, 6999, 7999, 32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1),
]
_CODES = np.array([sign * code for code in (*_NINES, *_OTHERS) for sign in (-1, 1)])
# 9 and 9.9 are too common as data. -1 is tried too, under a stricter rule.
_CODES = np.append(_CODES[(_CODES < 0) | (_CODES > 10)], -1)
# Stored in 32 bits, -999.9 comes back as -999.900024.
_WIDENED_CODES = np.array([np.float32(c) for c in _CODES if float(str(np.float32(c))) == c], float)
# netCDF and GIS programs fill in all sorts from 1e20 up. Real data that large leave no such gap.
_GAP_BELOW_HUGE_CODES = (1e12, 1e20)
_MOST_CODES = 20
# A code is this many times further from zero than any other number on its side. From the smaller
# ratio on, a repeated one is worth a warning.
_FAR, _SUSPECT = 1.5, 1.2
# Real data reach these often enough that one alone proves nothing, short of this ratio.
_VERY_FAR = 10
_SHORT_CODES = (-9, 99, 777, 888, 997, 998, 999)


def is_missing(values: pa.Array, also: Sequence[str] = ()) -> Mask:
    """`also` is the caller's own text for a missing value."""
    if kind_of(values) != "text":
        return _is_null_or(values, also)
    # Neither a word nor a mark ends in a digit.
    rows = ~ends_in_digit(values)
    if rows.any():
        others = values.filter(rows)
        rows[rows] = _is_word(others, _WORDS) | matches(others, _MARKS)
    return rows | _is_word(values, also) if also else rows


def _is_null_or(typed: pa.Array, also: Sequence[str]) -> Mask:
    """The text takes the column's type, so that -999.9 is found in 32 bits too."""
    values = []
    for text in also:
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            values.append(pa.array([text.strip().replace(",", ".")]).cast(typed.type))
    missing = is_null(typed)
    return missing | as_mask(pc.is_in(typed, pa.concat_arrays(values))) if values else missing


def is_missing_value(values: pa.Array, also: Sequence[str]) -> Mask:
    """For a column of numbers or dates, where a lone letter is no label."""
    missing = is_missing(values, also)
    if kind_of(values) != "text":
        return missing
    numeric = ends_in_digit(values)
    if (words := ~(missing | numeric)).any() and words.sum() < numeric.sum():
        missing[words] = matches(values.filter(words), _AMONG_NUMBERS)
    return missing


def without_missing(values: pa.Array, also: Sequence[str] = ()) -> pa.Array:
    return values.filter(~is_missing(values, also))


def note_marks(cells: Cells, also: Sequence[str], notes: Notes) -> None:
    """`cells` are the missing ones. NA needs no word, but a colon or an x might mean more."""
    marks = cells.where(~_is_word(cells.text, [*_WORDS, *also]))
    if len(marks):
        notes.add(
            "missing_codes",
            f"In column {quoted(cells.name)}, {listed(marks.text.unique()[:5].to_pylist())} was "
            f"taken for a missing value in {counted(len(marks), 'row')}, from row {marks.rows[0]}.",
        )


def _is_word(text: pa.Array, words: Sequence[str]) -> Mask:
    return as_mask(
        pc.is_in(pc.utf8_lower(text), pa.array([word.strip().lower() for word in words]))
    )


def is_listed(values: Floats, listed_texts: Sequence[str]) -> Mask:
    """By value, so that -999 is also -999.0 and -999,00."""
    numbers = []
    for text in listed_texts:
        with suppress(ValueError):
            numbers.append(float(text.replace(",", ".")))
    return np.isin(values, numbers)


def find_codes(cells: Cells, values: Floats, notes: Notes) -> Mask:
    """Numbers such as -999 or 9999.9 that lie far beyond all the others. `values` may hold NaN."""
    found = np.zeros(len(values), dtype=bool)
    codes, others = _outermost_codes(values)
    for code in codes if len(others) else []:
        rows = values == code
        reach = -others.min() if code < 0 else np.abs(others).max()
        far, repeated = abs(code) > _FAR * reach, rows.sum() > 1
        if not (far or (repeated and abs(code) > max(_SUSPECT * reach, 10))):
            continue
        # Prices end in nines by design, and one other value is no range to lie beyond.
        if code > 0 and (np.ptp(others) == 0 or np.mean(np.floor(others) % 10 == 9) > 0.5):
            continue
        # -1 is a code only below a scale that has no other negative, and even there may be real.
        if code == -1 and not (repeated and others.min() >= 0 and others.max() >= _VERY_FAR):
            continue
        seen = (
            f"{cells.first(rows)} lies beyond the other numbers, {others.min():g} to "
            f"{others.max():g}, and looks like a code for a missing value."
        )
        plain = code not in _SHORT_CODES or abs(code) > _VERY_FAR * np.abs(others).max()
        if far and (repeated or plain) and code != -1:
            found |= rows
            done = f"{counted(int(rows.sum()), 'row')} with it"
            notes.add("missing_codes", f"{seen} Dropped {done}. If it is real, set keep to codes.")
        else:
            advice = f"It was kept. If it is one, set missing to {code:.15g}."
            notes.add("possible_missing_code", f"{seen} {advice}")
    return found


def _outermost_codes(values: Floats) -> tuple[list[float], Floats]:
    """The numbers at either end that look like codes, and all those between them."""
    codes: list[float] = []
    others = values[~np.isnan(values)]
    for end in (np.min, np.max):
        while len(others) and len(codes) < _MOST_CODES:
            if not _looks_coded(code := float(end(others)), others):
                break
            codes.append(code)
            others = others[others != code]
    return codes, others


def _looks_coded(number: float, among: Floats) -> bool:
    low, high = _GAP_BELOW_HUGE_CODES
    if abs(number) >= high:
        return not ((np.abs(among) > low) & (np.abs(among) < high)).any()
    return number in _CODES or round(number, 6) in _WIDENED_CODES.round(6)
