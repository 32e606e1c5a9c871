"""A column of dates or periods as days since 1970, and one of times of day as hours."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Mask
from engine.data.dates import format_days
from service.clock import Places
from service.files.errors import FileError
from service.files.notes import Notes
from service.files.options import DateFormat
from service.files.time_units import MICROSECONDS_A_DAY, MICROSECONDS_AN_HOUR
from service.files.values.cells import TELLING_CELLS, Cells, all_match
from service.files.values.date_spellings import Fields, split_dates, split_times
from service.files.values.month_names import month_numbers
from service.files.values.numbers import looks_numeric
from service.files.values.zones import zone_offsets

# Spreadsheets wrote most two-digit years, so their rule reads them: 29 is 2029, 30 is 1930.
_CENTURY_PIVOT = 30
# 1970 began on a Thursday, three days after a Monday.
_THURSDAY = 3
_MOST_MONTH_SPELLINGS = 36
_SHORTEST_MONTH = 28
_ISO_ZONE = r"(Z|[-+]\d\d(:?\d\d)?)$"
# Rows that run in time still step back wherever another series starts.
_MOST_STEPS_BACK = 0.1
_MOST_STEP_RATIO = 1.2
# In days: 1931 to 2001, the least that two-digit years up to 31 span across the century's pivot.
_LONGEST_LIKELY_SPAN = 69 * 365
_FIX_THE_CELL = "Write it like 2024-01-31, clear it, or list it in the option missing."


def holds_dates(text: pa.Array) -> bool:
    """Whether a column without missing values is one of dates written as text."""
    sample = text[:TELLING_CELLS]
    numeric = looks_numeric(sample)
    return bool(split_dates(sample.filter(~numeric)).matched.sum() > numeric.sum())


def holds_times(text: pa.Array) -> bool:
    sample = text[:TELLING_CELLS]
    return bool(2 * split_times(sample).matched.sum() > len(sample))


def month_of_year(text: pa.Array) -> Floats | None:
    """1 to 12, for a column of nothing but the months' names."""
    if not all_match(text, r"[^\d ]{3,14}") or len(text.unique()) > _MOST_MONTH_SPELLINGS:
        return None
    encoded = text.dictionary_encode()
    words = [word.lower().rstrip(".") for word in encoded.dictionary.to_pylist()]
    numbers = month_numbers(words, [])
    if not set(words) <= set(numbers):
        return None
    return np.array([numbers[word] for word in words], float).take(np.asarray(encoded.indices))


def read_hours(cells: Cells) -> Floats:
    """Past 24:00 they are a duration, as spreadsheets write one."""
    fields = split_times(cells.text)
    microseconds, real = _time_of_day(fields)
    cells.refuse(~(fields.matched & real), "is not a time", "Write it like 15:04, or clear it.")
    return microseconds / MICROSECONDS_AN_HOUR


def read_dates(cells: Cells, date_format: DateFormat | None, notes: Notes) -> Places:
    """A period stands for its first day."""
    # Arrow reads ISO 8601 quickly, if no cell has a zone or every cell has.
    with suppress(pa.ArrowInvalid):
        return Places(_iso_days(cells.text, None), "datetime")
    with suppress(pa.ArrowInvalid):
        days = _iso_days(cells.text, "UTC")
        written = pc.replace_substring_regex(cells.text, _ISO_ZONE, "")
        return Places(days, "utc", _iso_days(written, None))

    fields = split_dates(cells.text)
    cells.refuse(~fields.matched, "is not a date", _FIX_THE_CELL)
    _settle_periods(cells, fields)
    order = date_format if date_format in ("dmy", "mdy", "ymd") else _order(cells, fields)
    midnights, real = _calendar_days(fields, order)
    microseconds, real_time = _time_of_day(fields)
    # Loggers end a day at 24:00.
    real &= real_time & (microseconds <= MICROSECONDS_A_DAY)
    cells.refuse(~real, "is not a real date or time", _FIX_THE_CELL)
    if (short := fields.has("short_year")).any():
        other = (
            "dmy or mdy if the year comes last" if order == "ymd" else "ymd if the year comes first"
        )
        notes.add(
            "century_assumed",
            f"{cells.first(short)} was read as {format_days(midnights[short][:1], 'datetime')[0]}: "
            "two-digit years stand for 1930 to 2029. If that is wrong, write years in full, or "
            f"set date_format to {other}.",
        )
    clock = midnights * MICROSECONDS_A_DAY + microseconds
    if (offsets := zone_offsets(cells, fields, clock, notes)) is None:
        return Places(clock / MICROSECONDS_A_DAY, "datetime")
    return Places((clock - offsets) / MICROSECONDS_A_DAY, "utc", clock / MICROSECONDS_A_DAY)


def _iso_days(text: pa.Array, zone: str | None) -> Floats:
    # A cast that fails is slow, so one cell goes first.
    pc.cast(text[:1], pa.timestamp("us", zone))
    moments = pc.cast(pc.cast(text, pa.timestamp("us", zone)), pa.int64())
    return np.asarray(moments.to_numpy() / MICROSECONDS_A_DAY)


def _settle_periods(cells: Cells, fields: Fields) -> None:
    """Offices stack a series' years, quarters and months in one column. They are not one curve."""
    if (either := fields.has("week_or_quarter")).any():
        numbers = fields["week_or_quarter"][either]
        fields["quarter" if numbers.max() <= 4 else "week"][either] = numbers
    periods = {"year": "whole_year", "half-year": "semester", "quarter": "quarter", "week": "week"}
    for period, field in periods.items():
        if (rows := fields.has(field)).any() and not rows.all():
            cells.refuse(
                rows,
                f"is a {period}, unlike row {cells.rows[rows.argmin()]}",
                "Keep the rows of one length of period.",
            )


