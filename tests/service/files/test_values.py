"""Numbers and dates in their usual spellings, and what happens when one is in doubt."""

import pytest

from engine.data.dates import parse_days


def column(*cells, delimiter=";"):
    return f"x{delimiter}y\n" + "".join(f'"{cell}"{delimiter}1\n' for cell in cells)


def x_of(data):
    return data.samples[None].x[:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0.123", "1.234"], [0.123, 1.234]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["\u22121,5", "+2,5E-3", ",5"], [-1.5, 0.0025, 0.5]),
        (["$1,234.50", "-$5", "($7.25)"], [1234.5, -5, -7.25]),
        (["12.5-", "3"], [-12.5, 3]),
        (["12,5 €", "3 €"], [12.5, 3]),
        (["12.3%", "5 %"], [0.123, 0.05]),
        (["\uff11\uff12.5", "3"], [12.5, 3]),
    ],
)
def test_a_spelled_number_has_its_value(read, cells, numbers):
    data = read(column(*cells))
    assert (x_of(data), data.notes) == (numbers, [])


def test_one_column_of_decimal_commas_is_not_two_columns(read):
    assert x_of(read("x\n1,5\n2,25\n3\n", y=None)) == [1.5, 2.25, 3]


def test_another_column_settles_the_decimal_mark(read):
    assert x_of(read("x;y\n1.234;0,5\n")) == [1234]
    assert x_of(read("x;y\n1.234;0.5\n")) == [1.234]


@pytest.mark.parametrize(("cell", "delimiter"), [("1.234", ";"), ("1,234", "\t")])
def test_a_number_that_reads_two_ways_is_refused_until_decimal_is_set(
    read, refusal, cell, delimiter
):
    content = column(cell, delimiter=delimiter)
    error = refusal(content)
    assert error.code == "ambiguous_number"
    assert "Set decimal" in error.message
    readings = [x_of(read(content, decimal=mark))[0] for mark in ("point", "comma")]
    assert sorted(readings) == [1.234, 1234]


@pytest.mark.parametrize(
    ("cell", "delimiter", "number"),
    [("1,234", ",", 1234), ("1,234", ";", 1.234), ("1.234", "\t", 1.234)],
)
def test_a_reading_by_custom_comes_with_a_warning(read, cell, delimiter, number):
    data = read(column(cell, delimiter=delimiter))
    assert x_of(data) == [number]
    assert [note.code for note in data.notes] == ["decimal_mark_assumed"]


def test_padded_groups_beside_bare_hundreds_are_thousands(read):
    data = read(column("1.120", "963"))
    assert x_of(data) == [1120, 963]
    assert [note.code for note in data.notes] == ["decimal_mark_assumed"]


SPELLINGS = {
    "1958-03-29": [
        *("1958-03-29", "1958/3/29", "29/03/1958", "3/29/1958", "29.03.1958", "29-03-1958"),
        *("29 Mar 1958", "29-MAR-1958", "29MAR1958", "29th March 1958", "March 29, 1958"),
        *("Sat, 29 Mar 1958", "Saturday, March 29, 1958", "1958-Mar-29", "19580329"),
        "1958年3月29日",
    ],
    "2024-07-01": ["2024-07", "2024/7", "07/2024", "Jul 2024", "July-2024", "2024-Q3", "2024M07"],
    "2024-01-31T15:04:05.25": ["2024-01-31 15:04:05.25", "1/31/2024 3:04:05.25 PM"],
    "2024-01-31T00:30": ["31.01.2024 0:30", "Jan 31, 2024 12:30 am"],
    "2024-01-31T10:00Z": [
        *("2024-01-31T10:00:00Z", "2024-01-31T15:30:00+05:30", "2024-01-31 10:00:00 UTC"),
        "31/01/2024 05:00 -0500",
    ],
}


@pytest.mark.parametrize(
    ("cell", "iso"), [(cell, iso) for iso, cells in SPELLINGS.items() for cell in cells]
)
def test_a_spelled_date_is_exactly_its_iso_form_in_a_request(read, cell, iso):
    data = read(column(cell))
    days, zoned = parse_days(iso)
    assert (x_of(data), data.notes) == ([days], [])
    assert data.samples[None].axis == ("utc" if zoned else "datetime")


def days(*dates):
    return [parse_days(date)[0] for date in dates]


def test_one_telling_date_settles_the_whole_column(read):
    assert x_of(read(column("03/04/2020", "13/04/2020"))) == days("2020-04-03", "2020-04-13")
    assert x_of(read(column("03/04/2020", "04/13/2020"))) == days("2020-03-04", "2020-04-13")


def test_dates_that_read_two_ways_are_refused_until_date_format_is_set(read, refusal):
    content = column("01/01/2020", "03/04/2020")
    error = refusal(content)
    assert error.code == "ambiguous_date"
    assert error.message.startswith("Row 3, column 'x': '03/04/2020'")
    assert "Set date_format" in error.message
    assert x_of(read(content, date_format="dmy"))[1:] == days("2020-04-03")
    assert x_of(read(content, date_format="mdy"))[1:] == days("2020-03-04")


def test_two_digit_years_follow_spreadsheets_with_a_warning(read):
    data = read(column("29/03/58", "31-Jan-01"))
    assert x_of(data) == days("1958-03-29", "2001-01-31")
    assert [note.code for note in data.notes] == ["century_assumed"]
    assert x_of(read(column("24/01/31"), date_format="ymd")) == days("2024-01-31")


def test_serial_dates_are_converted_only_when_asked(read):
    content = "Date,y\n21273,1\n45322.5,2\n"
    unasked = read(content, "date")
    assert x_of(unasked) == [21273, 45322.5]
    assert [note.code for note in unasked.notes] == ["dates_as_numbers"]
    asked = read(content, "date", date_format="serial")
    assert x_of(asked) == days("1958-03-29", "2024-01-31T12:00")


def test_years_and_long_numbers_stay_numbers(read):
    assert x_of(read(column("1871", "1872"))) == [1871, 1872]
    assert x_of(read(column("20240131", "20240132"))) == [20240131, 20240132]
    assert x_of(read(column("20240131"), date_format="none")) == [20240131]


@pytest.mark.parametrize(
    ("last", "fault"),
    [
        ("30/02/2020", "is not a real date"),
        ("14/01/2020 25:00", "is not a real date"),
        ("01/15/2020", "the other way round from row 2"),
        ("43845", "is not a date"),
        ("2020-01-15T10:00Z", "has a time zone"),
    ],
)
def test_a_bad_date_is_named(refusal, last, fault):
    message = refusal(column("13/01/2020", "14/01/2020", last)).message
    assert message.startswith(f"Row 4, column 'x': {last!r}")
    assert fault in message
