"""A column of dates or times as days since 1970."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Mask
from engine.base.warning import BandWarning
from engine.data.dates import Axis, format_days
from service.files.cells import TELLING_CELLS, Cells, matches
from service.files.date_spellings import Fields, split_dates
from service.files.errors import FileError, quoted
from service.files.numbers import looks_numeric
from service.files.options import DateFormat

_MICROSECONDS_A_DAY = 86_400_000_000
# Spreadsheets wrote most two-digit years, so their rule reads them: 29 is 2029, 30 is 1930.
_CENTURY_PIVOT = 30
# A spreadsheet's day number for 1970-01-01, and those for 1927 to 2119: well clear of years.
_SERIAL_OF_1970 = 25_569
_LIKELY_SERIALS = (10_000, 80_000)
_LAST_SERIAL = 2_958_465
_COMPACT = r"(18|19|20|21)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_FIX_THE_CELL = "Write it like 2024-01-31, clear it, or list it in the option missing."


def holds_dates(text: pa.Array, date_format: DateFormat | None) -> bool:
    """Whether a column without missing values is one of dates written as text."""
    if date_format in ("serial", "none"):
        return False
    sample = text[:TELLING_CELLS]
    numeric = looks_numeric(sample)
    if numeric.all() and matches(sample, _COMPACT).all():
        return date_format == "ymd" or bool(matches(text, _COMPACT).all())
    return bool((split_dates(sample).matched & ~numeric).sum() > numeric.sum())


def read_dates(
    cells: Cells, date_format: DateFormat | None, notes: list[BandWarning]
) -> tuple[Floats, Axis]:
    iso_forms: dict[Axis, str | None] = {"datetime": None, "utc": "UTC"}
    for axis, zone in iso_forms.items():
        with suppress(pa.ArrowInvalid):
            # A cast that fails is slow, so one cell goes first.
            pc.cast(cells.text[:1], pa.timestamp("us", zone))
            moments = pc.cast(pc.cast(cells.text, pa.timestamp("us", zone)), pa.int64())
            return moments.to_numpy() / _MICROSECONDS_A_DAY, axis

    fields = split_dates(cells.text)
    cells.refuse(~fields.matched, "is not a date", _FIX_THE_CELL)
    zoned = ~np.isnan(fields["zone"])
    cells.refuse(
        zoned != zoned[0],
        f"{'lacks' if zoned[0] else 'has'} a time zone, unlike row {cells.rows[0]}",
        "Give every time a zone, or none.",
    )
    midnights, real = _calendar_days(fields, date_format or _day_month_order(cells, fields))
    microseconds, real_time = _time_of_day(fields)
    cells.refuse(~(real & real_time), "is not a real date or time", _FIX_THE_CELL)
    days = (midnights * _MICROSECONDS_A_DAY + microseconds) / _MICROSECONDS_A_DAY
    if (short := ~np.isnan(fields["short_year"])).any():
        message = (
            f"{cells.first(short)} was read as {format_days(midnights[short][:1], 'datetime')[0]}: "
            "two-digit years stand for 1930 to 2029. If that is wrong, write years in full, or "
            "set date_format to ymd if the year comes first."
        )
        notes.append(BandWarning(code="century_assumed", message=message))
    return days, "utc" if zoned[0] else "datetime"


def from_serial(cells: Cells, numbers: Floats) -> Floats:
    outside = (numbers < 1) | (numbers > _LAST_SERIAL)
    cells.refuse(outside, "is not a spreadsheet's day number", "Leave date_format out.")
    return numbers - _SERIAL_OF_1970


def note_serials(cells: Cells, numbers: Floats, notes: list[BandWarning]) -> None:
    """Other programs count days from other years, so such numbers are not converted unasked."""
    low, high = _LIKELY_SERIALS
    if re.search(r"(?i)(\b|_)dat(e|um)", cells.name) and low < numbers.min() < numbers.max() < high:
        message = (
            f"Column {quoted(cells.name)} was read as plain numbers. If they are a spreadsheet's "
            "serial dates, set date_format to serial to get dates back."
        )
        notes.append(BandWarning(code="dates_as_numbers", message=message))


def _day_month_order(cells: Cells, fields: Fields) -> DateFormat:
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
            "other date settles it. Set date_format to dmy (day first) or mdy (month first).",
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
    month = np.fmax(np.fmax(month, fields["month"]), fields["name"])
    month = np.fmax(month, 3 * fields["quarter"] - 2)
    day = np.nan_to_num(np.fmax(day, fields["day"]), nan=1)
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    real = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return start + day - 1, real


def _time_of_day(fields: Fields) -> tuple[Floats, Mask]:
    """Microseconds from midnight, in UTC where there is a zone, and which times exist."""
    hour, minute, second, sign, zone_hour, zone_minute = (
        np.nan_to_num(fields[name])
        for name in ("hour", "minute", "second", "sign", "zone_hour", "zone_minute")
    )
    twelve_hour = ~np.isnan(fields["half"])
    real = (hour <= np.where(twelve_hour, 12, 23)) & (minute < 60) & (second < 60)
    hour = np.where(twelve_hour, hour % 12 + fields["half"], hour)
    minutes = hour * 60 + minute - sign * (zone_hour * 60 + zone_minute)
    return np.round((minutes * 60 + second + np.nan_to_num(fields["fraction"])) * 1e6), real
