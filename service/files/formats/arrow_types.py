"""Parquet's many types, reduced to text, numbers, booleans, dates, timestamps and times of day.

The meanings are those that the Python client sends: a time span is a number of days, a period is
its start, and an id is a label.
"""

import json
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from engine.data.dates import SECONDS_A_DAY
from service.files.time_units import TICKS_A_SECOND
from service.files.time_zones import find_zone

Decoder = Callable[[pa.Array], pa.Array]

_BYTES = (
    *(pa.types.is_binary, pa.types.is_large_binary),
    *(pa.types.is_binary_view, pa.types.is_fixed_size_binary),
)
_TEXT = (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view, pa.types.is_null)
_AS_STORED = (
    *(pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean),
    *(pa.types.is_date, pa.types.is_time, pa.types.is_timestamp),
)
# pandas's codes for periods, new and old, that are one of NumPy's units.
_PERIOD_UNITS = {
    **{"M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s"},
    **{"ms": "ms", "L": "ms", "us": "us", "U": "us", "ns": "ns", "N": "ns"},
}
_MONTHS_IN = {"Y": 12, "A": 12, "Q": 3}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# From Thursday, as 1970 began.
_WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")


def decoder(field: pa.Field) -> Decoder | None:
    """What gives the field's values one of those types; None if it holds no single value."""
    kind = field.type
    extension, details = _extension(field)
    if extension == "arrow.uuid":
        return partial(_labels, lambda value: str(uuid.UUID(bytes=value)))
    if extension == "pandas.period" and pa.types.is_int64(getattr(kind, "storage_type", kind)):
        return _period_decoder(details)
    if extension or (pa.types.is_timestamp(kind) and kind.tz and not find_zone(kind.tz)):
        return None
    if pa.types.is_dictionary(kind):
        decode = decoder(field.with_type(kind.value_type))
        return decode and (lambda column: decode(column.dictionary_decode()))
    if pa.types.is_duration(kind):
        return _days
    if any(test(kind) for test in _BYTES):
        return partial(_labels, _label)
    if any(test(kind) for test in _TEXT):
        return _text
    return _widened if any(test(kind) for test in _AS_STORED) else None


def _extension(field: pa.Field) -> tuple[str, bytes]:
    """The name and details of a type that Arrow knows only through a library, if it is one."""
    if isinstance(field.type, pa.BaseExtensionType):
        return field.type.extension_name, b""
    metadata = field.metadata or {}
    name = metadata.get(b"ARROW:extension:name", b"").decode(errors="replace")
    return name, metadata.get(b"ARROW:extension:metadata", b"")


def _widened(column: pa.Array) -> pa.Array:
    """Few of Arrow's functions take its narrowest floats and decimals."""
    kind = column.type
    if pa.types.is_decimal32(kind) or pa.types.is_decimal64(kind):
        return column.cast(pa.decimal128(kind.precision, kind.scale))
    return column.cast(pa.float32()) if pa.types.is_float16(kind) else column


def _days(spans: pa.Array) -> pa.Array:
    ticks = spans.cast(pa.int64()).cast(pa.float64(), safe=False)
    return pc.divide(ticks, float(TICKS_A_SECOND[spans.type.unit] * SECONDS_A_DAY))


def _text(column: pa.Array) -> pa.Array:
    """As the cells of a text file are: valid UTF-8, trimmed, and empty where there is no value."""
    text = column.cast(pa.string())
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        return _labels(lambda value: value.decode(errors="replace"), text)
    return pc.utf8_trim_whitespace(pc.replace_substring(text, "\r", "")).fill_null("")


def _labels(name: Callable[[bytes], str], column: pa.Array) -> pa.Array:
    encoded = getattr(column, "storage", column).cast(pa.large_binary()).dictionary_encode()
    labels = pa.array(map(name, encoded.dictionary.to_pylist()), pa.string())
    return _text(labels.take(encoded.indices))


def _label(value: bytes) -> str:
    """Older writers store text as bare bytes. Any other bytes are an id, and written in hex."""
    with suppress(UnicodeDecodeError):
        if (text := value.decode()).isprintable():
            return text
    return f"0x{value.hex()}"


def _period_decoder(details: bytes) -> Decoder | None:
    """A pandas period is stored as its ordinal: how many such periods lie between it and 1970."""
    try:
        code, _, end = re.sub(r"^\d+", "", json.loads(details)["freq"]).partition("-")
    except (ValueError, KeyError, TypeError):
        return None
    if code in _PERIOD_UNITS:
        return partial(_period_starts, _PERIOD_UNITS[code], 1, 0)
    if code in _MONTHS_IN and end in _MONTHS:
        # A fiscal year is named for the calendar year in which it ends.
        first = _MONTHS.index(end) - (len(_MONTHS) - 1)
        return partial(_period_starts, "M", _MONTHS_IN[code], first)
    if code == "W" and end in _WEEKDAYS:
        # Week 1 is the first to end on or after Sunday, the 4th of January.
        first_end = (_WEEKDAYS.index(end) - 3) % 7 + 3
        return partial(_period_starts, "D", 7, first_end - 13)
    return None


def _period_starts(unit: str, length: int, first: int, column: pa.Array) -> pa.Array:
    """Period k starts `first` + k `length` of NumPy's `unit` after 1970 began."""
    starts = (first + length * column.fill_null(0).to_numpy()).astype(f"datetime64[{unit}]")
    missing = column.is_null().to_numpy(zero_copy_only=False)
    return pa.array(starts.astype("datetime64[us]"), mask=missing)
