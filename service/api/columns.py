"""A request's data, from lists of JSON values to arrays. A null becomes NaN."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from itertools import chain
from types import NoneType
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.data.dates import parse_days
from engine.sample import LABEL_COLUMNS, Control, Sample, encode_labels
from service.api.fields import MAX_LABEL_LENGTH
from service.api.problems import InvalidRequestError, shorten
from service.clock import Places
from service.files.names import one_spelling
from service.files.time_units import MICROSECONDS_A_DAY

MAX_COVARIATES = 3
# Past this a float has lost digits, so two labels could pass for one.
_LARGEST_EXACT = 2**53
_ZONE_CHARACTERS = len("+01:00")


def read_sample(columns: Mapping[str, Any], categorical: Collection[str] = ()) -> Sample:
    """Each column is a list, and `adjust` gives pairs of a name and a list.

    Whether the columns fit each other is for the engine's check.
    """
    if "x" not in columns:
        raise InvalidRequestError(("x", "is required"))
    fields: dict[str, Any] = {}
    for name, values in columns.items():
        if name == "x":
            x = _covariates(values)
            fields |= {"x": x.values, "axis": x.axis, "clock": x.clock}
        elif name == "time":
            fields[name] = _numbers_or_dates(values, name).values
        elif name == "adjust":
            fields[name] = {
                key: _control(key, column, key in categorical) for key, column in values
            }
        elif name in LABEL_COLUMNS:
            fields[name], names = encode_labels(_labels(values, name))
            if name == "compare":
                fields["compare_names"] = names
        else:
            fields[name] = _numbers(values, name)
    return Sample(**fields)


def _control(name: str, values: list[Any], coded: bool) -> Control:
    field = f"adjust.{shorten(name)}"
    if not 1 <= len(name) <= MAX_LABEL_LENGTH:
        raise InvalidRequestError((field, f"a name has 1 to {MAX_LABEL_LENGTH:,} characters"))
    first = _first(values)
    if isinstance(first, str):
        return Control(encode_labels(_labels(values, field))[0], categorical=True)
    if isinstance(first, bool):
        _expect(values, {bool}, field, "true or false, like the first")
        return Control(np.array(values, dtype=float), categorical=True)
    what = "a number, like the first" if type(first) in (int, float) else "a number or text"
    _expect(values, {float, int}, field, what)
    numbers = np.array(values, dtype=float)
    # Ids of 64 bits would run together as floats.
    if coded and (np.abs(numbers) >= _LARGEST_EXACT).any():
        return Control(encode_labels(values)[0], categorical=True)
    return Control(numbers)


def _first(values: list[Any]) -> Any:
    """The first value that is not null says which form a column has."""
    return next((value for value in values if value is not None), None)


def _expect(values: list[Any], types: set[type], name: str, what: str, width: int = 1) -> None:
    types = {*types, NoneType}
    if not types.issuperset(map(type, values)):
        index = next(index for index, value in enumerate(values) if type(value) not in types)
        message = f"must be {what}, or null for a missing one"
        raise InvalidRequestError((f"{name}[{index // width}]", message))


def _numbers(values: list[Any], name: str, width: int = 1) -> Floats:
    if name == "y":
        _expect(values, {float, int, bool}, name, "a number, true or false")
    else:
        _expect(values, {float, int}, name, "a number", width)
    return np.array(values, dtype=float)


def _covariates(values: list[Any]) -> Places:
    if not isinstance(first := _first(values), list):
        return _numbers_or_dates(values, "x")
    width = len(first)
    if not 1 <= width <= MAX_COVARIATES:
        raise InvalidRequestError(("x", f"a row holds 1 to {MAX_COVARIATES} numbers, not {width}"))
    rows = [[None] * width if row is None else row for row in values]
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != width:
            message = f"must be a row of {width} numbers, like the first"
            raise InvalidRequestError((f"x[{index}]", message))
    return Places(_numbers(list(chain.from_iterable(rows)), "x", width).reshape(-1, width))


def _numbers_or_dates(values: list[Any], name: str) -> Places:
    if not isinstance(_first(values), str):
        return Places(_numbers(values, name))
    _expect(values, {str}, name, "an ISO 8601 date or time, like the first")
    days, zoned = np.full(len(values), np.nan), []
    for index, text in enumerate(values):
        if text is None:
            continue
        try:
            days[index], has_zone = parse_days(text)
        except (ValueError, OverflowError):
            message = (
                f"{shorten(text)!r} is not an ISO 8601 date or time, such as 2024-03-31 or "
                "2024-03-31T12:00:00Z; write numbers without quotes"
            )
            raise InvalidRequestError((f"{name}[{index}]", message)) from None
        if has_zone:
            zoned.append(index)
    if not zoned:
        return Places(days, "datetime")
    offsets = np.zeros(len(values))
    offsets[zoned] = _offsets([values[index] for index in zoned])
    # In whole microseconds, so that the clock is just what the text gives without its zone.
    clock = (np.round(days * MICROSECONDS_A_DAY) + offsets) / MICROSECONDS_A_DAY
    return Places(days, "utc", np.where(offsets == 0, days, clock))


def _offsets(times: list[str]) -> list[float]:
    """Microseconds ahead of UTC. Times that end alike, as in -05:00, have the same."""
    endings = [time[-_ZONE_CHARACTERS:] for time in times]
    known = {
        ending: (datetime.fromisoformat(time).utcoffset() or timedelta()).total_seconds() * 1e6
        for ending, time in dict(zip(endings, times, strict=True)).items()
    }
    return [known[ending] for ending in endings]


def _labels(values: list[Any], name: str) -> list[Any]:
    """All text or all whole numbers. A data frame with a gap writes those as 7.0, which is 7."""
    first = _first(values)
    if isinstance(first, str):
        _expect(values, {str}, name, "text, like the first")
        respelled = one_spelling(set(values) - {None})
        return [respelled.get(value, value) for value in values] if respelled else values
    what = "a whole number, like the first" if type(first) is int else "text or a whole number"
    whole = [
        int(value)
        if type(value) is float and value.is_integer() and abs(value) < _LARGEST_EXACT
        else value
        for value in values
    ]
    _expect(whole, {int}, name, what)
    return whole
