"""What the converters share. Each is `convert(data, conversion) -> Converted`."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from service.files.errors import too_large

# The child process has to choose Arrow's allocator before it loads Arrow.
if TYPE_CHECKING:
    import pyarrow as pa

# Stands in the CSV for a formula that was saved without its value.
UNSAVED_FORMULA = "#FORMULA!"
_LOOKS_GROUPED = re.compile(r"-?\d{1,3}\.\d{3}")


@dataclass(frozen=True)
class Converted:
    """CSV; or for a format whose columns have types, those columns."""

    text: bytes = b""
    sheets: list[str] = field(default_factory=list)  # that have the columns; the first was read
    typed: "pa.Table | None" = None


@dataclass(frozen=True)
class Conversion:
    wanted: list[str]  # the columns' names; none when they are only to be listed
    sheet: str | None
    decimal_mark: str
    most_bytes: int
    most_rows: int

    def number(self, value: float) -> str:
        text = repr(value).removesuffix(".0")
        # A stored number is never in doubt, and a fourth decimal keeps it so.
        text += "0" if _LOOKS_GROUPED.fullmatch(text) else ""
        return text.replace(".", self.decimal_mark)

    def as_csv(self, rows: Iterable[Sequence[str]]) -> bytes:
        output = io.StringIO()
        writer = csv.writer(output, lineterminator="\n")
        for row in rows:
            writer.writerow(row)
            if output.tell() > self.most_bytes:
                raise too_large(self.most_bytes)
        return output.getvalue().encode(errors="replace").replace(b"\r", b"")
