"""What a caller can say about a file, declared once for the upload form and the command's flags."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from service.files.header import HEAD_ROWS

DateFormat = Literal["dmy", "mdy", "ymd", "serial", "none"]
ColumnType = Literal["number", "date", "text"]
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|"}


class FileOptions(BaseModel):
    """How to read a file. Each option is needed only where the file itself leaves a doubt."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str | None = Field(
        default=None,
        description="A workbook's sheet, by name. Default: the first that has the columns.",
    )
    header_row: int | None = Field(
        default=None,
        ge=0,
        le=HEAD_ROWS,
        description="The row that names the columns. 0 if none does: they are then 1, 2, 3...",
    )
    delimiter: Literal["comma", "semicolon", "tab", "pipe"] | None = Field(
        default=None, description="What separates the cells of a text file."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark. The other mark may then separate thousands."
    )
    date_format: DateFormat | None = Field(
        default=None,
        description="The order of day, month and year in x; serial for a spreadsheet's day "
        "numbers; none to read x as numbers.",
    )
    encoding: str | None = Field(
        default=None, description="The character set of a text file, such as cp1250 or shift_jis."
    )
    missing: list[str] = Field(
        default=[],
        max_length=100,
        description="Further text that stands for a missing value, such as -999.",
    )


@dataclass(frozen=True)
class Columns:
    """The columns to read, by name."""

    x: tuple[str, ...]
    y: str | None = None
    weights: str | None = None
    group: str | None = None

    @property
    def numeric(self) -> list[str]:
        return [name for name in (*self.x, self.y, self.weights) if name is not None]

    @property
    def names(self) -> list[str]:
        return self.numeric if self.group is None else [*self.numeric, self.group]


@dataclass(frozen=True)
class FileLimits:
    rows: int
    groups: int
    unpacked_bytes: int
