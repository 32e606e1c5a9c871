import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.designs.terms import SEASONAL, THRESHOLDS
from engine.data.calendar import phase_in
from engine.errors import DataError, OptionError
from tests.engine.bands import array, assert_sound, codes, example
from tests.engine.with_terms import band, simulated

MONTHS = np.arange("2001-01", "2013-01", dtype="datetime64[M]").astype("datetime64[D]")
STEP = np.arange(144.0)
NOISE = np.random.default_rng(0).normal(size=144)
MONTHLY = STEP / 50 + (STEP % 12 == 11) + 0.1 * NOISE


def days(*dates):
    return np.array(dates, "datetime64[D]").astype(float)


def test_a_date_has_one_phase_in_leap_years_and_in_others():
    dates = days("2023-03-01", "2024-03-01", "2024-02-29", "2023-02-28", "2024-12-31", "1969-01-01")
    assert phase_in("year", dates).tolist() == [59, 59, 58, 58, 364, 0]
    assert phase_in("week", days("2024-01-01", "1969-12-28")).tolist() == [0, 6]


def test_a_december_spike_is_taken_out_of_the_trend():
    found = band(MONTHS, MONTHLY, season=["year"])
    (season,) = found.seasons
    assert (season.period, season.contrast, season.x[:3]) == ("year", "difference", [0, 31, 59])
    assert_allclose(season.estimate, np.eye(12)[11] - 1 / 12, atol=0.08)
    assert abs(np.mean(season.estimate)) < 1e-9
    # Each month's mean of twelve rows, against the mean of all.
    assert_allclose(array(season.upper) - season.estimate, 2 * 0.1 * np.sqrt(11) / 12, rtol=0.3)
    assert_allclose(found.estimate, np.linspace(0, 143, 201) / 50 + 1 / 12, atol=0.08)
    assert not codes(found)


def test_a_season_of_counts_is_a_ratio_and_closed_days_do_not_spoil_it():
    rng, day = np.random.default_rng(1), np.arange(280)
    found = band(day, rng.poisson(50 * (day % 7 < 5)), season=[7], outcome="count")
    (season,) = found.seasons
    assert season.contrast == "ratio"
    assert_allclose(season.estimate, [1.4] * 5 + [0, 0], atol=0.07)
    assert_allclose(found.estimate, 250 / 7, rtol=0.07)
    assert max(season.upper[5:]) < 0.1
    assert max(array(season.upper[:5]) - season.lower[:5]) < 0.2


def test_a_day_follows_the_clock_and_a_week_is_what_it_leaves():
    rng, utc = np.random.default_rng(2), 19_800 + np.arange(24 * 35) / 24
    clock = utc + (utc > 19_815) / 24
    nine, weekend = np.rint(clock % 1 * 24) == 9, phase_in("week", clock + 1e-9) >= 5
    y = 2.0 * nine - weekend + 0.1 * rng.normal(size=len(utc))
    week, day = band(utc, y, axis="utc", clock=clock, season=["week", "day"]).seasons
    assert_allclose(day.estimate, 2 * (np.eye(24)[9] - 1 / 24), atol=0.1)
    assert_allclose(
        array(week.estimate)[[12, 60, 132, 156]], np.array([2, 2, -5, -5]) / 7, atol=0.12
    )


@pytest.mark.parametrize("name", ["18 years by month", "8 years by week", "counts by day"])
def test_the_trend_and_the_season_are_covered(name):
    score, results, design = simulated(SEASONAL, name, 8)
    seasons = [result.seasons[0] for result in results]
    truth = design.season(np.array(seasons[0].x))
    assert score.mean >= 0.9
    assert np.mean([(each.lower <= truth) & (truth <= each.upper) for each in seasons]) >= 0.88


def test_a_season_that_grows_with_the_level_advises_counts():
    y = np.exp(STEP / 70 + 0.3 * np.sin(STEP * np.pi / 6) + 0.03 * NOISE)
    (warning,) = (w for w in band(STEP, y, season=[12]).warnings if w.code == "season_grows")
    assert not codes(band(STEP, y, season=[12], **warning.remedy))


