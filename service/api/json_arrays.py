"""x, y and weights, from JSON arrays to NumPy arrays."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import simdjson

from engine.base.arrays import Floats
from engine.data.dates import Axis, parse_days
from engine.sample import Sample
from service.api.json_pieces import LongArray
from service.api.limits import check_limit
from service.api.problems import InvalidRequestError, shorten
from workers.settings import Settings

DATA_FIELDS = ("x", "y", "weights")
MAX_COVARIATES = 3
# Values converted in one call. Between calls, other requests get the interpreter.
_CHUNK = 16_384
_NUMBER_TYPES = {float, int, type(None)}
_Array = simdjson.Array | LongArray


def read_sample(fields: dict[str, Any], settings: Settings) -> Sample:
    """null becomes NaN. Whether the arrays fit each other is for the engine's check."""
    if fields.get("x") is None:
        raise InvalidRequestError(("x", "is required"))
    arrays = {name: fields[name] for name in DATA_FIELDS if fields.get(name) is not None}
    for name, node in arrays.items():
        if not isinstance(node, _Array):
            raise InvalidRequestError((name, "must be an array"))
        check_limit(name, len(node), "rows", settings, "max_rows")
    x, axis = _read_x(arrays.pop("x"))
    others = {name: _numbers(iter(node), len(node), name) for name, node in arrays.items()}
    return Sample(x=x, y=others.get("y"), weights=others.get("weights"), axis=axis)


def _read_x(node: _Array) -> tuple[Floats, Axis]:
    """The first value that is not null says which form x has."""
    first = next((value for value in node if value is not None), None)
    if isinstance(first, str):
        return _dates(node)
    if not isinstance(first, simdjson.Array):
        return _numbers(iter(node), len(node), "x").reshape(-1, 1), "number"
    width = len(first)
    if not 1 <= width <= MAX_COVARIATES:
        raise InvalidRequestError(("x", f"a row holds 1 to {MAX_COVARIATES} numbers, not {width}"))
    cells = _numbers(_cells(node, width), len(node) * width, "x", width)
    return cells.reshape(-1, width), "number"


def _cells(rows: _Array, width: int) -> Iterator[Any]:
    for index, row in enumerate(rows):
        if row is None:
            yield from [None] * width
        elif isinstance(row, simdjson.Array) and len(row) == width:
            yield from row
        else:
            message = f"must be a row of {width} numbers, like the first"
            raise InvalidRequestError((f"x[{index}]", message))


def _numbers(values: Iterator[Any], count: int, field: str, width: int = 1) -> Floats:
    numbers = np.empty(count)
    for start in range(0, count, _CHUNK):
        chunk = list(islice(values, _CHUNK))
        if not _NUMBER_TYPES.issuperset(map(type, chunk)):
            bad = next(i for i, value in enumerate(chunk) if type(value) not in _NUMBER_TYPES)
            place = f"{field}[{(start + bad) // width}]"
            raise InvalidRequestError((place, "must be a number, or null for a missing one"))
        numbers[start : start + _CHUNK] = chunk
    return numbers


def _dates(node: _Array) -> tuple[Floats, Axis]:
    days = np.full((len(node), 1), np.nan)
    any_zone = False
    for index, text in enumerate(node):
        if text is None:
            continue
        if not isinstance(text, str):
            message = "must be an ISO 8601 date or time, like the first, or null"
            raise InvalidRequestError((f"x[{index}]", message))
        try:
            days[index, 0], has_zone = parse_days(text)
        except (ValueError, OverflowError):
            message = (
                f"{shorten(text)!r} is not an ISO 8601 date or time, such as 2024-03-31 or "
                "2024-03-31T12:00:00Z; write numbers without quotes"
            )
            raise InvalidRequestError((f"x[{index}]", message)) from None
        any_zone |= has_zone
    return days, "utc" if any_zone else "datetime"
