"""What stands beside a number and is no part of it: flags, a unit, brackets."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Mask
from service.files.errors import listed, quoted
from service.files.notes import Notes, counted
from service.files.values.cells import (
    Cells,
    all_match,
    as_mask,
    ends_in_digit,
    matches,
    starts_with_any,
)

# Stars and daggers, footnote marks, and the letters of statistics offices: p for provisional, e for
# estimated, b for a break. Not k, m, M or bn, which change a number's size.
_SIGNS = r"[*†‡#§ᵃᵇᶜᵈᵉᵖʳ]{1,3}|\s?[(\[][\w,. À-ӿ]+[)\]]|\s\d\)|⁽?[¹²³⁴-⁹][⁾)]?"
_LETTERS = r"[a-fnprsuACDEFPR]|[bdepru](?:,? ?[bdepru]){1,2}|\s(?:[Bivz]|(?:est|prov|prel|rev)\.?)"
_POWER = r"(.*[^\d.,])?\d\d?[¹²³⁴-⁹]"
_FLAG_AFTER = (
    rf"^(?P<value>.*?\d(?:\s?%)?)\s*(?P<flag>(?:{_SIGNS}|{_LETTERS})(?:\s?(?:{_SIGNS}))?)$"
)
_FLAG_BEFORE = r"^(?P<flag>\*+|\[|[per] ) ?(?P<value>[-+]?\d[\d.,]*)\]?$"
# After every number of a column these may be units, and 5 s is not 5 d.
_ALSO_UNITS = {"s", "d", "a", "C", "F"}
_LONGEST_FLAGGED = 80
_WITH_UNIT = re.compile(r"[-+]?[\d.,]*\d(\s?(?![dDeE][-+\d])(?:[^\W\d²³¹]|°)\S{0,11})")


def without_flags(cells: Cells, notes: Notes) -> Cells:
    cells = _without(_FLAG_AFTER, cells, ~ends_in_digit(cells.text), notes)
    return _without(_FLAG_BEFORE, cells, starts_with_any(cells.text, b"*[per"), notes)


def _without(pattern: str, cells: Cells, rows: Mask, notes: Notes) -> Cells:
    """`rows` are those that may match."""
    if not rows.any():
        return cells
    # Taking a cell apart is slow, so only short ones that are known to match are.
    text = cells.text.filter(rows)
    rows[rows] = matches(text, pattern) & (np.asarray(pc.binary_length(text)) <= _LONGEST_FLAGGED)
    rows[rows] = ~matches(cells.text.filter(rows), _POWER)
    parts = pc.extract_regex(cells.text.filter(rows), pattern)
    flags = parts.field("flag").unique()[:5].to_pylist()
    if not flags or (rows.all() and len(flags) > 1 and _ALSO_UNITS.intersection(flags)):
        return cells
    notes.add(
        "flags_ignored",
        f"{cells.first(rows)} was read without its flag. In all, {counted(len(parts), 'cell')} "
        f"had {listed(flags)}. See what the file's notes say of them.",
    )
    return cells.respelled(pc.replace_with_mask(cells.text, pa.array(rows), parts.field("value")))


def without_unit(cells: Cells, notes: Notes) -> Cells:
    """Only a unit that every cell has: 500 g beside 2 kg is refused later."""
    unit = _WITH_UNIT.fullmatch(cells.text[0].as_py()[:100])
    if not unit or not as_mask(pc.ends_with(cells.text, unit[1])).all():
        return cells
    bare = pc.utf8_slice_codeunits(cells.text, 0, -len(unit[1]))
    if not all_match(bare, r".*\d"):
        return cells
    message = f"Column {quoted(cells.name)} was read without the unit {quoted(unit[1].strip())}."
    notes.add("flags_ignored", message)
    return cells.respelled(bare)


def bracket_signs(cells: Cells, sizes: Floats, brackets: str | None, notes: Notes) -> Floats:
    """`sizes` read (5) as 5. Accountants mean minus five; statisticians, an uncertain five."""
    rows = matches(cells.text, r"[^(]{0,2}\(.*\).{0,2}")
    if not rows.any():
        return sizes
    money = matches(cells.text.filter(rows), r".*\p{Sc}.*").any()
    if brackets is None and not money:
        brackets = "flag" if _are_flags(sizes, rows) else "negative"
        how, other = {
            "flag": ("a flag, not as a negative sign, since that fits the column", "negative"),
            "negative": ("a negative sign, as in accounts", "flag"),
        }[brackets]
        notes.add(
            "brackets_assumed",
            f"{cells.first(rows)} is in brackets, like {counted(int(rows.sum()), 'cell')} in all. "
            f"They were read as {how}. If that is wrong, set brackets to {other}.",
        )
    return sizes if brackets == "flag" else np.where(rows, -sizes, sizes)


def _are_flags(sizes: Floats, rows: Mask) -> bool:
    """If the column has minus signs, or the numbers fit it as they are and not when negated."""
    others, typical = sizes[~rows], np.median(sizes[rows])
    if (sizes < 0).any() or not len(others):
        return bool(len(others))
    low, high = others.min(), others.max()
    return bool(
        low + typical > high - low and typical > low - (high - low) / 2 and typical > low / 2
    )