@pytest.mark.parametrize(
    ("rows", "season", "code"),
    [(23, ["year"], "too_few_cycles"), (144, ["day"], "season_not_seen")],
)
def test_a_season_that_the_rows_cannot_show_fails(rows, season, code):
    with pytest.raises(DataError) as failure:
        band(MONTHS[:rows], MONTHLY[:rows], season=season)
    assert failure.value.code == code


def test_two_whole_years_are_enough():
    assert_sound(band(MONTHS[:24], MONTHLY[:24], season=["year"]))


def test_the_niles_fall_is_a_jump():
    found = band(*example("nile"), breaks=[1899], at=[1898.999999, 1899])
    (jump,) = found.jumps
    # The means on either side differ by 248.
    assert jump.lower < -248 < jump.upper < 0
    assert jump.estimate == pytest.approx(found.estimate[1] - found.estimate[0], abs=0.01)


def test_a_row_at_a_break_lies_to_its_right_and_slopes_may_change():
    y = np.where(STEP >= 60, 5 - STEP / 20, STEP / 10) + 0.01 * NOISE
    found = band(MONTHS, y, breaks=["2006-01-01"])
    assert found.jumps[0].x == "2006-01-01"
    assert found.jumps[0].estimate == pytest.approx(-4, abs=0.03)
    slopes = band(STEP, y, breaks=[60], derivative=1, at=[58, 62])
    assert_allclose(slopes.estimate, [0.1, -0.05], atol=0.005)
    assert slopes.jumps[0].estimate == pytest.approx(-4, abs=0.03)


@pytest.mark.parametrize("name", ["opposite bends", "60 clusters", "yes or no"])
def test_a_jump_is_covered(name):
    score, results, design = simulated(THRESHOLDS, name, 10)
    assert score.mean >= 0.9
    assert sum(r.jumps[0].lower <= design.jump <= r.jumps[0].upper for r in results) >= 8


def test_with_groups_the_jump_is_of_their_difference():
    rng = np.random.default_rng(3)
    x, treated = rng.uniform(-1, 1, 2000), rng.random(2000) < 0.5
    y = x + (x > 0) * (1 + 0.5 * treated) + 0.1 * rng.normal(size=2000)
    (jump,) = band(x, y, compare=treated, breaks=[0]).jumps
    assert 0.35 < jump.lower < 0.5 < jump.upper < 0.65


def test_too_few_rows_on_a_side_names_the_break():
    with pytest.raises(DataError, match="break at 141"):
        band(STEP, MONTHLY, breaks=[60, 141])


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"breaks": [200]}, "breaks"),
        ({"breaks": [60, 60]}, "breaks"),
        ({"breaks": ["2005-01-01"]}, "breaks"),
        ({"season": ["week"]}, "season"),
        ({"season": [12], "period": 12}, "season"),
    ],
)
def test_a_request_of_the_wrong_shape_names_its_field(options, field):
    with pytest.raises(OptionError) as refusal:
        band(STEP, MONTHLY, **options)
    assert refusal.value.field == field


def test_a_break_among_few_rows_of_a_skewed_x_gives_a_sane_band_that_covers():
    widest, covered = [], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.lognormal(0, 1.5, 24)
        place = float(np.mean(np.sort(x)[11:13]))
        y = np.log1p(x) + (x >= place) + rng.normal(0, 0.5, 24)
        result = band(x, y, breaks=[place])
        at, lower, upper = (array(each) for each in (result.x, result.lower, result.upper))
        truth, shown = np.log1p(at) + (at >= place), ~np.isnan(lower)
        widest.append(np.nanmax(upper - lower) / np.ptp(y))
        covered.append(np.mean(((lower <= truth) & (truth <= upper))[shown]))
    assert max(widest) < 2
    assert np.mean(covered) > 0.9
