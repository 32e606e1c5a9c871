"""Regression data that break other smoothers, with the default options."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from engine.compute import compute_band
from engine.data.dates import parse_days
from engine.errors import DataError
from engine.options import BandOptions
from engine.sample import Sample
from tests.engine.bands import EXAMPLES, array, assert_sound, band, codes, example, noisy, width


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_ties_sorted_by_y_do_not_shrink_the_variance(rng):
    x = np.repeat(np.arange(30.0), 20)
    y = np.sort(rng.normal(size=(30, 20))).ravel()
    result = band(x, y, bandwidth=1e4, at=[14.5], noise="constant")
    assert result.standard_error[0] == pytest.approx(y.std() / np.sqrt(600), rel=0.02)


def test_ten_daily_dates_come_back_as_dates(rng):
    days = parse_days("2024-02-25")[0] + np.arange(10.0)
    result = compute_band(
        Sample(days[:, None], rng.normal(size=10), axis="datetime"),
        BandOptions(kind="regression", grid_size=10),
    )
    assert_sound(result)
    assert (result.x[0], result.x[4], result.x[-1]) == ("2024-02-25", "2024-02-29", "2024-03-05")


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.parametrize("values", [5, 20])
def test_few_values_of_x_are_bridged(values, kernel, rng):
    x = rng.choice(rng.random(values), 400)
    result = band(x, np.sin(4 * x) + rng.normal(size=400) / 5, kernel=kernel)
    assert None not in result.estimate
    assert "few_distinct_x" in codes(result)


@pytest.mark.parametrize("curve", [np.sin, lambda x: x])
def test_a_wide_gap_is_null_and_widens_nothing(curve, rng):
    x = np.append(rng.random(200), 5 + rng.random(200))
    y = curve(3 * x) + rng.normal(size=400) / 5
    result = band(x, y, at=[0.5, 2, 3, 4, 5.5])
    assert [value is None for value in result.estimate] == [False, True, True, True, False]
    assert "unsupported_points" in codes(result)
    assert width(result)[0] < 1.4 * width(band(x[:200], y[:200], at=[0.5]))[0]


def test_one_far_row_is_left_outside_the_region():
    x, y = noisy(200)
    result, without = band(np.append(x, 2000), np.append(y, 1e4)), band(x, y)
    assert result.x == without.x
    assert "outlying_x" in codes(result)
    assert width(result).mean() == pytest.approx(width(without).mean(), rel=0.1)


@pytest.mark.parametrize("method", ["calibrated", "adaptive"])
@pytest.mark.parametrize("slope", [0, 2.5])
def test_an_exact_line_has_zero_width(slope, method, rng):
    x = rng.random(50)
    result = band(x, 3.3 + slope * x, method=method)
    assert_allclose(result.estimate, 3.3 + slope * array(result.x), rtol=1e-11)
    assert not width(result).any()
    assert "no_noise" in codes(result)


def test_y_that_is_nearly_all_zero(rng):
    result = band(rng.random(300), np.append(np.zeros(297), [1, 4, 2]))
    assert_sound(result)
    assert width(result).min() > 0


def test_rare_ones_in_bulk_have_varying_noise(rng):
    x = rng.random(600_000)
    chance = 0.0005 + 0.004 * x
    result = band(x, (rng.random(len(x)) < chance) * 1.0, at=[0.1, 0.9], bandwidth=0.03)
    assert result.settings.noise == "varying"
    truth = 0.0005 + 0.004 * array(result.x)
    assert_allclose(result.standard_error, np.sqrt(truth * 0.2821 / (600_000 * 0.03)), rtol=0.2)


def test_engel_gets_a_steady_rising_curve():
    result = band(*example("engel"))
    assert "bandwidth_fallback" in codes(result)
    assert 150 < result.bandwidth[0] < 600
    assert (np.diff(result.estimate) > 0).all()


def test_a_very_skewed_x_does_not_swing(rng):
    x = rng.lognormal(0, 2, 1000)
    result = band(x, np.log1p(x) + rng.normal(size=1000) * 0.3)
    assert_sound(result)
    assert np.nanmax(np.abs(array(result.estimate) - np.log1p(result.x))) < 1


def test_co2_has_blanks_and_correlated_residuals():
    lines = [line.split(",") for line in (EXAMPLES / "co2.csv").read_text().splitlines()[1:]]
    y = array([None if value in ("", "NA") else value for _, value in lines])
    result = band(
        [parse_days(date)[0] for date, _ in lines], y, bandwidth=730, dependence="independent"
    )
    assert result.n_dropped == np.isnan(y).sum() > 0
    assert {"rows_dropped", "correlated_residuals"} <= codes(result)


def test_ordinary_data_get_no_warning():
    warned = [codes(band(*noisy(200, seed=seed), method="naive")) for seed in range(40)]
    assert sum(map(bool, warned)) <= 1


def test_cross_validation_that_ends_at_its_limit_says_so(rng):
    x = np.linspace(0, 1, 100)
    result = band(x, np.sin(9 * x), bandwidth="cv")
    assert result.bandwidth[0] > 0
    assert "bandwidth_at_search_limit" in codes(result)


@pytest.mark.parametrize(
    ("x", "options", "code", "words"),
    [
        (np.arange(9.0), {}, "too_few_rows", "at least 10 rows"),
        (np.ones(50), {}, "too_few_distinct_x", "one distinct value"),
        (np.arange(50.0), {"bandwidth": 0.01}, "bandwidth_too_small", "larger bandwidth"),
        (np.arange(50.0), {"region": [90, 99]}, "region_unsupported", "where the data are"),
        (np.append(np.arange(50.0), 1e300), {}, "x_range_too_wide", "Remove them"),
    ],
)
def test_failures_name_their_cause(x, options, code, words, rng):
    with pytest.raises(DataError, match=words) as caught:
        band(x, rng.normal(size=len(x)), **options)
    assert caught.value.code == code


SHAPES = [
    lambda rng, n: rng.random(n),
    lambda rng, n: rng.normal(size=n).round(),
    lambda rng, n: rng.lognormal(0, 4, n),
    lambda rng, n: rng.standard_cauchy(n),
    lambda rng, n: (rng.random(n) < 0.05) * rng.random(n),
    lambda rng, n: rng.random(n) + 1000 * rng.integers(0, 3, n),
    lambda rng, n: np.arange(n) * 1.0,
    lambda rng, n: np.where(rng.random(n) < 0.2, np.nan, rng.random(n)),
]
OPTIONS = [
    {},
    {"method": "adaptive"},
    {"scope": "simultaneous"},
    {"bandwidth": "cv"},
    {"kernel": "epanechnikov"},
    {"method": "bias_corrected"},
    {"interval": "percentile_t", "inner_resamples": 19},
    {"interval": "percentile", "tails": "shortest", "inner_resamples": 19},
    {"binning": "on", "calibration": "asymptotic", "tails": "upper"},
]


@st.composite
def columns(draw, n):
    if n <= 12 and draw(st.booleans()):
        return array(draw(st.lists(st.floats(allow_infinity=False), min_size=n, max_size=n)))
    values = draw(st.sampled_from(SHAPES))(np.random.default_rng(draw(st.integers(0, 99))), n)
    return values * draw(st.sampled_from([1, 1e-200, 1e200])) + draw(st.sampled_from([0, 0, 1e9]))


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(
    st.data(),
    st.sampled_from([10, 12, 40, 300, 1500]),
    st.sampled_from(OPTIONS),
    st.booleans(),
    st.booleans(),
)
def test_any_input_gives_a_sound_band_or_a_named_failure(data, n, options, regression, weighted):
    x = data.draw(columns(n))
    y = data.draw(columns(n)) if regression else None
    weights = np.abs(data.draw(columns(n))) if weighted else None
    failure = None
    try:
        assert_sound(band(x, y, weights, resamples=39, grid_size=15, **options))
    except DataError as error:
        failure = error
    assert (
        failure is None or f"`{failure.code}`" in (EXAMPLES.parent / "docs/warnings.md").read_text()
    )
