"""A column to hold level: numbers, or categories."""

from engine.sample import Control
from service.files.errors import FileError
from service.files.notes import Notes
from service.files.values.cells import TELLING_CELLS, Cells, matches
from service.files.values.column import ColumnReader
from service.files.values.flags import without_unit
from service.files.values.labels import read_labels
from service.files.values.missing import is_missing
from service.files.values.numbers import looks_numeric
from service.files.values.yes_no import all_yes_no

# Postcodes and ids are padded with zeros, and amounts are not.
_CODE = r"0\d+"


def read_control(cells: Cells, reader: ColumnReader, *, categorical: bool) -> Control:
    """`categorical` says that the column holds labels, whatever they look like."""
    missing = reader.options.missing
    known = cells.where(~is_missing(cells.values, missing))
    if not categorical and all_yes_no(known.values):
        return Control(reader.amounts(cells), categorical=True)
    if categorical or not _holds_numbers(known):
        codes, _ = read_labels(cells, missing, reader.notes, keep_words=True)
        return Control(codes, categorical=True)
    try:
        return Control(reader.amounts(cells))
    except FileError as error:
        advice = "If the column holds categories, set categorical to its name."
        raise FileError(error.code, f"{error.message} {advice}") from None


def _holds_numbers(cells: Cells) -> bool:
    """Mostly, so that one bad cell is refused and does not turn an age into categories."""
    if cells.kind != "text":
        return cells.kind == "number"
    step = max(len(cells) // TELLING_CELLS, 1)
    spread = slice(None, None, step)
    sample = Cells(cells.name, cells.text[spread], cells.rows[spread])
    if not len(sample) or matches(sample.text, _CODE).any():
        return False
    return bool(looks_numeric(without_unit(sample, Notes()).text).mean() > 0.5)
