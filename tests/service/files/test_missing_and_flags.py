"""Codes for a missing value, and what stands beside a number."""

import numpy as np
import pytest

LEVELS = [51.0, 48.2, 55.9, 42.5, 47.1, 50.3]


@pytest.fixture
def y_of(read):
    def y_of(*cells, **options):
        data = read("x;y\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells)), **options)
        values = [None if np.isnan(value) else value for value in data.samples[None].y]
        return values, [note.code for note in data.notes]

    return y_of


@pytest.mark.parametrize(
    "code",
    [
        *("-999", "-9999", "-99.99", "-999.0", "9999.9", "999.9", "99999", "-99", "-888", "-7999"),
        *("-999.25", "-32768", "9.96921e+36", "-3.4028235e38", "1e20", "-999.900024"),
        *("999", "-1e34", "9.999e20", "-3.4e38", "-2147483648"),
        *(":", ": c", "x", "[x]", "(D)", "*", "/", "\N{HORIZONTAL ELLIPSIS}", "n.d.", "k.A."),
        *("c", "M", "F", "..C", "np", "N/R", "-nan(ind)", "1.#QNAN"),
    ],
)
def test_a_code_is_missing_with_a_warning(y_of, code):
    assert y_of(*LEVELS, code) == ([*LEVELS, None], ["missing_codes"])


@pytest.mark.parametrize("cells", [[*LEVELS, "T"], [*LEVELS, "ND"], ["M", "F", "M", 1]])
def test_a_trace_or_a_column_of_letters_is_not_missing(refusal, cells):
    assert refusal("x;y\n" + "".join(f"1;{cell}\n" for cell in cells)).code == "bad_cell"


def test_the_warning_names_the_code_and_counts_it(read):
    (note,) = read("x,y\n1,5\n2,-999\n3,6\n4,-999\n").notes
    assert note.message.startswith("Row 3, column 'y': '-999'")
    assert "Dropped 2 rows" in note.message


def test_a_negative_code_is_told_by_its_sign_among_larger_numbers(y_of):
    assert y_of(12, 48_000, -999, -9999)[0] == [12, 48_000, None, None]


@pytest.mark.parametrize(
    "values",
    [
        [12, 640, 999, 1_500],
        [310, 880, 999, 999],
        [-850, -999, 40],
        [99.1, 99.3, 99.9, 99.9],
        [49, 99, 199, 999, 999],
        [9.99, 19.99, 29.99, 99.99, 99.99],
        [-9, -9, -7, 3],
        [0, 0, 99, 99],
        [750, 7_900, 100_000, 100_000],
        [1, 2, 3, 9, 9],
        [-1, -1, 0, 1, 1],
        [-1, -1, -0.5, 30],
        [1e3, 1e15, 1e21, 1e30],
    ],
)
def test_real_nines_stay_without_a_warning(y_of, values):
    assert y_of(*values) == (values, [])


@pytest.mark.parametrize("values", [[18, 45, 171, 999], [18, 45, 71, 99, 99], [-1, 45, -1, 7]])
def test_a_code_in_doubt_stays_with_a_warning(y_of, values):
    assert y_of(*values) == (values, ["possible_missing_code"])


def test_a_code_that_a_total_hid_is_named_too(read):
    data = read("x,y\n" + "".join(f"{x},{x}\n" for x in range(1, 7)) + "7,9999\n28,10020\n")
    assert [note.code for note in data.notes] == ["rows_skipped", "missing_codes"]


def test_codes_can_be_kept(y_of):
    assert y_of(1, 2, -999, keep=["codes"]) == ([1, 2, -999], [])


def test_a_listed_number_is_missing_however_it_is_written(y_of):
    assert y_of("1,5", "-1", "-1,00", missing=["-1.0"]) == ([1.5, None, None], [])


@pytest.mark.parametrize(
    "flag",
    [
        *(" p", "e", " bep", "*", " **", " (p)", "[r]", " [note 3]", "E", "†", " 1)", "¹⁾", "#"),
        *("¹", " p, e", " z", " est.", " (vorläufig)"),
    ],
)
def test_a_number_is_read_without_its_flag(y_of, flag):
    assert y_of("1,5", f"2,5{flag}") == ([1.5, 2.5], ["flags_ignored"])


@pytest.mark.parametrize("cell", ["p 2,5", "*2,5", "[2,5]"])
def test_a_flag_may_stand_before_its_number(y_of, cell):
    assert y_of("1,5", cell) == ([1.5, 2.5], ["flags_ignored"])


def test_a_flagged_year_or_period_is_read(pairs):
    assert pairs("x,y\n2018,1\n2019 p,2 e\n")[0] == [(2018, 1), (2019, 2)]
    assert pairs("x,y\n1970Q1,1\n1970Q2*,2\n")[0] == [(0, 1), (90, 2)]


def test_a_unit_that_every_cell_has_is_set_aside(y_of):
    assert y_of("1.5 °C", "-2 °C") == ([1.5, -2], ["flags_ignored"])


@pytest.mark.parametrize(
    "cells",
    [("900", "5k"), ("900", "2 M"), ("9", "1bn"), ("500 g", "2 kg"), ("5 s", "3 d"), ("9", "10²")],
)
def test_letters_that_change_a_numbers_size_are_refused(refusal, cells):
    assert refusal("x,y\n1,{}\n2,{}\n".format(*cells)).code == "bad_cell"


def test_a_detection_limit_is_not_a_value(refusal):
    assert "'<0.5' is a limit" in refusal("x,y\n1,2\n2,<0.5\n").message


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["12,3", "(14,3)", "15"], [12.3, 14.3, 15]),
        (["-4", "(3)", "5"], [-4, 3, 5]),
        (["120", "(300)", "4500"], [120, -300, 4500]),
        (["900", "(50)", "1100"], [900, -50, 1100]),
    ],
)
def test_the_column_decides_what_brackets_mean_and_says_so(y_of, cells, values):
    assert y_of(*cells) == (values, ["brackets_assumed"])


def test_brackets_mean_what_the_option_says(y_of):
    assert y_of(12, "(14)", 15, brackets="negative") == ([12, -14, 15], [])
    assert y_of(120, "(300)", 4500, brackets="flag") == ([120, 300, 4500], [])
