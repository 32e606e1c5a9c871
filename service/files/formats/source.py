"""Telling a file's format by its content, and turning it into delimited text or typed columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from service.files.errors import FileError
from service.files.formats.archive import ZIP, unpack
from service.files.formats.encoding import decode
from service.files.formats.foreign import refuse_foreign
from service.files.formats.isolation import convert_apart
from service.files.options import FileLimits, FileOptions
from service.files.table.rows import below_rows

# The second is xls, and any workbook with a password.
_WORKBOOK = (ZIP, b"\xd0\xcf\x11\xe0")
_PARQUET = re.compile(rb"PAR1[\x00-\x1f]")
# Comments, or the fence of a Markdown block, may come first.
_JSON = re.compile(rb'(?:\s*+(?://|#|```).*+){0,99}+\s*+(?=\[\s*[\[\]{]|\{\s*["}])')
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table|meta)\b", re.IGNORECASE)
# What converted JSON looks like, whatever the caller said of the file.
_RECORDS = {"delimiter": "comma", "header_row": 1, "skip_rows": None}


@dataclass(frozen=True)
class Source:
    text: bytes
    options: FileOptions  # the caller's, with what the format settles
    sheets: list[str] = field(default_factory=list)  # that have the columns; the first was read
    doubtful_encoding: str | None = None
    # What the file's own numbering calls the text's first line. Records have no header row.
    first_row: int = 1
    typed: pa.Table | None = None  # in place of the text, where the columns have types


def open_source(
    data: bytes, wanted: Sequence[str], options: FileOptions, limits: FileLimits
) -> Source:
    data = unpack(data, limits.unpacked_bytes)
    refuse_foreign(data)
    skipped = options.skip_rows or 0
    if data.startswith(_WORKBOOK):
        book = convert_apart("workbook", data, wanted, options, limits)
        options = options.model_copy(update={"delimiter": "comma"})
        return Source(below_rows(book.text, skipped), options, book.sheets, first_row=skipped + 1)
    if _PARQUET.match(data):
        typed = convert_apart("parquet", data, wanted, options, limits).typed
        settled = {"decimal": options.decimal or "point"}
        return Source(b"", options.model_copy(update=settled), typed=typed)
    text, doubt = decode(data, options.encoding, wanted)
    text = below_rows(text, skipped)
    if above := _JSON.match(text):
        text = b"\n" * (skipped + above[0].count(b"\n")) + text[above.end() :].rstrip(b"` \n")
        text = convert_apart("records", text, wanted, options, limits).text
        return Source(
            text, options.model_copy(update=_RECORDS), doubtful_encoding=doubt, first_row=0
        )
    if _MARKUP.match(text):
        raise FileError(
            "unreadable_file",
            "The file is a web page or XML, whatever its name. Open it in a spreadsheet, and save "
            "it as xlsx or CSV.",
        )
    return Source(text, options, doubtful_encoding=doubt, first_row=skipped + 1)