def _order(cells: Cells, fields: Fields) -> DateFormat:
    """With a year of two digits, 22.03.20 may also be the 20th of March 2022."""
    if not (fields.has("short_year") & fields.has("first")).all():
        return _day_month_order(cells, fields)
    year_first, real = _calendar_days(fields, "ymd")
    order = _day_month_order(cells, fields, also_ymd=bool(real.all()))
    if not real.all():
        return order
    year_last, real = _calendar_days(fields, order)
    if not real.all():
        return "ymd"
    # Read as years, the 29th and the 30th of a month are a century apart.
    if np.ptp(year_first) > _LONGEST_LIKELY_SPAN > np.ptp(year_last):
        return order
    regular = _evenly_spaced(year_last) and not _evenly_spaced(year_first)
    narrower = np.ptp(year_last) <= np.ptp(year_first)
    # Years apart on one day of the month is usual only for the first or the last of it.
    day = fields["first" if order == "dmy" else "middle"]
    on_month_edges = ((day == 1) | (day >= _SHORTEST_MONTH)).all()
    if _runs_in_time(year_first, year_last):
        # So do dates whose year comes last, once they are sorted as text.
        if not regular and (_evenly_spaced(year_first) or not narrower):
            return "ymd"
    elif _runs_in_time(year_last, year_first) or regular or narrower or on_month_edges:
        return order
    raise FileError(
        "ambiguous_date",
        f"{cells.first(real)} is ambiguous: the year could come first or last, and the order of "
        f"the rows does not settle it. Set date_format to ymd (year first) or {order} (year last).",
    )


def _evenly_spaced(days: Floats) -> bool:
    """Whether the distinct dates are one step apart, give or take the lengths of months."""
    steps = np.diff(np.unique(days))
    return len(steps) > 1 and bool(steps.max() < _MOST_STEP_RATIO * steps.min())


def _runs_in_time(days: Floats, rival: Floats) -> bool:
    """Whether the rows seldom step against their usual direction, and less than as `rival`."""
    own, other = (min((steps > 0).sum(), (steps < 0).sum()) for steps in np.diff([days, rival]))
    return bool(own < other and own <= _MOST_STEPS_BACK * len(days))


def _day_month_order(cells: Cells, fields: Fields, *, also_ymd: bool = False) -> DateFormat:
    first, middle = fields["first"], fields["middle"]
    day_first, month_first = (first > 12) & (middle <= 12), (middle > 12) & (first <= 12)
    if day_first.any() or month_first.any():
        order: DateFormat = "dmy" if day_first.sum() >= month_first.sum() else "mdy"
        usual, odd = (day_first, month_first) if order == "dmy" else (month_first, day_first)
        cells.refuse(
            odd,
            f"has day and month the other way round from row {cells.rows[usual.argmax()]}",
            "Write every date in the same order, or set date_format to dmy, mdy or ymd.",
        )
        return order
    if (doubtful := (np.abs(first - middle) > 0) & (first <= 12)).any():
        raise FileError(
            "ambiguous_date",
            f"{cells.first(doubtful)} is ambiguous: the day or the month could come first, and no "
            "other date settles it. Set date_format to dmy (day first) or mdy (month first)"
            f"{', or to ymd (year first)' if also_ymd else ''}.",
        )
    return "dmy"


def _calendar_days(fields: Fields, order: DateFormat) -> tuple[Floats, Mask]:
    """Days since 1970, and which dates exist."""
    first, middle, short_year = fields["first"], fields["middle"], fields["short_year"]
    day, month = (middle, first) if order == "mdy" else (first, middle)
    if order == "ymd":
        # With a four-digit year at the end this leaves day 0, which is refused.
        day = np.where(np.isnan(first), np.nan, np.nan_to_num(short_year))
        short_year = np.where(np.isnan(first), short_year, first)
    year = np.fmax(fields["year"], short_year + np.where(short_year < _CENTURY_PIVOT, 2000, 1900))
    if "week" in fields:
        return _week_days(year, fields["week"], np.nan_to_num(fields["day_of_week"], nan=1))
    month = np.fmax(month, fields["month"])
    for period, length in {"quarter": 3, "semester": 6}.items():
        month = length * (fields[period] - 1) + 1 if period in fields else month
    month = np.nan_to_num(month, nan=1)
    day = np.nan_to_num(np.fmax(day, fields["day"]), nan=1)
    start, end = _month_start(year, month), _month_start(year, month + 1)
    real = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return start + day - 1, real


def _week_days(year: Floats, week: Floats, day: Floats) -> tuple[Floats, Mask]:
    """ISO 8601: a week starts on Monday, and belongs to the year that holds its Thursday."""
    january, december_end = _month_start(year, 1), _month_start(year, 13)
    thursday = january + -january % 7 + 7 * (week - 1)
    real = (year >= 1) & (week >= 1) & (thursday < december_end) & (day >= 1) & (day <= 7)
    return thursday - _THURSDAY + day - 1, real


def _month_start(year: Floats, month: Floats | int) -> Floats:
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64).astype(float)


def _time_of_day(fields: Fields) -> tuple[Floats, Mask]:
    """Microseconds from midnight, and which times exist."""
    hour, minute, second, fraction = (
        np.nan_to_num(fields[name]) for name in ("hour", "minute", "second", "fraction")
    )
    twelve_hour = fields.has("half")
    real = ~(twelve_hour & (hour > 12)) & (minute < 60) & (second < 60)
    hour = np.where(twelve_hour, hour % 12 + fields["half"], hour)
    return np.round(((hour * 60 + minute) * 60 + second + fraction) * 1e6), real
