"""The values of a column that has a type of its own, as in Parquet. Nulls are left out before."""

import sys

import numpy as np
import pyarrow as pa

from engine.base.arrays import Floats
from engine.data.dates import SECONDS_A_DAY
from service.clock import Places
from service.files.time_units import MICROSECONDS_AN_HOUR, TICKS_A_SECOND
from service.files.time_zones import find_zone, offsets_of_instants
from service.files.values.cells import Cells, as_floats

# The first days of the years 1 and 10000, counted from 1970.
_FIRST_DAY, _END_DAY = -719_162, 2_932_897


def typed_numbers(values: pa.Array) -> Floats:
    """The nearest float to each integer, float or decimal. True is 1."""
    if not pa.types.is_decimal(values.type):
        return as_floats(values)
    # A decimal is an integer over a power of ten. Python rounds that quotient correctly, and
    # Arrow's cast does not.
    width, denominator = values.type.byte_width, 10**values.type.scale
    data = values.buffers()[1].slice(values.offset * width, len(values) * width).to_pybytes()
    numerators = (
        int.from_bytes(data[start : start + width], sys.byteorder, signed=True)
        for start in range(0, len(data), width)
    )
    return np.fromiter((numerator / denominator for numerator in numerators), float)


def typed_hours(values: pa.Array) -> Floats:
    """Times of day, as hours from midnight."""
    microseconds = values.cast(pa.time64("us"), safe=False).cast(pa.int64())
    return as_floats(microseconds) / MICROSECONDS_AN_HOUR


def typed_dates(cells: Cells) -> Places:
    """Dates or timestamps as days since 1970, to the microsecond."""
    stored = cells.values.type
    unit = getattr(stored, "unit", "ms").replace("ns", "us")
    ticks = as_floats(cells.values.cast(pa.timestamp(unit), safe=False).cast(pa.int64()))
    ticks_a_second = TICKS_A_SECOND[unit]
    days = ticks / (ticks_a_second * SECONDS_A_DAY)
    outside = (days < _FIRST_DAY) | (days >= _END_DAY)
    cells.refuse(outside, "is not in the years 1 to 9999", "Correct it, or clear it.")
    if (zone := find_zone(getattr(stored, "tz", None) or "")) is None:
        return Places(days, "datetime")
    clock = ticks + ticks_a_second * offsets_of_instants(zone, ticks / ticks_a_second)
    return Places(days, "utc", clock / (ticks_a_second * SECONDS_A_DAY))
