"""Columns whose cells name a group of rows."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Indices
from service.files.errors import FileError, listed, quoted
from service.files.names import folded, one_spelling
from service.files.notes import Notes
from service.files.values.cells import (
    Cells,
    as_floats,
    as_mask,
    as_text,
    matches,
    utf8_bytes,
)
from service.files.values.missing import is_missing

# The labels of the rows that have no group. Callers look their jobs up by these.
_BLANK_GROUP, _NULL_NUMBER = "(blank)", "NA"
# pandas writes 1.0 in a column of whole numbers that has a gap. 007 is a name.
_WHOLE_NUMBER = r"(0|-?[1-9]\d{0,14})(\.0+)?"
# Words for a missing value that are as often a dose, or an answer.
_ALSO_LABELS = "(?i:none|nil|unknown)"
# So are these marks: a sex chromosome, a test's result, a choice such as (a).
_MARKS_THAT_LABEL = r"[xX+]|[(\[][A-Za-z]+[)\]]"
# Looking for near-twins among more labels than this would be slow, and they are not typed by hand.
_MOST_COMPARED = 10_000
_FIRST_BEYOND_ASCII = 0x80


def split_groups(cells: Cells, most_groups: int, notes: Notes) -> dict[str, Indices]:
    """Each group's rows, with the groups in order of appearance.

    Only an empty cell is missing here: NA is a country, and None a treatment.
    """
    encoded = _encoded(cells, blank=_NULL_NUMBER if cells.kind == "number" else _BLANK_GROUP)
    if len(encoded.dictionary) > most_groups:
        raise FileError(
            "too_many_groups",
            f"Column {quoted(cells.name)} has {len(encoded.dictionary):,} different values, more "
            f"than the limit of {most_groups:,} groups.",
        )
    codes = encoded.indices.to_numpy()
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))[:-1]
    groups = dict(zip(encoded.dictionary.to_pylist(), rows, strict=True))
    _note_similar(groups, notes)
    return groups


def read_labels(
    cells: Cells, missing: Sequence[str], notes: Notes, *, keep_words: bool = False
) -> tuple[Floats, pa.Array]:
    """Each row's code, or NaN, and the labels in sorted order, as `engine.sample` wants them.

    With `keep_words`, a word such as None is a label and not a missing value.
    """
    encoded = _encoded(cells)
    labels = encoded.dictionary
    blank = as_mask(pc.is_in(labels, pa.array(["", *missing])))
    absent = is_missing(labels, missing) & ~matches(labels, _MARKS_THAT_LABEL)
    words = absent & ~blank & matches(labels, _ALSO_LABELS)
    absent &= ~(words & keep_words)
    # Beside a single other label, None is a treatment and NA a region.
    if (~absent).sum() == 1 and (~blank).sum() == 2:
        absent = blank
    if (dropped := words & absent).any():
        notes.add(
            "missing_codes",
            f"In column {quoted(cells.name)}, {listed(labels.filter(dropped).to_pylist())} was "
            "taken for a missing value. If it names a group, set keep to codes.",
        )
    labels = labels.filter(~absent)
    if not len(labels):
        raise FileError("empty_column", f"Column {quoted(cells.name)} has no values.")
    values = labels
    if matches(labels, _WHOLE_NUMBER).all():
        values = labels.cast(pa.float64()).cast(pa.int64())
    else:
        _note_similar(labels[:_MOST_COMPARED].to_pylist(), notes)
    names = values.unique().sort()
    codes = pc.index_in(values, names).take(pc.index_in(encoded.dictionary, labels))
    return as_floats(codes.take(encoded.indices)), names


def _encoded(cells: Cells, blank: str = "") -> pa.DictionaryArray:
    """Each row's label, with one spelling for those that differ only in their Unicode form."""
    encoded = cells.values.dictionary_encode(null_encoding="encode")
    labels = as_text(encoded.dictionary)
    if utf8_bytes(labels)[1].max(initial=0) >= _FIRST_BEYOND_ASCII:
        spellings = labels.to_pylist()
        respelled = one_spelling(spellings)
        labels = pa.array([respelled.get(label, label) for label in spellings])
    labels = pc.if_else(pc.equal(labels, ""), blank, labels)
    return labels.dictionary_encode().take(encoded.indices)


def as_labelled(baseline: str | int, names: Sequence[str | int]) -> str | int:
    """The label that the user means: Control for control, and 1 for 1.0."""
    text = str(baseline).strip()
    whole = re.fullmatch(_WHOLE_NUMBER, text)
    for key in (text, whole and whole[1]):
        if found := [name for name in names if str(name) == key]:
            return found[0]
    found = [name for name in names if folded(str(name)) == folded(text)]
    return found[0] if len(found) == 1 else baseline


def _note_similar(labels: Iterable[str], notes: Notes) -> None:
    spellings: dict[str, str] = {}
    for label in labels:
        if (first := spellings.setdefault(folded(label), label)) != label:
            notes.add(
                "similar_groups",
                f"{quoted(first)} and {quoted(label)} were kept as two groups. If they are one, "
                "spell them alike.",
            )
            return
