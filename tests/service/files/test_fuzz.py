"""Any bytes give a table or a refusal. For a long run: FUZZ_SECONDS=300 pytest <this file>."""

import gzip
import json
import os
import random
import time
from contextlib import suppress
from itertools import count

import numpy as np
import pytest

from service.files.errors import FileError
from service.files.formats import parquet, records
from service.files.formats.conversion import Conversion
from tests.service.files import test_formats, test_layouts, test_rows_that_are_not_data

SECONDS = float(os.environ.get("FUZZ_SECONDS", 0))
PIECES = [
    *'xy019,,;\t\n\n"#.-/:eé%() \0*[]{}',
    *("  ", "x,y\n", "NA", "Total", "Mean", "-999", "1e308", "-1e308", "yes", " p", "1.150", "(5)"),
    *("2024-01-31", "Jan", "März ", "2024-W53", "Q1", "202401", "2011/12", "12:30", " CET", "İ"),
]
X_CELLS = [
    *("31.01.2024 10:00 CET", "2024-01-31 10:00 Europe/Oslo", "1 März 2024", "2024-W05", "2024Q1"),
    *("2011/12", "202401", "08:10:00", "1.234,5 €", "(14,3)", "44.7 p", "0001-01-01", "9999M12"),
]
TEXTS = [
    *test_rows_that_are_not_data.FRAMED.values(),
    *test_layouts.LAYOUTS.values(),
    *("x;y\n" + f"{cell};1\n" * 3 for cell in X_CELLS * 3),
    "",
]
OPTIONS = [
    *[{}] * 6,
    *({"y": None}, {"group": "x"}, {"cluster": "y", "time": "x"}, {"x": "1", "y": "2"}),
    *({"delimiter": "space"}, {"header_row": 0}, {"header_row": 3}, {"missing": ["1"]}),
    *({"date_format": form} for form in ("dmy", "ymd", "yw", "serial")),
]


def rounds(quick):
    """Seeded by the round's number, so that a failure can be run again alone."""
    started = time.monotonic()
    for number in count():
        if number >= quick and time.monotonic() - started > SECONDS:
            return
        yield random.Random(number)


def mutated(data, chance):
    for _ in range(chance.choice([1, 1, 1, 2, 2, 4, 12])):
        at = chance.randint(0, len(data))
        piece = chance.choice(PIECES).encode() if chance.random() < 0.9 else chance.randbytes(2)
        data = data[:at] + piece + data[at + chance.choice([0, 1, 9, len(piece), len(piece)]) :]
    return data


def odd_table(chance):
    """Regular rows of odd cells, which reach further into the reader than a broken text does."""
    kinds = [chance.sample([*PIECES, *X_CELLS, *["1", "2.5", ""] * 9], 2) for _ in range(3)]
    rows = [map(chance.choice, kinds) for _ in range(chance.randint(1, 12))]
    return "\n".join(map(chance.choice([";", "\t", "  "]).join, ["xyz", *rows])).encode()


def test_any_text_gives_finite_values_or_a_named_refusal(read, listing):
    tables = tried = 0
    seeds = [*(text.encode() for text in TEXTS), gzip.compress(test_formats.CSV, mtime=0)]
    seeds.append(test_formats.zipped({"a": "x,y\n1,2"}))
    for chance in rounds(150):
        data = odd_table(chance) if chance.random() < 0.4 else mutated(chance.choice(seeds), chance)
        options, tried = chance.choice(OPTIONS), tried + 1
        try:
            with suppress(FileError):
                listing(data)
            with suppress(FileError):
                for sample in read(data, **options).samples.values():
                    assert not np.isinf(sample.x).any()
                    assert sample.y is None or not np.isinf(sample.y).any()
                tables += 1
        except Exception as error:
            error.add_note(f"{data!r} {options}")
            raise
    print(f"{tables} of {tried} texts gave a table")
    assert tables > 10


@pytest.mark.parametrize(
    ("converter", "seeds"),
    [
        (parquet, [test_formats.FORMATS["parquet"]]),
        (
            records,
            [text.encode() for text in test_formats.FORMATS.values() if isinstance(text, str)]
            + [json.dumps({"columns": [[1]], "data": [[None, {}]]}).encode()],
        ),
    ],
    ids=["parquet", "records"],
)
def test_a_converter_gives_a_table_or_a_named_refusal(converter, seeds):
    converted = 0
    for chance in rounds(400):
        data = mutated(chance.choice(seeds), chance)
        # The process around a converter turns a MemoryError into a refusal.
        with suppress(FileError, MemoryError):
            table = converter.convert(data, Conversion([], None, ".", 10**6, 10**4))
            converted += bool(table.text.decode() or table.typed)
    assert converted > 5
