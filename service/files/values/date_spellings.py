"""The usual ways to write a date or a period, and the fields that each one yields.

Each named group is a field. A pattern cannot use a name twice, so `late_weekday` and `late_zone`
are second places for `weekday` and `zone`.
"""

import re
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Indices, Mask
from service.files.values.cells import utf8_bytes
from service.files.values.month_names import month_numbers

# Latin, Greek and Cyrillic.
_LETTER = "[a-z\u00df-\u04ff]"
_NAME = rf"(?:de |d['\u2019])?(?P<name>{_LETTER}{{2,13}})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|º)?"
_ORDINAL = r"(?:\.|\.?º|°|st|nd|rd|th|er?|ème)?"
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = rf"(?:del? )?(?:{_YEAR}|'?(?P<short_year>\d\d))(?: ?[r\u0433\u0440]?\.)?"
_WEEKDAY = rf"(?:(?P<weekday>{_LETTER}{{2,14}})(?:-feira)?\.?,? (?:den )?)?"
# Tried last, since a time zone may stand there too.
_LATE_WEEKDAY = rf"(?:,? (?P<late_weekday>{_LETTER}{{4,14}}))??"
_AFTER_HOUR = (
    r"(?:[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d{1,6})\d*)?)?"
    r"|(?= ?[ap]\.?m))(?: ?(?P<half>[ap])\.?m(?![a-z]+/)\.?| uhr)?"
)
_CLOCK = rf"(?P<hour>\d\d?){_AFTER_HOUR}"
_ZONE = (
    r" ?(?P<zone>z|[a-z]{2,4}[tz]|utc|msk|[a-z]+/[-a-z_/]+)?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?"
    r"(?: [a-z]{3,4}|\[\S+\]| \([a-z ]+\))?)?"
)
_BEFORE_TIME = r"(?:t|,? +(?:at |um |u |a les |plkst\. |\u043e |kl\.? |klo )?|[:_])"
_TIME = rf"(?:{_BEFORE_TIME}{_CLOCK}{_ZONE}| (?P<late_zone>[a-z]{{2,4}}[tz]|utc))?"
# The letters and words for a part of a year, by the field that its number goes to.
_PERIODS = {
    "quarter": "q|k|t|kv|qtr|quarter|quartal|kvartal|kwartaal|trim|trimestre",
    "semester": r"[sh](?!\d\d)|hj|halbjahr|semestre|semester",
    "week": r"w|wk|week|kw|woche|u|uge|uke|v|vecka|s(?=\d\d)|semaine|semana",
    "month": "m|mm",
}
# Parts that are spelled in letters or signs, and their numbers.
_QUARTERS = {
    **{"i": 1, "ii": 2, "iii": 3, "iv": 4},
    **{"jan-mar": 1, "apr-jun": 2, "jul-sep": 3, "oct-dec": 4},
}
_SPELLED = {**_QUARTERS, "a": 0, "p": 12, "+": 1, "-": -1}
_QUARTER = rf"(?P<quarter>{'|'.join(_QUARTERS)})(?:\.? (?:{_PERIODS['quarter']}|kw|кв)\.?)?"
_DATES = (
    rf"{_YEAR}[-/.年] ?(?P<month>\d\d?)[-/.月] ?{_DAY}[.日]?{_TIME}",
    # The column as a whole has to tell which of `first` and `middle` is the day.
    rf"(?P<first>\d\d?)[-/.] ?(?P<middle>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_ANY_YEAR}{_LATE_WEEKDAY}{_TIME}",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_ANY_YEAR}{_TIME}",
    rf"{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
    # Lithuanian and Latvian write the word for year after it, and Lithuanian that for day too.
    rf"{_YEAR}\. ?(?:gada|g\.) {_DAY}\. {_NAME}{_TIME}",
    rf"{_YEAR}(?:\.| m\.)?[-/ ]?{_NAME}(?:[-/ ]{_DAY}(?:\.| d\.)?{_LATE_WEEKDAY}{_TIME})?",
    rf"{_YEAR}m?(?P<month>\d\d)d?(?P<day>\d\d){_TIME}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)[t_: ]?"
    rf"(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?{_ZONE}",
)
_SPELLINGS = [
    re.compile(spelling, re.ASCII)
    for spelling in (
        # Statistics Netherlands writes a quarter as Germans write a week, and a year as 2024JJ00.
        rf"{_YEAR}kw(?P<week_or_quarter>\d\d)",
        rf"{_YEAR}(?:jj|-a)(?P<whole_year>\d\d?)",
        rf"{_YEAR}-?w(?P<week>\d\d)-?(?P<day_of_week>\d)",
        rf"{_YEAR}[-/., ]+{_QUARTER}",
        rf"{_QUARTER}[-/., ]+{_YEAR}",
        *(
            spelling.replace("UNIT", rf"(?:{unit})\.?").replace("PART", rf"(?P<{field}>\d\d?)")
            for field, unit in _PERIODS.items()
            for spelling in (
                rf"{_YEAR}[-/_:,. ]*UNIT ?PART",
                rf"{_YEAR}[-/_, ]+PART{_ORDINAL} ?UNIT",
                rf"UNIT ?PART[-/, ]+{_ANY_YEAR}",
                rf"PART{_ORDINAL} ?UNIT[-/, ]*{_ANY_YEAR}",
            )
        ),
        rf"{_NAME}[-/, ]*{_ANY_YEAR}",
        rf"{_YEAR}[-/年](?P<month>\d\d?)月?",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        *(_WEEKDAY + spelling for spelling in _DATES),
    )
]
# Without a date, 8.30 is a number.
_TIME_OF_DAY = [re.compile(rf"(?P<hour>\d{{1,4}})(?!\.){_AFTER_HOUR}", re.ASCII)]
_SPACES = str.maketrans("\u00a0\u202f", "  ")
# Dates come in a few hundred shapes at most. Text that is not dates may have one for each cell.
_MOST_SHAPES = 3_000
_LONGEST_SHAPE = 70
_ZERO, _NINE = b"09"


