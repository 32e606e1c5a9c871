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
        (["5.29D+01", "5.47D+01"], [52.9, 54.7]),
        (['=""7""', "3"], [7, 3]),
        (["12.5-", "3"], [-12.5, 3]),
        (["12,5 €", "3 €"], [12.5, 3]),
        (["12.3%", "5 %"], [0.123, 0.05]),
        (["\uff11\uff12.5", "3"], [12.5, 3]),
    ],
)
def test_a_spelled_number_has_its_value(read, cells, numbers):
    data = read(column(*cells))
    assert (x_of(data), data.notes) == (numbers, [])


@pytest.mark.parametrize("cell", ["20-Jan", "2021-064 14:30", "2021-03-05 14:30 Eastern Time"])
def test_a_date_in_an_unknown_form_is_called_one(refusal, cell):
    assert "looks like a date" in refusal(column(cell)).message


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


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("cell", ["1.120", "1.123", "1,123"])
def test_groups_beside_bare_hundreds_are_thousands(read, cell, delimiter):
    data = read(column(cell, "963", delimiter=delimiter))
    assert x_of(data) == [int(cell[0] + cell[2:]), 963]
    assert [note.code for note in data.notes] == ["decimal_mark_assumed"]


@pytest.mark.parametrize("cells", [["1.120", "2"], ["1.123", "130", "455.321"], ["1.12", "963"]])
def test_decimals_beside_whole_numbers_stay_decimals(read, cells):
    data = read(column(*cells, delimiter=","))
    assert (x_of(data), data.notes) == (list(map(float, cells)), [])


SPELLINGS = {
    "1958-03-29": [
        *("1958-03-29", "1958/3/29", "29/03/1958", "3/29/1958", "29.03.1958", "29-03-1958"),
        *("29 Mar 1958", "29-MAR-1958", "29MAR1958", "29th March 1958", "March 29, 1958"),
        *("Sat, 29 Mar 1958", "Saturday, March 29, 1958", "1958-Mar-29", "19580329"),
        *("1958年3月29日", "29. März 1958", "Samstag, 29. Mrz. 1958", "samedi 29 mars 1958"),
        *("29 de marzo de 1958", "29 maart 1958", "29 marca 1958", "29. maaliskuuta 1958"),
        *("1958. március 29.", "29 марта 1958", "1958-W13-6", "1958M03D29", "1958-03-28 24:00"),
    ],
    "2024-07-01": [
        *("2024-07", "2024/7", "07/2024", "Jul 2024", "July-2024", "2024 JUL", "juil. 2024"),
        *("Juli 2024", "luglio 2024", "julho de 2024", "lipiec 2024", "2024M07", "2024-M7"),
        *("2024MM07", "2024-Q3", "2024Q3", "Q3 2024", "3Q2024", "2024K3", "2024-T3", "2024KW03"),
        *("3. Quartal 2024", "3e trimestre 2024", "2024 3e kwartaal", "2024-S2", "H2 2024"),
        *("2024-W27", "2024W27", "KW 27 2024", "2024U27", "2024-S27", "Week 27, 2024"),
    ],
    "2019-12-30": ["2020-W01"],
    "2020-12-28": ["2020-W53"],
    "2024-01-31T15:04": ["202401311504", "20240131T150400", "31/01/2024 15h04"],
    "2024-01-31T15:04:05.25": ["2024-01-31 15:04:05.25", "1/31/2024 3:04:05.25 PM"],
    "2024-01-31T00:30": ["31.01.2024 0:30", "Jan 31, 2024 12:30 am"],
    "2024-01-31T10:00Z": [
        *("2024-01-31T10:00:00Z", "2024-01-31T15:30:00+05:30", "2024-01-31 10:00:00 UTC"),
        *("31/01/2024 05:00 -0500", "2024-01-31 11:00:00 CET", "31.01.2024 12:00 MESZ"),
        *("1/31/2024 5:00 AM EST", "2024-01-31 11:00 GMT+1", "Wed Jan 31 11:00:00 CET 2024"),
        *("2024-01-31 11:00 Europe/Berlin", "2024-01-31T11:00+01:00[Europe/Paris]"),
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


@pytest.mark.parametrize("form", ["{}/{:02}", "{}-{:02}", "{}/20{:02}", "FY{}\N{EN DASH}{:02}"])
def test_seasons_are_their_first_years(read, form):
    data = read(column(*(form.format(2000 + year, year + 1) for year in range(9, 12))))
    assert (x_of(data), data.notes) == ([2009, 2010, 2011], [])


def test_one_cell_that_is_no_season_makes_them_months(read):
    assert x_of(read(column("2011/11", "2011/12"))) == days("2011-11-01", "2011-12-01")


@pytest.mark.parametrize(
    ("cells", "last", "codes"),
    [
        ("202309 202310 202311 202312 202401 202402", "2024-02-01", []),
        ("202401 202402 202403 202404 202405 202406", "2024-06-01", ["dates_assumed"]),
        ("202349 202350 202351 202352 202401 202402", "2024-01-08", ["dates_assumed"]),
        ("2024-10 2024-11 2024-12 2024-13 2024-14", "2024-04-01", ["dates_assumed"]),
        ("10.2023 11.2023 12.2023 01.2024 02.2024", "2024-02-01", ["dates_assumed"]),
        ("2023-10 2023-11 2023-12 2024-01 2024-02", "2024-02-01", []),
        ("2023:10 2023:11 2023:12 2024:01 2024:02", "2024-02-01", ["dates_assumed"]),
        ("2023-2 2023-3 2023-4 2024-1 2024-2", "2024-04-01", ["dates_assumed"]),
        ("2023.2 2023.3 2023.4 2024.1 2024.2", "2024-04-01", ["dates_assumed"]),
        ("20231 20232 20233 20234 20241 20242", "2024-04-01", ["dates_assumed"]),
        ("2023.09 2023.10 2023.11 2023.12 2024.01 2024.02", "2024-02-01", ["dates_assumed"]),
    ],
)
def test_the_column_tells_which_period_its_digits_are(read, cells, last, codes):
    data = read(column(*cells.split()))
    assert (x_of(data)[-1:], [note.code for note in data.notes]) == (days(last), codes)


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        *((cell, "2015-07-01") for cell in ("2015 III", "III trimestre 2015", "Jul-Sep 2015")),
        ("22.02.2021 klo 15.04", "2021-02-22T15:04"),
        ("February 22, 2021 at 3 PM", "2021-02-22T15:00"),
        ("Mon Feb 22 2021 16:04:00 GMT+0100 (Central European Standard Time)", "2021-02-22T15:04"),
    ],
)
def test_quarters_and_times_may_be_spelled_in_words(read, cell, moment):
    assert x_of(read(f"x;y\n{cell};1\n")) == days(moment)


