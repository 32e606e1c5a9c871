"""Each short cut, against the long way round."""

import numpy as np
import pytest

from engine.methods import double_bootstrap
from engine.smoothing.bandwidth import density
from tests.engine.bands import array, band, noisy


@pytest.mark.parametrize(
    "options",
    [
        {"interval": "percentile_t"},
        {"interval": "percentile_t", "noise": "varying", "variance": "residual"},
        {"interval": "percentile", "tails": "upper", "derivative": 1},
        {"interval": "percentile_t", "y": None},
    ],
    ids=str,
)
def test_the_screen_finds_the_critical_value_of_the_whole_double_bootstrap(options, monkeypatch):
    x, y = noisy(80, "g1")
    request = {"y": y, "resamples": 500, "inner_resamples": 99, "grid_size": 41, **options}
    screened = band(x, **request)
    monkeypatch.setattr(double_bootstrap, "_MOST_SCREENED", 0)
    whole = band(x, **request)
    assert screened.critical_value == pytest.approx(whole.critical_value, rel=0.02)
    assert np.mean(array(screened.at_risk) != array(whole.at_risk)) < 0.1


@pytest.mark.parametrize("rule", ["plugin", "cv"])
@pytest.mark.parametrize(("n", "covariates"), [(3000, 1), (500, 2)])
def test_a_density_sums_its_pairs_by_lag_as_it_would_one_by_one(n, covariates, rule, monkeypatch):
    x = np.random.default_rng(0).standard_cauchy((n, covariates))
    request = {"bandwidth": rule, "method": "naive", "grid_size": 3}
    by_lag = band(x, **request).bandwidth
    monkeypatch.setattr(density, "_MOST_PAIRED", np.inf)
    by_pair = band(x, **request).bandwidth
    assert by_lag == pytest.approx(by_pair, rel=1e-3)
