"""The process that `service.files.workbook` starts.

It reads a line of JSON and then a workbook, and writes a line of JSON and then CSV.
"""

import csv
import io
import json
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import python_calamine as calamine

from service.files.errors import FileError, listed, quoted
from service.files.header import HEAD_ROWS, folded, named_row

# The interpreter's own needs, and the library's for each byte of a sheet's XML.
_BASE_MEMORY = 512 << 20
_MEMORY_PER_BYTE = 4
# What the library and zipfile raise for a broken, encrypted or oddly compressed file.
_DAMAGE = (
    *(calamine.CalamineError, zipfile.BadZipFile, zlib.error),
    *(OSError, EOFError, RuntimeError, ValueError),
)
_LOOKS_GROUPED = re.compile(r"-?\d{1,3}\.\d{3}")


def convert(
    data: bytes, wanted: Sequence[str], sheet: str | None, decimal_mark: str, most_bytes: int
) -> tuple[list[str], str]:
    book = calamine.CalamineWorkbook.from_filelike(_with_errors_as_text(data))
    names = [_named(book, sheet)] if sheet is not None else _visible(book)
    sheets = [found for name in names if (found := book.get_sheet_by_name(name)).height]
    if not sheets:
        raise FileError("empty_file", f"The {'sheet' if sheet else 'workbook'} is empty.")
    if wanted:
        fitting = [s for s in sheets if named_row(list(islice(_rows(s), HEAD_ROWS)), wanted)]
        sheets = fitting or sheets[:1]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    for row in _rows(sheets[0], decimal_mark):
        writer.writerow(row)
        if output.tell() > most_bytes:
            raise MemoryError
    return [found.name for found in sheets], output.getvalue()


def _with_errors_as_text(data: bytes) -> io.BytesIO:
    """The library gives #DIV/0! as an empty cell. Retyped as text, it can be named as bad."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return io.BytesIO(data)
    retyped = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(retyped, "w") as target:
        for name in dict.fromkeys(source.namelist()):
            part = source.read(name)
            sheet = name.startswith("xl/worksheets/") and name.endswith(".xml")
            target.writestr(name, part.replace(b' t="e"', b' t="str"') if sheet else part)
    retyped.seek(0)
    return retyped


def _visible(book: calamine.CalamineWorkbook) -> list[str]:
    return [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        and sheet.visible == calamine.SheetVisibleEnum.Visible
    ]


def _named(book: calamine.CalamineWorkbook, wanted: str) -> str:
    for name in [wanted] if wanted in book.sheet_names else book.sheet_names:
        if folded(name) == folded(wanted):
            return name
    raise FileError(
        "unknown_sheet",
        f"The workbook has no sheet {quoted(wanted)}. It has {listed(book.sheet_names)}.",
    )


def _rows(sheet: calamine.CalamineSheet, decimal_mark: str = ".") -> Iterator[list[str]]:
    for row in sheet.iter_rows():
        yield [_text(cell, decimal_mark) for cell in row]


def _text(cell: object, decimal_mark: str) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    if not isinstance(cell, float):
        return str(cell).replace("\r", "")
    text = repr(cell).removesuffix(".0")
    # A stored number is never in doubt, and a fourth decimal keeps it so.
    return (text + "0" if _LOOKS_GROUPED.fullmatch(text) else text).replace(".", decimal_mark)


def _limit_memory(most_bytes: int) -> None:
    # Windows has no such module, and macOS may refuse the limit.
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        limit = _BASE_MEMORY + _MEMORY_PER_BYTE * most_bytes
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    _limit_memory(request["most_bytes"])
    reply: dict[str, object]
    text = ""
    try:
        sheets, text = convert(sys.stdin.buffer.read(), **request)
        reply = {"sheets": sheets}
    except MemoryError:
        reply = {"too_large": True}
    except FileError as error:
        reply = {"error": error.args}
    except BaseException as error:
        # A damaged workbook can also make the library panic, which no importable class catches.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        locked = isinstance(error, calamine.PasswordError)
        fault = "has a password" if locked else "is damaged, or is an archive and not a workbook"
        reply = {"error": ["unreadable_file", f"The file {fault}. Save it again as xlsx or CSV."]}
        if str(error).startswith("Cell limit exceeded"):
            reply = {"too_large": True}
    sys.stdout.buffer.write(json.dumps(reply).encode() + b"\n" + text.encode())


if __name__ == "__main__":
    main()
