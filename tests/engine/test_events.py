"""Probabilities and rates. Firth's term and the shared pilot keep them a little off R's fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine.errors import OptionError
from tests.engine.bands import EXAMPLES, array, assert_sound, band, codes, example, simulated, width

X = np.linspace(0, 1, 300)


def assert_near(result, values):
    assert (np.abs(array(result.estimate) - values) < 0.25 * array(result.standard_error)).all()


@pytest.mark.parametrize(
    ("derivative", "from_r"),
    [(0, [0.335431, 0.407406, 0.436124]), (1, [0.00861532, -0.00048544, -0.00167896])],
)
def test_a_probability_is_the_local_logit_fit_of_r(derivative, from_r):
    # glm(votes_dole == "yes" ~ I(age - x0), binomial, weights = dnorm(age, x0, 8))
    _, vote, age = np.loadtxt(EXAMPLES / "votes.csv", str, delimiter=",", skiprows=1).T
    options = {"bandwidth": 8.0, "at": [25.0, 45.0, 70.0], "degree": 1, "derivative": derivative}
    assert_near(band(age, (vote == "yes") * 1.0, **options), from_r)


@pytest.mark.parametrize(
    ("derivative", "from_r"),
    [(0, [0.0391609, 0.157609, 0.165646]), (1, [-0.000274957, -0.0099106, 0.00361857])],
)
def test_a_rate_is_the_local_poisson_fit_of_r(derivative, from_r):
    # glm(admissions ~ I(age - x0), poisson, offset = log(years), weights = dnorm(age, x0, 2))
    age, admissions, years = example("admissions")
    options = {"bandwidth": 2.0, "at": [10.0, 25.0, 50.0], "degree": 1, "derivative": derivative}
    assert_near(band(age, admissions, exposure=years, dependence="independent", **options), from_r)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("yes or no, 400 rows, logit 3x - 2", 0.93),
        ("overdispersed shares of thousands", 0.93),
        ("negative binomial, 400 rows", 0.93),
        ("yes or no in 40 clusters", 0.9),
        ("a series of counts", 0.9),
    ],
)
def test_coverage(name, least):
    assert least <= simulated(name, 20)[0].mean < 1


@pytest.mark.parametrize("method", ["calibrated", "adaptive"])
@pytest.mark.parametrize("y", [X > 0.5, X > 2, X > -1], ids=["separated", "never", "always"])
def test_a_stretch_without_events_keeps_an_honest_limit(y, method):
    found = band(X, y * 1.0, method=method, dependence="independent")
    assert_sound(found)
    assert found.settings.outcome == "binary"
    assert min(found.lower) >= 0
    assert max(found.upper) <= 1
    # No band can rule out what even all the rows together would not.
    assert width(found).min() > 1 / len(X)
    assert width(found)[40] < 0.3
    assert ("no_variation" in codes(found)) == (np.ptp(y * 1) == 0)


def test_successes_in_trials_are_their_rows_written_out():
    rng = np.random.default_rng(0)
    x, options = rng.random(200), {"bandwidth": 0.1, "at": [0.2, 0.5, 0.8]}
    rows = rng.random((200, 5)) < 0.2 + 0.5 * x[:, None]
    together = band(x, rows.sum(axis=1) * 1.0, trials=np.full(200, 5), **options)
    apart = band(np.repeat(x, 5), rows.ravel() * 1.0, **options)
    assert_near(together, apart.estimate)
    assert_allclose(together.standard_error, apart.standard_error, rtol=0.1)


def test_a_rate_is_per_unit_of_exposure():
    y = np.random.default_rng(0).poisson(3 + 4 * X) * 1.0
    per_row, per_hour = band(X, y, outcome="count"), band(X, y, exposure=np.full(300, 24))
    assert per_hour.settings.outcome == "count"
    assert_allclose(24 * array(per_hour.upper), per_row.upper, rtol=1e-6)


def test_auto_guesses_no_further_than_zero_and_one_but_names_count():
    y = np.random.default_rng(0).poisson(4 * X**4) * 1.0
    plain = band(X, y)
    assert plain.settings.outcome == "continuous"
    assert any("outcome: count" in warning.message for warning in plain.warnings)
    assert min(band(X, y, outcome="count").lower) >= 0


@pytest.mark.parametrize("options", [{"noise": "constant"}, {"variance": "residual"}])
def test_auto_stays_continuous_if_the_options_rule_out_binary(options):
    y = (np.random.default_rng(0).random(300) < X) * 1.0
    assert band(X, y, **options).settings.outcome == "continuous"


def with_fifth(value, usual=1.0):
    return np.where(np.arange(300) == 4, value, usual)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (with_fifth(-2), {"outcome": "count"}, "negative"),
        (with_fifth(2), {"outcome": "binary"}, "above 1"),
        (with_fifth(9), {"trials": np.full(300, 8)}, "more successes"),
        (with_fifth(0.25), {"trials": np.full(300, 8)}, "looks like a share"),
        (with_fifth(1), {"exposure": with_fifth(0)}, "above zero"),
    ],
)
def test_a_row_that_contradicts_the_outcome_is_named(y, options, words):
    with pytest.raises(OptionError, match=f"row 5.*{words}"):
        band(X, y, **options)


def test_several_covariates_are_refused_with_the_reason():
    with pytest.raises(OptionError, match="takes one covariate"):
        band(np.column_stack([X, X**2]), with_fifth(3), outcome="count")
