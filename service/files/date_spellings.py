"""The usual ways to write a date, and the fields that each one yields."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Mask
from service.files.cells import rows_by_value

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, len(name))
}
_NAME = f"(?P<name>{'|'.join(_MONTH_NUMBERS)})\\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = rf"(?:{_YEAR}|(?P<short_year>\d\d))"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = (
    r"(?:(?:t|,? +|:)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,6})\d*)?)?[ \u202f]?(?P<half>am|pm)?"
    r" ?(?P<zone>z|utc|gmt|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
_SPELLINGS = [
    re.compile(_WEEKDAY + spelling, re.ASCII)
    for spelling in (
        rf"{_YEAR}[-/.年] ?(?P<month>\d\d?)[-/.月] ?{_DAY}[.日]?{_TIME}",
        # The column as a whole has to tell which of `first` and `middle` is the day.
        rf"(?P<first>\d\d?)[-/.] ?(?P<middle>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}",
        rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_ANY_YEAR}{_TIME}",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_ANY_YEAR}{_TIME}",
        rf"{_YEAR}[-/ ]?{_NAME}(?:[-/ ]{_DAY}{_TIME})?",
        rf"{_NAME}[-/ ]{_ANY_YEAR}",
        rf"{_YEAR}[-/m年](?P<month>\d\d?)月?",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- ]?q(?P<quarter>\d)",
        rf"q(?P<quarter>\d)[-/ ]{_YEAR}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d){_TIME}",
    )
]
# Words as numbers, so that every field is an array of floats. A zone only has to be there.
_WORDS = {**_MONTH_NUMBERS, "am": 0, "pm": 12, "+": 1, "-": -1}
_ZERO, _NINE = b"09"


class Fields(dict[str, Floats]):
    """Each part of each date by its name in the patterns: NaN where a date has no such part."""

    def __init__(self, count: int) -> None:
        self.matched: Mask = np.zeros(count, dtype=bool)

    def __missing__(self, name: str) -> Floats:
        return self.setdefault(name, np.full(len(self.matched), np.nan))


def split_dates(text: pa.Array) -> Fields:
    """A column may mix spellings. Cells that fit none are left unmatched.

    A million dates have only a few shapes, such as 00/00/0000. The patterns are matched to those,
    and the digits are then picked out of all the cells of one shape at once.
    """
    text = pc.ascii_lower(text)
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int32)[text.offset :]
    characters = np.frombuffer(data, np.uint8)
    zeroed = np.where((characters >= _ZERO) & (characters <= _NINE), _ZERO, characters)
    shapes = pa.StringArray.from_buffers(
        len(text), offsets, pa.py_buffer(zeroed), offset=text.offset
    )

    fields = Fields(len(text))
    for shape, rows in rows_by_value(shapes.dictionary_encode()).items():
        match = next(filter(None, (spelling.fullmatch(shape) for spelling in _SPELLINGS)), None)
        if match is None:
            continue
        fields.matched[rows] = True
        for name, part in match.groupdict().items():
            if part is not None and part.isdigit():
                first = starts[rows] + len(shape[: match.start(name)].encode())
                number = np.zeros(len(rows))
                for place in range(len(part)):
                    number = 10 * number + (characters[first + place] - _ZERO)
                fields[name][rows] = number / 10 ** len(part) if name == "fraction" else number
            elif part is not None:
                fields[name][rows] = 1 if name == "zone" else _WORDS[part]
    return fields
