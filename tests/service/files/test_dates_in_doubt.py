"""Dates whose reading takes a language, a place or the order of the rows."""

import zoneinfo
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from babel.dates import format_date

from engine.data.dates import parse_days
from service.files.time_zones import find_zone, offsets_of_clock_times, offsets_of_instants
from service.files.values.month_names import _LANGUAGES

SPRING = [date(2022, 3, 20) + timedelta(days) for days in range(20)]
YEAR_AND_MORE = [date(2019, 1, 1) + timedelta(days) for days in range(400)]
MID_MONTHS = [date(year, month, 15) for year in range(2019, 2023) for month in range(1, 13)]


def days_of(dates):
    return [parse_days(day.isoformat())[0] for day in dates]


def table(cells):
    return "x,y\n" + "".join(f'"{cell}",1\n' for cell in cells)


@pytest.mark.parametrize("language", _LANGUAGES)
def test_a_date_is_read_as_each_language_writes_it_out(read, language):
    dates = [date(2021, month, 12 + month) for month in range(1, 13)]
    for length in ("medium", "long", "full"):
        content = table(format_date(day, length, language) for day in dates)
        assert read(content).samples[None].x[:, 0].tolist() == days_of(dates)


@pytest.mark.parametrize(
    ("dates", "form"),
    [
        (SPRING, "%y.%m.%d"),
        (SPRING[::-1] * 2, "%y/%m/%d"),
        (SPRING, "%d.%m.%y"),
        (SPRING[::2] + SPRING[1::2], "%d.%m.%y"),
        ([date(year, 12, 31) for year in range(2001, 2020)], "%d.%m.%y"),
        (np.random.default_rng(0).permutation(MID_MONTHS), "%d.%m.%y"),
        (MID_MONTHS, "%y.%m.%d"),
        (sorted(YEAR_AND_MORE, key=lambda day: day.strftime("%d.%m.%y")), "%d.%m.%y"),
    ],
)
def test_a_year_of_two_digits_stands_where_the_dates_order_and_spacing_put_it(read, dates, form):
    content = table(day.strftime(form) for day in dates)
    assert read(content).samples[None].x[:, 0].tolist() == days_of(dates)


@pytest.mark.parametrize("dates", [SPRING[:9], np.random.default_rng(0).permutation(SPRING)])
def test_a_year_that_may_come_first_is_asked_about(refusal, dates):
    error = refusal(table(day.strftime("%y.%m.%d") for day in dates))
    assert (error.code, "Set date_format to ymd" in error.message) == ("ambiguous_date", True)


@pytest.mark.parametrize("place", ["US/Eastern", "Australia/Lord_Howe"])
def test_a_places_offsets_are_zoneinfos_through_its_clock_changes(place):
    zone, seconds = zoneinfo.ZoneInfo(place), np.arange(1.704e9, 1.736e9, 1_700)
    clocks = [datetime(1970, 1, 1) + timedelta(seconds=second) for second in seconds]
    assert offsets_of_clock_times(find_zone(place.lower()), seconds).tolist() == [
        zone.utcoffset(clock).total_seconds() for clock in clocks
    ]
    assert offsets_of_instants(zone, seconds).tolist() == [
        datetime.fromtimestamp(second, zone).utcoffset().total_seconds() for second in seconds
    ]
