"""Columns of yes and no, as 1 and 0."""

import pyarrow as pa

from engine.base.arrays import Floats
from service.files.values.cells import TELLING_CELLS, Cells, all_match, kind_of, matches

# As people, R, pandas and spreadsheets in several languages write them.
_YES = "yes|y|true|t|ja|oui|s[ií]|sim|wahr|vrai|verdadero|vero|waar"
_NO = "no|n|false|f|nein|nee|nej|non|não|falsch|faux|falso|onwaar"


def holds_yes_no(values: pa.Array) -> bool:
    """Mostly, so that a stray word is named as such. A column of F and M is not one."""
    if (kind := kind_of(values)) != "text":
        return kind == "boolean"
    sample = values[:TELLING_CELLS]
    words = matches(sample, f"(?i:{_YES}|{_NO})")
    return bool(words.any() and (words | matches(sample, "[01]")).mean() > 0.9)


def all_yes_no(values: pa.Array) -> bool:
    return holds_yes_no(values) and all_match(values.unique(), f"(?i:{_YES}|{_NO}|[01])")


def read_yes_no(cells: Cells) -> Floats:
    yes, no = matches(cells.text, f"(?i:{_YES}|1)"), matches(cells.text, f"(?i:{_NO}|0)")
    cells.refuse(
        ~(yes | no), "is neither yes nor no", "Correct it, or list it in the option missing."
    )
    return yes.astype(float)
