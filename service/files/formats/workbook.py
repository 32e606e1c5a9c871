"""A workbook's sheet as CSV, row for row."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from importlib import import_module
from itertools import islice

import python_calamine as calamine

from service.files.errors import FileError, listed, quoted, too_large
from service.files.formats.conversion import UNSAVED_FORMULA, Conversion, Converted
from service.files.names import folded
from service.files.table.header import HEAD_ROWS, is_value, named_row

# What the library and zipfile raise for a broken, encrypted or oddly compressed file.
_DAMAGE = (
    *(calamine.CalamineError, zipfile.BadZipFile, zlib.error),
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError),
)
# A cover may give a date and a version, but not so many values.
_FEWEST_DATA_ROWS = 5
# How an xls starts the record of an error, or of a formula whose value is one.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00.{7}\x01|\x06\x00.{8}\x02.{5}\xff\xff", re.DOTALL)
_FORMULA_CELL = re.compile(
    rb"<c(?P<attributes> [^<>]*)?><f\b[^<>]*(?:/>|>[^<]*</f>)"
    rb"(?:<v>(?P<value>[^<]*)</v>|<v ?/>)?</c>"
)


def convert(data: bytes, conversion: Conversion) -> Converted:
    try:
        book = calamine.CalamineWorkbook.from_filelike(_with_faults_as_text(data))
        sheets = _sheets(book, conversion)
        rows = _with_errors(_rows(sheets[0], conversion), _xls_errors(data, sheets[0]))
        return Converted(conversion.as_csv(rows), [sheet.name for sheet in sheets])
    except BaseException as error:
        # A damaged workbook can also make the library panic, which no importable class catches.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        if str(error).startswith("Cell limit exceeded"):
            raise too_large(conversion.most_bytes) from None
        locked = isinstance(error, calamine.PasswordError)
        fault = "has a password" if locked else "is damaged, or is not a workbook"
        message = f"The file {fault}. Save it again as xlsx or CSV."
        raise FileError("unreadable_file", message) from None


def _with_faults_as_text(data: bytes) -> io.BytesIO:
    """The library gives #DIV/0! and an unsaved formula as empty. As text, they can be named."""
    # Not is_zipfile: that also finds the zipped theme within an xls.
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    retyped = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(retyped, "w") as target:
        names = dict.fromkeys(source.namelist())
        uncalculated = "xl/workbook.xml" in names and (
            b'fullCalcOnLoad="1"' in source.read("xl/workbook.xml")
        )
        for name in names:
            part = source.read(name)
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                part = _mark_unsaved(part, uncalculated).replace(b' t="e"', b' t="str"')
            target.writestr(name, part)
    retyped.seek(0)
    return retyped


def _xls_errors(data: bytes, sheet: calamine.CalamineSheet) -> dict[int, dict[int, str]]:
    """The same faults in an xls, by row and column. Only xlrd tells them from empty cells."""
    if data.startswith(b"PK") or not _XLS_ERROR.search(data):
        return {}
    xlrd = import_module("xlrd")
    margin = _first_column(sheet)
    errors: dict[int, dict[int, str]] = defaultdict(dict)
    try:
        book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
        for number, row in enumerate(book.sheet_by_name(sheet.name).get_rows()):
            for column, cell in enumerate(row[margin : margin + sheet.width]):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    errors[number][column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    except MemoryError:
        raise
    except Exception as error:  # xlrd meets damage with whatever error it runs into.
        raise ValueError("a damaged xls") from error
    return errors


def _with_errors(
    rows: Iterator[list[str]], errors: dict[int, dict[int, str]]
) -> Iterator[list[str]]:
    for number, row in enumerate(rows):
        found = errors.get(number)
        yield [found.get(column, cell) for column, cell in enumerate(row)] if found else row


def _mark_unsaved(sheet: bytes, uncalculated: bool) -> bytes:
    """Programs that cannot calculate save no value, or 0 for all and a request to recalculate."""
    if b"<f" not in sheet:
        return sheet
    zeros = uncalculated and all(cell["value"] == b"0" for cell in _FORMULA_CELL.finditer(sheet))

    def marked(cell: re.Match[bytes]) -> bytes:
        attributes = cell["attributes"] or b""
        if not zeros and (cell["value"] or b't="str"' in attributes):
            return cell[0]
        untyped = re.sub(rb' t="\w*"', b"", attributes)
        return b'<c%b t="str"><v>%b</v></c>' % (untyped, UNSAVED_FORMULA.encode())

    return _FORMULA_CELL.sub(marked, sheet)


def _sheets(
    book: calamine.CalamineWorkbook, conversion: Conversion
) -> list[calamine.CalamineSheet]:
    """Those that have the wanted columns, or else the first. The first is the one to read.

    When columns are only to be listed, all are given, and a cover without data is not first.
    """
    chosen = None if conversion.sheet is None else _named(book, conversion.sheet)
    others = [] if chosen and conversion.wanted else _visible(book)
    names = dict.fromkeys(others if chosen is None else [chosen, *others])
    sheets = [found for name in names if (found := book.get_sheet_by_name(name)).height]
    if not sheets or (chosen and sheets[0].name != chosen):
        raise FileError("empty_file", f"The {'sheet' if chosen else 'workbook'} is empty.")
    if chosen:
        return sheets
    if not conversion.wanted:
        first = next(filter(_holds_data, sheets), sheets[0])
        return [first, *(sheet for sheet in sheets if sheet is not first)]
    heads = ((sheet, list(islice(_rows(sheet, conversion), HEAD_ROWS))) for sheet in sheets)
    return [sheet for sheet, head in heads if named_row(head, conversion.wanted)] or sheets[:1]


def _holds_data(sheet: calamine.CalamineSheet) -> bool:
    rows = islice(sheet.iter_rows(), HEAD_ROWS)
    return sum(any(is_value(str(cell)) for cell in row) for row in rows) >= _FEWEST_DATA_ROWS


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


def _rows(sheet: calamine.CalamineSheet, conversion: Conversion) -> Iterator[list[str]]:
    """A merged cell holds for each of its rows. Not for each column: a title would become names."""
    margin = _first_column(sheet)
    merges = defaultdict(list)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        if top < bottom and 0 <= left - margin < sheet.width:
            merges[top].append((left - margin, bottom))
    held: dict[int, tuple[str, int]] = {}
    for number, row in enumerate(sheet.iter_rows()):
        cells = [_text(cell, conversion) for cell in row]
        for column, bottom in merges.get(number, []):
            held[column] = (cells[column], bottom)
        for column, (text, bottom) in held.items():
            if number <= bottom:
                cells[column] = text
        yield cells


def _first_column(sheet: calamine.CalamineSheet) -> int:
    """The library starts at the sheet's first row, but at its first column in use."""
    return sheet.start[1] if sheet.start else 0


def _text(cell: object, conversion: Conversion) -> str:
    if isinstance(cell, float):
        return conversion.number(cell)
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)
