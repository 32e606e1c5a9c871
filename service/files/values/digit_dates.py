"""Dates written in digits, which only the whole column tells from numbers or from other dates."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats
from service.files.errors import quoted
from service.files.notes import Notes
from service.files.options import DateFormat
from service.files.values.cells import Cells, all_match, as_floats

_YEAR = r"(?:18|19|20|21)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = rf"{_YEAR}{_MONTH}(?:0[1-9]|[12]\d|3[01])"
_WEEK = r"(?:0[1-9]|[1-4]\d|5[0-3])"
_TIME = r"(?:[01]\d|2[0-4])(?:[0-5]\d){0,2}"
_SEASON = r"(?:FY ?)?(?P<first>[12]\d{3}) ?[-/\x{2013}] ?(?P<second>\d{4}|\d\d)"
# A spreadsheet's day number for 1970-01-01, and those for 1927 to 2119: well clear of years.
_SERIAL_OF_1970 = 25_569
_LIKELY_SERIALS = (10_000, 80_000)
_LAST_SERIAL = 2_958_465
# Fewer different values fit a pattern of dates by chance too often.
_LEAST_PERIODS = 5
_LETTERS = {"months": "M", "ISO weeks": "W", "quarters": "Q"}


def season_years(text: pa.Array) -> Floats | None:
    """2011/12 as 2011, if every cell names two years running. Otherwise it is December."""
    if all_match(text, rf"FY ?{_YEAR}"):
        return as_floats(pc.utf8_ltrim(text, "FY "))
    if not all_match(text, _SEASON):
        return None
    parts = pc.extract_regex(text, _SEASON)
    first, second = as_floats(parts.field("first")), as_floats(parts.field("second"))
    return first if ((first + 1 == second) | ((first + 1) % 100 == second)).all() else None


def spelled_out(cells: Cells, date_format: DateFormat | None, notes: Notes) -> Cells | None:
    """A column such as 20240131 or 202401 as `read_dates` takes it; None for any other.

    It may be stored as numbers, since only their digits show them to be dates.
    """
    stored = cells.values
    if all_match(stored, _DAY) or all_match(stored, _DAY + _TIME):
        return cells
    if date_format == "ymd" and all_match(stored[:1], _DAY):
        return cells
    if (
        all_match(stored, rf"(?:{_MONTH}|[1-9])\.{_YEAR}")
        and len(stored.unique()) >= _LEAST_PERIODS
    ):
        text = pc.replace_substring_regex(cells.text, r"^(\d+)\.(\d+)", r"\2M\1")
        return _assumed(cells, text, "months", notes)
    if not all_match(stored, rf"{_YEAR}[-/.:_ ]?\d\d?"):
        return None
    given = {"ym": "months", "yw": "ISO weeks"}.get(date_format or "")
    values = cells.text.unique()
    several_years = len(pc.utf8_slice_codeunits(values, 0, 4).unique()) > 1
    if not (period := given or _period(values, several_years)):
        return None
    text = pc.replace_substring_regex(cells.text, r"^(\d{4})\D?", rf"\1{_LETTERS[period]}")
    # 12 followed by 01 leaves no doubt.
    if given or (period == "months" and several_years and all_match(values, r"\d+")):
        return cells.respelled(text)
    return _assumed(cells, text, period, notes)


def _period(values: pa.Array, several_years: bool) -> str | None:
    """The period whose range the digits after the year keep to, if any."""
    if len(values) < _LEAST_PERIODS:
        return None
    # Within one year, 2024.01 to 2024.12 may as well be decimal years, and 202413 a number.
    dot, dash = ("[.:_ ]?", "[-/_ ]?") if several_years else ("[:_ ]?", "[-/_ ]")
    if all_match(values, _YEAR + dot + _MONTH):
        return "months"
    if all_match(values, _YEAR + dash + _WEEK) and not all_match(values, rf"{_YEAR}[-/]{_MONTH}"):
        return "ISO weeks"
    return "quarters" if several_years and all_match(values, _YEAR + r"\D?[1-4]") else None


def _assumed(cells: Cells, text: pa.Array, period: str, notes: Notes) -> Cells:
    notes.add(
        "dates_assumed",
        f"Column {quoted(cells.name)}, which starts {quoted(cells.text[0].as_py())}, was read as "
        f"{period}. If that is wrong, set date_format to none for numbers, ym for months or yw for "
        "weeks.",
    )
    return cells.respelled(text)


def from_serial(cells: Cells, numbers: Floats) -> Floats:
    outside = (numbers < 1) | (numbers > _LAST_SERIAL)
    cells.refuse(outside, "is not a spreadsheet's day number", "Leave date_format out.")
    return numbers - _SERIAL_OF_1970


def note_serials(cells: Cells, numbers: Floats, notes: Notes) -> None:
    """Other programs count days from other years, so such numbers are not converted unasked."""
    low, high = _LIKELY_SERIALS
    named = re.search(r"(?i)(\b|_)dat(e|um)", cells.name)
    if named and low < np.fmin.reduce(numbers) < np.fmax.reduce(numbers) < high:
        notes.add(
            "dates_as_numbers",
            f"Column {quoted(cells.name)} was read as plain numbers. If they are a spreadsheet's "
            "serial dates, set date_format to serial to get dates back.",
        )
