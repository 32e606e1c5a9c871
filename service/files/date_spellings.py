"""The usual ways to write a date, and the fields that each one yields."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Floats, Mask
from service.files.cells import as_floats, as_mask

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_MONTH_NUMBERS = {
    **{name[:length]: n for n, name in enumerate(_MONTHS, 1) for length in (3, 4, len(name))},
    **{f"q{quarter + 1}": 3 * quarter + 1 for quarter in range(4)},
}
_NAME = f"(?P<name>{'|'.join(_MONTH_NUMBERS)})\\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = rf"(?:{_YEAR}|(?P<short_year>\d\d))"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = (
    r"(?:(?:t|,? +|:)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r"\pZ?(?P<half>am|pm)?"
    r" ?(?P<zone>z|utc|gmt|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
# In the second, the column as a whole has to tell which of `first` and `middle` is the day.
_SPELLINGS = (
    rf"{_YEAR}[-/.年] ?(?P<month>\d\d?)[-/.月] ?{_DAY}[.日]?{_TIME}",
    rf"(?P<first>\d\d?)[-/.] ?(?P<middle>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_ANY_YEAR}{_TIME}",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_ANY_YEAR}{_TIME}",
    rf"{_YEAR}[-/ ]?{_NAME}(?:[-/ ]{_DAY}{_TIME})?",
    rf"{_NAME}[-/ ]{_ANY_YEAR}",
    rf"{_YEAR}[-/m年](?P<month>\d\d?)月?",
    rf"(?P<month>\d\d?)[-/]{_YEAR}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d){_TIME}",
)
# Words as numbers, so that every field is an array of floats.
_WORDS = {"name": _MONTH_NUMBERS, "half": {"am": 0, "pm": 12}, "sign": {"+": 1, "-": -1}}


class Fields(dict[str, Floats]):
    """Each part of each date by its name in the patterns: NaN where a date has no such part."""

    def __init__(self, count: int) -> None:
        self.matched: Mask = np.zeros(count, dtype=bool)

    def __missing__(self, name: str) -> Floats:
        return self.setdefault(name, np.full(len(self.matched), np.nan))


def split_dates(text: pa.Array) -> Fields:
    """A column may mix spellings. Cells that fit none are left unmatched."""
    text = pc.utf8_lower(text)
    fields = Fields(len(text))
    for spelling in _SPELLINGS:
        pattern = f"^{_WEEKDAY}{spelling}$"
        fits = as_mask(pc.match_substring_regex(text, pattern)) & ~fields.matched
        if fits.any():
            parts = pc.extract_regex(text.filter(fits), pattern)
            for part in parts.type:
                fields[part.name][fits] = _numbers(part.name, parts.field(part.name))
            fields.matched |= fits
        if fields.matched.all():
            break
    return fields


def _numbers(name: str, text: pa.Array) -> Floats:
    absent = pc.equal(text, "")
    if name == "zone":
        return np.where(as_mask(absent), np.nan, 1.0)
    if name in _WORDS:
        words = _WORDS[name]
        positions = pc.index_in(text, pa.array(list(words)))
        return as_floats(pa.array(list(words.values())).take(positions))
    return as_floats(pc.if_else(absent, None, text))
