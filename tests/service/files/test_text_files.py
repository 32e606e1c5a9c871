"""Text files as people save them give the numbers of the clean file."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from service.files.options import FileLimits

ENGEL_PATH = Path(__file__).parents[3] / "examples" / "engel.csv"
ENGEL = ENGEL_PATH.read_text()
HEADER, BODY = ENGEL.split("\n", 1)
GERMAN = ENGEL.replace(",", ";").replace(".", ",")
LIMITS = FileLimits(rows=1000, groups=3, unpacked_bytes=1)

SAME_DATA = {
    "byte-order mark": ENGEL.encode("utf-8-sig"),
    "utf-16": ENGEL.encode("utf-16"),
    "utf-16 without a mark": ENGEL.encode("utf-16-be"),
    "utf-32": ENGEL.encode("utf-32"),
    "unicode text": ENGEL.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": f"Ménages belges\n{ENGEL}".encode("cp1252"),
    "old mac line ends": ENGEL.replace("\n", "\r"),
    "doubled line ends": ENGEL.replace("\n", "\r\r\n"),
    "no final line end": ENGEL.strip(),
    "decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', ENGEL),
    "thousands commas": re.sub(r"(\d)(\d{3}\.\d+)", r'"\1,\2"', ENGEL),
    "thousands points": re.sub(r"(\d)(\d{3},)", r"\1.\2", GERMAN),
    "thousands spaces": re.sub(r"(\d)(\d{3},)", "\\1\u00a0\\2", GERMAN).encode("cp1252"),
    "pipes": ENGEL.replace(",", "|"),
    "sep line": f"sep=;\n{GERMAN}",
    "titles": f"Households, Belgium\nExported,2024-01-31\n\n{ENGEL}",
    "title that repeats a name": f"income,food_spending\nin francs\n{ENGEL}",
    "empty rows": ENGEL.replace("\n", "\n\n,\n  \n"),
    "names retyped": f" INCOME ,Food  Spending\n{BODY}",
    "spaces before quotes": re.sub(r",(.*)", r', "\1"', ENGEL),
    "trailing separators": ENGEL.replace("\n", ",,\n"),
    "separators after the data only": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "remarks left off": f"{HEADER},remark\n{BODY}",
    "remarks over two lines": ENGEL.replace("\n", ',"see\nabove"\n'),
}


@pytest.mark.parametrize("form", SAME_DATA)
def test_an_ordinary_form_gives_the_clean_numbers_without_a_warning(read, form):
    data = read(SAME_DATA[form], "income", "food_spending")
    sample = data.samples[None]
    clean = np.loadtxt(ENGEL_PATH, delimiter=",", skiprows=1)
    np.testing.assert_array_equal(np.column_stack([sample.x, sample.y]), clean)
    assert data.notes == []


@pytest.mark.parametrize("form", sorted(set(SAME_DATA) - {"names retyped"}))
def test_columns_are_listed_without_knowing_their_names(listing, form):
    types = [(column.name, column.type) for column in listing(SAME_DATA[form]).columns]
    assert types[:2] == [("income", "number"), ("food_spending", "number")]


def test_a_category_called_total_is_data(read):
    data = read("g,x,y\na,1,2\nTotal,3,4\nTotal,5,6\n", group="g")
    assert data.samples["Total"].y.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("content", "place"),
    [
        ("x,y\n1,about 2\n3,4\n", "Row 2, column 'y': 'about 2'"),
        ("Title\n\nx,y\n1,2\n\n3,#DIV/0!\n", "Row 6, column 'y': '#DIV/0!'"),
        ("x,y\n1,2\n3,inf\n", "Row 3, column 'y': 'inf'"),
        ("x,y\n1,2\n1e999,4\n", "Row 3, column 'x': '1e999'"),
        ("x,y\n1,2\n3,4\noops,5\n", "Row 4, column 'x': 'oops'"),
        ("sep=;\nx;y\n1;2,5\n2;3,5\n3;4.5\n", "Row 5, column 'y': '4.5'"),
        ("x,y\n1,2\n2,10²\n", "Row 3, column 'y': '10²'"),
        ("x,y\n1,$2\n2,€3\n", "Row 3, column 'y': '€3'"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(refusal, content, place):
    error = refusal(content)
    assert (error.code, error.message[: len(place)]) == ("bad_cell", place)


def test_rows_keep_their_numbers_across_regular_and_irregular_blocks(read, refusal):
    rows = [f'{i},{i / 2},"{"remark " * 5}"' for i in range(30_000)]
    rows[9_000] = ""
    rows[12_000:20_000] = [f'{i},{i / 2},"two\nlines{" " * 30}"' for i in range(12_000, 20_000)]
    sample = read("\n".join(["x,y,remark", *rows])).samples[None]
    np.testing.assert_array_equal(sample.x[:, 0], np.delete(np.arange(30_000), 9_000))
    rows[29_000] = "1,oops,"
    assert refusal("\n".join(["x,y,remark", *rows])).message.startswith("Row 29002, column 'y'")


@pytest.mark.parametrize("rows_above", [1, 2_000])
def test_an_unclosed_quote_does_not_swallow_rows(refusal, rows_above):
    error = refusal("x,y,note\n" + "1,2,a\n" * rows_above + '3,4,"5 inch\n5,6,b\n')
    assert error.message.startswith(f"Row {rows_above + 2} opens a quotation mark")


def test_an_unquoted_thousands_comma_is_not_read_as_two_cells(refusal):
    assert refusal("x,y\n1,200\n2,1,300\n3,400\n").message.startswith("Row 3 has 3 cells")


def test_missing_words_become_missing_values_and_are_not_dropped_here(read):
    words = ["", "NA", "n/a", "NaN", "null", "#N/A", "-", ".", "-999"]
    content = "x,y\n0,5\n" + "".join(f"1,{word}\n" for word in words)
    y = read(content, missing=["-999"]).samples[None].y
    assert np.isnan(y).tolist() == [False] + [True] * len(words)


def test_an_unknown_column_lists_those_there_are(refusal):
    error = refusal(f"A title\n{GERMAN}", "income", "food")
    assert error.message == (
        "The file has no column 'food'. The columns, in row 2, are 'income', 'food_spending'."
    )


def test_names_that_differ_only_in_case_need_an_exact_match(read, refusal):
    assert read("x,Y,y\n1,2,3\n").samples[None].y.tolist() == [3]
    assert refusal("x,y,y\n1,2,3\n").code == "ambiguous_column"


def test_a_file_without_a_header_has_numbered_columns(read, refusal):
    assert read("1,2\n3,4\n", "1", "2").samples[None].y.tolist() == [2, 4]
    assert "called '1', '2'" in refusal("1,2\n3,4\n").message


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Größe", "cp1252"), ("Größe", "mac_roman"), ("Доход", "cp1251"), ("収入", "cp932")],
)
def test_a_wanted_name_tells_the_code_page(read, name, encoding):
    data = read(f"{name},y,g\n1,2,{name}\n".encode(encoding), name, group="g")
    assert (list(data.samples), data.notes) == ([name], [])


def test_a_guessed_code_page_is_reported_where_it_shows(read):
    content = "x,y,g\n1,2,Łódź\n".encode("cp1250")
    assert [note.code for note in read(content, group="g").notes] == ["encoding_assumed"]
    assert list(read(content, group="g", encoding="cp1250").samples) == ["Łódź"]


def test_groups_that_differ_only_in_spelling_stay_apart_with_a_warning(read):
    data = read("g,x,y\nNorth,1,2\nnorth,3,4\n", group="g")
    assert list(data.samples) == ["North", "north"]
    assert [note.code for note in data.notes] == ["similar_groups"]


def test_groups_keep_their_order_and_every_row(read):
    samples = read("g,x,y\nNA,1,2\nb,3,4\n,5,6\nNA ,7,8\n", group="g").samples
    assert [(label, sample.y.tolist()) for label, sample in samples.items()] == [
        ("NA", [2, 8]),
        ("b", [4]),
        ("(blank)", [6]),
    ]


@pytest.mark.parametrize(
    ("content", "options", "code"),
    [
        ("", {}, "empty_file"),
        ("\n,\n", {}, "empty_file"),
        ("x,y\n", {}, "empty_file"),
        ("x,y\n1,\n2,NA\n", {}, "empty_column"),
        (bytes(range(256)), {}, "unreadable_file"),
        ("x,y\n" + "1" * 2_000_000, {}, "unreadable_file"),
        ("x,y\n1,2\n", {"encoding": "zip"}, "wrong_encoding"),
        ("x,y\n1,é\n", {"encoding": "ascii"}, "wrong_encoding"),
        ("x,y\n" + "1,2\n" * 1001, {}, "too_many_rows"),
        ("x,y\n" + "1,2\n" * 4 + "2,2\n3,2\n4,2\n", {"group": "x"}, "too_many_groups"),
        ("x,y,w\n1,2,-1\n", {"weights": "w"}, "bad_cell"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_an_unusable_file_is_refused_with_its_cause(refusal, content, options, code):
    assert refusal(content, limits=LIMITS, **options).code == code


PROPERTY = settings(
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@PROPERTY
@given(st.lists(st.tuples(FINITE, FINITE, st.text('a,;" \n', max_size=5)), min_size=1, max_size=9))
def test_whatever_the_csv_module_writes_comes_back_exactly(read, tmp_path, rows):
    with (tmp_path / "data.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("x", "y", "remark"), *rows])
    sample = read((tmp_path / "data.csv").read_bytes(), keep=["codes"]).samples[None]
    assert list(zip(sample.x[:, 0], sample.y, strict=True)) == [row[:2] for row in rows]