class Fields(dict[str, Floats]):
    """Each part of each date by its name in the patterns: NaN where a date has no such part."""

    def __init__(self, count: int) -> None:
        self.matched: Mask = np.zeros(count, dtype=bool)
        # For the parts that are words: by part and word, the rows that have it.
        self.words: dict[str, dict[str, list[Indices]]] = defaultdict(lambda: defaultdict(list))

    def __missing__(self, name: str) -> Floats:
        return self.setdefault(name, np.full(len(self.matched), np.nan))

    def has(self, name: str) -> Mask:
        return ~np.isnan(self[name]) if name in self else np.zeros(len(self.matched), dtype=bool)


def split_dates(text: pa.Array) -> Fields:
    """A column may mix spellings. Cells that fit none are left unmatched."""
    fields = _split(text, _SPELLINGS)
    months, weekdays = fields.words["name"], fields.words["weekday"]
    numbers = month_numbers(months, weekdays) if months or weekdays else {}
    for word, rows in (*months.items(), *weekdays.items()):
        fields.matched[np.concatenate(rows)] &= word in numbers
    for word, rows in months.items():
        fields["month"][np.concatenate(rows)] = numbers.get(word, np.nan)
    return fields


def split_times(text: pa.Array) -> Fields:
    """Times without a date."""
    return _split(text, _TIME_OF_DAY)


def _split(text: pa.Array, spellings: list[re.Pattern[str]]) -> Fields:
    """A million dates have only a few shapes, such as 00/00/0000.

    The patterns are matched to those, and the digits are then picked out of all the cells of one
    shape at once.
    """
    fields = Fields(len(text))
    if not len(text):
        return fields
    text = pc.utf8_lower(text)
    starts, characters = utf8_bytes(text)
    zeroed = np.where((characters >= _ZERO) & (characters <= _NINE), _ZERO, characters)
    shapes = pa.StringArray.from_buffers(len(text), pa.py_buffer(starts), pa.py_buffer(zeroed))
    encoded = shapes.dictionary_encode()
    codes = encoded.indices.to_numpy()
    order, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))
    for code, shape in enumerate(encoded.dictionary[:_MOST_SHAPES].to_pylist()):
        plain = shape.translate(_SPACES) if len(shape) <= _LONGEST_SHAPE else ""
        match = next(filter(None, (spelling.fullmatch(plain) for spelling in spellings)), None)
        if match is None:
            continue
        rows = order[ends[code - 1] if code else 0 : ends[code]]
        fields.matched[rows] = True
        for name, part in match.groupdict().items():
            if part is not None and part.isdigit():
                first = starts[rows] + len(shape[: match.start(name)].encode())
                number = np.zeros(len(rows))
                for place in range(len(part)):
                    number = 10 * number + (characters[first + place] - _ZERO)
                fields[name][rows] = number / 10 ** len(part) if name == "fraction" else number
            elif part in _SPELLED:
                fields[name][rows] = _SPELLED[part]
            elif part is not None:
                fields.words[name.removeprefix("late_")][part].append(rows)
    return fields
