"""One column's cells as text, each with the row that it came from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.arrays import Floats, Indices, Mask
from service.files.errors import FileError, quoted

# Enough cells to tell how a column is written, with a few bad ones among them.
TELLING_CELLS = 200
# As R, pandas, SAS, SQL dumps, spreadsheets and people write them, in lower case.
MISSING_WORDS = (
    *("", "na", "n/a", "n.a.", "n.a", "<na>", "#n/a", "#na", "#nv", "nan", "-nan", "nat", "null"),
    *("(null)", "#null!", "\\n", "none", "nil", "missing", "(blank)", "no data", "unknown"),
    *("?", ".", "..", "...", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}"),
)


@dataclass(frozen=True)
class Cells:
    name: str
    text: pa.Array
    rows: Indices

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, mask: Mask) -> "Cells":
        return self if mask.all() else Cells(self.name, self.text.filter(mask), self.rows[mask])

    def present(self, also_missing: Sequence[str]) -> Mask:
        words = [*MISSING_WORDS, *(word.strip().lower() for word in also_missing)]
        return ~as_mask(pc.is_in(pc.utf8_lower(self.text), pa.array(words)))

    def first(self, mask: Mask) -> str:
        """The first marked cell, for a message."""
        index = int(mask.argmax())
        value = quoted(self.text[index].as_py())
        return f"Row {self.rows[index]}, column {quoted(self.name)}: {value}"

    def refuse(self, bad: Mask, fault: str, advice: str) -> None:
        """Raise an error that names the first bad cell, if there is one."""
        if count := int(bad.sum()):
            others = f" (the first of {count:,} such cells)" if count > 1 else ""
            raise FileError("bad_cell", f"{self.first(bad)} {fault}{others}. {advice}")


def as_mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def as_floats(text: pa.Array) -> Floats:
    return np.asarray(pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False), dtype=float)


def rows_by_value(encoded: pa.DictionaryArray) -> dict[str, Indices]:
    """Where each value stands, with the values in order of appearance."""
    codes = encoded.indices.to_numpy()
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))[:-1]
    return dict(zip(encoded.dictionary.to_pylist(), rows, strict=True))


def matches(text: pa.Array, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))
