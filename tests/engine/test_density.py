import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from engine.errors import DataError
from tests.engine import reference
from tests.engine.bands import array, assert_sound, band, codes

NORMAL = np.random.default_rng(0).normal(size=300)


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov", "biweight", "triweight"])
def test_is_the_kernel_estimate_and_integrates_to_one(kernel):
    result = band(NORMAL, kernel=kernel, region=[-6, 6], grid_size=601)
    literal = reference.kernel_density(NORMAL, array(result.x), result.bandwidth[0], kernel)
    assert_allclose(result.estimate, literal, atol=1e-9)
    assert np.trapezoid(result.estimate, result.x) == pytest.approx(1, abs=1e-3)
    assert_sound(result)
    assert min(result.upper) > 0


def test_counting_in_cells_calibrates_as_drawing_rows_does():
    result = band(NORMAL, bandwidth=0.35, region=[-1.5, 1.5], grid_size=21, resamples=9999)
    literal = reference.density_critical(NORMAL, array(result.x), 0.35, 4000)
    assert result.critical_value == pytest.approx(literal, rel=0.025)


def test_two_covariates_use_a_product_of_gaussians():
    x = np.random.default_rng(1).normal(size=(300, 2)) * [1, 50]
    result = band(x, grid_size=7)
    literal = (
        stats.norm.pdf(array(result.x)[:, None], x, result.bandwidth).prod(axis=2).mean(axis=1)
    )
    assert_allclose(result.estimate, literal, atol=1e-10)
    assert result.grid_shape == [7, 7]
    # The normal reference rule is exact for these data.
    assert_allclose(result.bandwidth, np.array([1, 50]) * 300 ** (-1 / 6), rtol=0.2)


@pytest.mark.parametrize("method", ["calibrated", "adaptive"])
def test_a_support_neither_leaks_nor_dips(method):
    x = np.random.default_rng(2).random(20_000)
    result = band(x, support=[0, 1], at=[-0.01, 0, 0.5, 1, 1.01], method=method)
    assert_allclose(result.estimate, [0, 1, 1, 1, 0], atol=0.12)
    assert result.upper[0] == result.upper[-1] == result.estimate[0] == 0
    assert result.settings.region == [0, 1]


def test_values_outside_the_support_are_a_named_failure():
    with pytest.raises(DataError, match="outside the support"):
        band(NORMAL, support=[0, None])


def test_weights_are_shares_of_the_mass():
    weights = np.exp(NORMAL / 2)
    result = band(NORMAL, weights=weights, bandwidth=0.3, at=[-1, 0, 1])
    kernels = stats.norm.pdf(array(result.x)[:, None], NORMAL, 0.3)
    assert_allclose(result.estimate, kernels @ weights / weights.sum())


def test_copies_of_one_number_are_a_named_failure():
    with pytest.raises(DataError, match="only one distinct value"):
        band(np.full(18, 1.234e15))


@pytest.mark.parametrize("bandwidth", ["plugin", "cv"])
@pytest.mark.parametrize("x", [np.append(np.zeros(800), NORMAL[:200]), (NORMAL * 0.4).round()])
def test_discrete_data_get_a_finite_bandwidth_and_a_warning(x, bandwidth):
    result = band(x, bandwidth=bandwidth)
    assert_sound(result)
    assert "discrete_data" in codes(result)


def test_rounding_that_the_kernel_smooths_over_is_not_called_discrete():
    millimetres = np.random.default_rng(1).normal(190, 6.5, 150).round()
    assert "discrete_data" not in codes(band(millimetres))
    assert "discrete_data" in codes(band(millimetres, bandwidth=0.3))


def test_a_density_narrower_than_the_grid_is_right_at_the_grid():
    x = NORMAL / 1000
    result = band(x, region=[-10, 10])
    assert_allclose(
        result.estimate,
        reference.kernel_density(x, array(result.x), result.bandwidth[0]),
        atol=1e-8,
    )
    assert "coarse_grid" in codes(result)


def test_binning_does_not_flatten_the_peak_of_a_long_tail():
    x = np.random.default_rng(3).lognormal(0, 3, 50_000)
    result = band(x, region=[0, 1], grid_size=21)
    literal = reference.kernel_density(x, array(result.x), result.bandwidth[0])
    assert result.settings.binning == "on"
    assert (np.abs(result.estimate - literal) < 0.02 * array(result.standard_error)).all()
