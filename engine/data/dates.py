"""Dates and times as x: the engine works in days since 1970-01-01."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Literal

# "datetime" has no time zone; "utc" came with one, and goes back with a Z.
Axis = Literal["number", "datetime", "utc"]

SECONDS_A_DAY = 86_400
_EPOCH = datetime(1970, 1, 1)
_DAY = timedelta(days=1)


def parse_days(text: str) -> tuple[float, bool]:
    """Days since 1970 of an ISO 8601 date or time, and whether it named a time zone.

    Raises ValueError for any other text.
    """
    if text.isdigit():
        raise ValueError("digits alone could be a number; write a date with hyphens")
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        return (moment - _EPOCH) / _DAY, False
    return (moment - _EPOCH.replace(tzinfo=UTC)) / _DAY, True


def format_days(days: Iterable[float], axis: Axis) -> list[str]:
    """ISO 8601 text in one form for all: plain dates if every value is a midnight."""
    low, high = datetime.min - _EPOCH, datetime.max - _EPOCH
    moments = [_EPOCH + min(max(timedelta(days=day), low), high) for day in days]
    if axis == "datetime" and all(moment.time() == _EPOCH.time() for moment in moments):
        return [moment.date().isoformat() for moment in moments]
    precision = "microseconds" if any(moment.microsecond for moment in moments) else "seconds"
    zone = "Z" if axis == "utc" else ""
    return [moment.isoformat(timespec=precision) + zone for moment in moments]