def test_a_column_tells_its_own_thousands_before_another_does(pairs):
    rows, codes = pairs("x;y\n0.5;870\n1.5;1.150\n")
    assert (rows, codes) == ([(0.5, 870), (1.5, 1150)], ["decimal_mark_assumed"])


def test_digits_are_the_period_that_the_option_names(read):
    assert x_of(read(column("202402"), date_format="ym")) == days("2024-02-01")
    assert x_of(read(column("202402"), date_format="yw")) == days("2024-01-08")


def test_six_digits_that_are_no_periods_stay_numbers(read):
    numbers = [195000, 201005, 202401, 199900, 200012, 210001]
    data = read(column(*numbers))
    assert (x_of(data), data.notes) == (numbers, [])


def test_months_without_a_year_are_their_numbers(read):
    assert x_of(read(column("janv.", "Février", "déc."))) == [1, 2, 12]


def test_times_of_day_are_hours(read):
    data = read(column("08:30", "8:30:36", "12:15 AM", "3:00 p.m.", "18h45", "24:00"))
    assert (x_of(data), data.notes) == ([8.5, 8.51, 0.25, 15, 18.75, 24], [])


def test_summer_time_is_an_hour_ahead(read):
    x = x_of(read(column("2024-03-31 01:00:00 CET", "2024-03-31 03:00:00 CEST", "2024-04-01 CEST")))
    assert x == days("2024-03-31T00:00Z", "2024-03-31T01:00Z", "2024-03-31T22:00Z")


def test_a_zone_that_stands_for_several_leaves_the_clock_time(read):
    data = read(column("2024-01-31 10:00 IST"))
    assert (x_of(data), data.notes[0].code) == (days("2024-01-31T10:00"), "zone_ignored")


def test_the_other_months_tell_the_language(read, refusal):
    assert x_of(read(column("listopad 2020", "styczeń 2021")))[:1] == days("2020-11-01")
    assert x_of(read(column("listopad 2020", "siječanj 2021")))[:1] == days("2020-10-01")
    assert refusal(column("listopad 2020")).code == "bad_cell"


@pytest.mark.parametrize(
    ("cells", "fault"),
    [(["2021-W52", "2021-W53"], "is not a real date"), (["2021M12", "2021Q4"], "is a quarter")],
)
def test_a_period_that_does_not_belong_is_named(refusal, cells, fault):
    assert f"{cells[1]!r} {fault}" in refusal(column(*cells)).message


@pytest.mark.parametrize(("cell", "form"), [("2024-03-30", "a date"), ("1:23:45", "a time")])
def test_dates_as_y_are_called_that(refusal, cell, form):
    assert f"{cell!r} is {form}, and only x" in refusal(f"x,y\n1,{cell}\n").message
