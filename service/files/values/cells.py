"""One column's cells, each with the row that it came from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from engine.base.arrays import Floats, Indices, Mask
from service.files.errors import FileError, quoted

Kind = Literal["text", "number", "boolean", "date", "time"]

# Enough cells to tell how a column is written, with a few bad ones among them.
TELLING_CELLS = 200
_LONG_COLUMN = 10_000


@dataclass(frozen=True)
class Cells:
    """`values` are text without nulls, or have the type that the file stored them in."""

    name: str
    values: pa.Array
    rows: Indices

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def kind(self) -> Kind:
        return kind_of(self.values)

    @cached_property
    def text(self) -> pa.Array:
        return as_text(self.values)

    def where(self, mask: Mask) -> "Cells":
        return self if mask.all() else Cells(self.name, self.values.filter(mask), self.rows[mask])

    def respelled(self, text: pa.Array) -> "Cells":
        return Cells(self.name, text, self.rows)

    def first(self, mask: Mask) -> str:
        """The first marked cell, for a message."""
        index = int(mask.argmax())
        value = quoted(text_at(self.values, index))
        return f"Row {self.rows[index]}, column {quoted(self.name)}: {value}"

    def refuse(self, bad: Mask, fault: str, advice: str) -> None:
        """Raise an error that names the first bad cell, if there is one."""
        if count := int(bad.sum()):
            others = f" (the first of {count:,} such cells)" if count > 1 else ""
            raise FileError("bad_cell", f"{self.first(bad)} {fault}{others}. {advice}")


def kind_of(values: pa.Array) -> Kind:
    stored = values.type
    if pa.types.is_string(stored):
        return "text"
    if pa.types.is_temporal(stored):
        return "time" if pa.types.is_time(stored) else "date"
    return "boolean" if pa.types.is_boolean(stored) else "number"


def as_text(values: pa.Array) -> pa.Array:
    """Typed values as a label or a message shows them."""
    if kind_of(values) == "text":
        return values
    try:
        text = values.cast(pa.string())
    except pa.ArrowInvalid:
        # Arrow does not know every time zone that Python does. Such times are shown in UTC.
        in_utc = values.cast(pa.timestamp(values.type.unit)).cast(pa.string())
        text = pc.binary_join_element_wise(in_utc, "Z", "")
    return text.fill_null("")


def text_at(values: pa.Array, index: int) -> str:
    return str(as_text(values[index : index + 1])[0].as_py())


def is_null(values: pa.Array) -> Mask:
    return as_mask(values.is_null(nan_is_null=True))


def as_mask(flags: pa.Array) -> Mask:
    return np.array(flags.to_numpy(zero_copy_only=False), dtype=bool)


def as_floats(values: pa.Array) -> Floats:
    """Unchecked, so that an integer beyond 2^53 is rounded and not refused."""
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), float)


def matches(text: pa.Array, pattern: str) -> Mask:
    """Whether each whole cell fits the pattern, which is in RE2's syntax."""
    if not len(text):
        return np.zeros(0, dtype=bool)
    # A long column of a few words is matched by its words.
    if len(text) > _LONG_COLUMN and len(text[:TELLING_CELLS].unique()) < TELLING_CELLS / 10:
        encoded = text.dictionary_encode()
        found = as_mask(pc.match_substring_regex(encoded.dictionary, f"^(?:{pattern})$"))
        return np.asarray(found[encoded.indices.to_numpy()])
    return as_mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def all_match(values: pa.Array, pattern: str) -> bool:
    """A few cells go first, since most columns fail at once."""
    parts = (values[:TELLING_CELLS], values)
    return all(matches(as_text(part), pattern).all() for part in parts)


def utf8_bytes(text: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """The cells' bytes end to end, and before them the offset of each cell and of the end."""
    _, offsets, data = text.buffers()
    bounds = np.frombuffer(offsets, np.int32)[text.offset : text.offset + len(text) + 1]
    return bounds, np.frombuffer(data or b"", np.uint8)


def starts_with_any(text: pa.Array, characters: bytes) -> Mask:
    return _edge_is(text, characters, last=False)


def ends_with_any(text: pa.Array, characters: bytes) -> Mask:
    return _edge_is(text, characters, last=True)


def ends_in_digit(text: pa.Array) -> Mask:
    return ends_with_any(text, b"0123456789")


def _edge_is(text: pa.Array, characters: bytes, *, last: bool) -> Mask:
    """Whether each cell's first or last byte is one of these. Ten times quicker than a pattern."""
    bounds, data = utf8_bytes(text)
    if not len(text) or not len(data):
        return np.zeros(len(text), dtype=bool)
    edges = data.take(bounds[1:] - 1 if last else bounds[:-1], mode="clip")
    wanted = edges.tobytes().translate(bytes(byte in characters for byte in range(256)))
    return np.asarray(np.frombuffer(wanted, bool) & (bounds[1:] > bounds[:-1]))


def may_hold(text: pa.Array, character: str) -> bool:
    """False only if no cell has the character. Far quicker than a search cell by cell."""
    return character.encode() in text.buffers()[2].to_pybytes()
