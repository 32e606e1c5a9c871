"""JSON as CSV: records, one to a line or in an array, or an object of columns."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from service.files.errors import FileError, too_many_rows
from service.files.formats.conversion import Conversion, Converted

Record = dict[str, Any]

_BETWEEN = re.compile(r"[\s,]*")
_NOT_A_TABLE = FileError(
    "unreadable_file",
    'The JSON is not a table. Write records such as [{"x": 1, "y": 2}], one record a line, or '
    'columns such as {"x": [1], "y": [2]}.',
)


def convert(data: bytes, conversion: Conversion) -> Converted:
    names: dict[str, None] = {}

    def rows() -> Iterator[list[str]]:
        for count, record in enumerate(_records(data.decode().strip())):
            if count > conversion.most_rows:
                raise too_many_rows("The file", conversion.most_rows)
            cells = dict(_cells(record, "", conversion))
            names.update(dict.fromkeys(cells))
            yield [cells.get(name, "") for name in names]

    try:
        body = conversion.as_csv(rows())
    except json.JSONDecodeError as error:
        place = f"at line {error.lineno:,}, column {error.colno:,}"
        raise FileError("unreadable_file", f"The JSON is broken {place}: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise _NOT_A_TABLE from None
    # The header comes last, since any record may bring a new name.
    return Converted(conversion.as_csv([list(names)]) + body)


def _records(text: str) -> Iterable[Record]:
    """One at a time where the form allows: as objects, all of them take ten times their text."""
    if not text.startswith("{"):
        closed = text[:1] + text[-1:] == "[]" and not re.search(r"\]\s*\n\[", text)
        return _as_records(_values(text, 1, len(text) - 1) if closed else _values(text))
    documents = _values(text)
    first, second = next(documents), next(documents, None)
    return _in_document(first) if second is None else _as_records(chain([first, second], documents))


def _values(text: str, start: int = 0, end: int | None = None) -> Iterator[Any]:
    decoder = json.JSONDecoder()
    while (gap := _BETWEEN.match(text, start)) and gap.end() < (end or len(text)):
        value, start = decoder.raw_decode(text, gap.end())
        yield value


def _as_records(items: Iterable[Any], names: list[Any] | None = None) -> Iterator[Record]:
    """Items are objects, pages of objects, or arrays of which the first gives the `names`."""
    for item in items:
        if isinstance(item, dict):
            yield item
        elif not isinstance(item, list):
            raise _NOT_A_TABLE
        elif names is None and item and isinstance(item[0], dict):
            yield from _as_records(item)
        elif names is None:
            names = item
        elif len(item) > len(names):
            raise _NOT_A_TABLE
        else:
            yield dict(zip(map(str, names), item, strict=False))


def _in_document(document: Record) -> Iterable[Record]:
    """An object may wrap the records, as an API's reply does, or hold a column in each member."""
    arrays = {name: value for name, value in document.items() if isinstance(value, list) and value}
    if longest := max(_tables(document), key=len, default=None):
        return _as_records(longest, arrays.get("columns"))
    if len(set(map(len, arrays.values()))) > 1:
        raise FileError("unreadable_file", "The JSON's columns differ in length.")
    if arrays:
        return (dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True))
    # By default pandas writes each column as an object, keyed by the index.
    if document and all(isinstance(column, dict) for column in document.values()):
        index = dict.fromkeys(chain.from_iterable(document.values()))
        return ({name: column.get(key) for name, column in document.items()} for key in index)
    return [document]


def _tables(document: Record) -> Iterator[list[Any]]:
    for value in document.values():
        if isinstance(value, dict):
            yield from _tables(value)
        elif isinstance(value, list) and value and isinstance(value[0], dict | list):
            yield value


def _cells(record: Record, prefix: str, conversion: Conversion) -> Iterator[tuple[str, str]]:
    """A nested object's members are columns called outer.inner."""
    for name, value in record.items():
        if isinstance(value, float):
            yield prefix + name, conversion.number(value)
        elif isinstance(value, dict):
            yield from _cells(value, f"{prefix}{name}.", conversion)
        elif isinstance(value, bool):
            yield prefix + name, str(value).lower()
        else:
            yield prefix + name, "" if value is None else str(value)
