"""Splitting the rows by the text in one column."""

import pyarrow.compute as pc

from engine.base.arrays import Indices
from engine.base.warning import BandWarning
from service.files.cells import Cells, rows_by_value
from service.files.encoding import Text
from service.files.errors import FileError, quoted
from service.files.header import folded

BLANK_GROUP = "(blank)"


def split_groups(
    cells: Cells, most_groups: int, text: Text, notes: list[BandWarning]
) -> dict[str, Indices]:
    # Only an empty cell is missing here: NA is a country, and None a treatment.
    encoded = pc.if_else(pc.equal(cells.text, ""), BLANK_GROUP, cells.text).dictionary_encode()
    if len(encoded.dictionary) > most_groups:
        raise FileError(
            "too_many_groups",
            f"Column {quoted(cells.name)} has {len(encoded.dictionary):,} different values, more "
            f"than the limit of {most_groups:,} groups.",
        )
    groups = rows_by_value(encoded)
    if text.guessed_encoding and not all(map(str.isascii, groups)):
        message = (
            f"The file's character set is in doubt, and was taken for {text.guessed_encoding}. "
            "If the groups' names look wrong, set encoding."
        )
        notes.append(BandWarning(code="encoding_assumed", message=message))
    spellings: dict[str, str] = {}
    for label in groups:
        first = spellings.setdefault(folded(label), label)
        if first != label:
            message = (
                f"{quoted(first)} and {quoted(label)} were kept as two groups. If they are one, "
                "spell them alike."
            )
            notes.append(BandWarning(code="similar_groups", message=message))
            break
    return groups
