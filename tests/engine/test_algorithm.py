"""The fast engine against the literal one, and against values from R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.engine import reference
from tests.engine.bands import array, band, codes, example, noisy, width

KERNELS = {"gaussian": 0.12, "epanechnikov": 0.3, "biweight": 0.35, "triweight": 0.4}
GRID = {"region": [-0.9, 0.9], "grid_size": 21}


@pytest.mark.parametrize(
    ("kernel", "variance", "standard_error", "tails"),
    [
        ("gaussian", "difference", "exact", "equal"),
        ("gaussian", "residual", "asymptotic", "equal"),
        ("epanechnikov", "residual", "exact", "lower"),
        ("biweight", "difference", "asymptotic", "upper"),
        ("triweight", "residual", "exact", "equal"),
    ],
)
def test_agrees_with_the_literal_six_steps(kernel, variance, standard_error, tails):
    x, y = noisy(120)
    choices = {"variance": variance, "standard_error": standard_error, "tails": tails}
    fast = band(
        x,
        y,
        kernel=kernel,
        bandwidth=KERNELS[kernel],
        noise="constant",
        resamples=199,
        **GRID,
        **choices,
    )
    estimate, error, alpha, betas = reference.calibrated_band(
        x, y, array(fast.x), KERNELS[kernel], 1, 199, kernel, **choices
    )
    assert_allclose(fast.estimate, estimate, atol=1e-9)
    assert_allclose(fast.standard_error, error, rtol=1e-6)
    assert fast.calibrated_alpha == pytest.approx(alpha, rel=1e-5)
    assert fast.at_risk == list(betas < alpha)
    reach = error * stats.norm.isf(alpha / 2 if tails == "equal" else alpha)
    side, sign = (fast.lower, -1) if tails == "lower" else (fast.upper, 1)
    assert_allclose(side, estimate + sign * reach, atol=1e-6)


@pytest.mark.parametrize("interval", ["percentile", "percentile_t"])
def test_double_bootstrap_agrees_with_the_literal_one(interval):
    x, y = noisy(60, "g3", 0.5)
    counts = {"resamples": 199, "inner_resamples": 399, "level": 0.9, "xi": 0.25}
    fast = band(x, y, bandwidth=0.2, noise="constant", interval=interval, **GRID, **counts)
    alpha, limits = reference.double_bootstrap_band(
        x, y, array(fast.x), 0.2, 1, 199, 399, interval == "percentile_t"
    )
    # The two place a value between neighbouring inner resamples differently.
    assert fast.calibrated_alpha == pytest.approx(alpha, abs=2 / 399)
    assert_allclose([fast.lower, fast.upper], limits, atol=0.04 * width(fast).mean())


def test_a_level_beyond_the_inner_resamples_widens_the_band_and_says_so():
    x, y = noisy(100, "g1")
    result = band(x, y, interval="percentile", bandwidth=0.12, resamples=99, inner_resamples=19)
    assert "level_beyond_resolution" in codes(result)
    assert result.calibrated_alpha < 0.1 / 20


def test_shortest_limits_lean_against_skewed_errors():
    rng = np.random.default_rng(3)
    x, y = rng.random(80), rng.lognormal(0, 1, 80)
    shared = {"method": "naive", "interval": "percentile", "bandwidth": 0.05, "noise": "constant"}
    equal, shortest = (
        band(x, y, tails=tails, resamples=4999, **shared) for tails in ("equal", "shortest")
    )
    assert (width(shortest) <= width(equal)).all()
    assert width(shortest).mean() < 0.97 * width(equal).mean()


# lm(y ~ poly(x - x0, degree, raw = TRUE), weights = dnorm((x - x0) / h)) in R 4.2.
@pytest.mark.parametrize(
    ("data", "h", "point", "linear", "slope", "cubic"),
    [
        ("engel", 250, 500, 349.06584, 0.6192191, 348.8867),
        ("engel", 250, 1000, 649.73335, 0.57287226, 654.83156),
        ("engel", 250, 2000, 1177.506, 0.64288632, 1198.8848),
        ("nile", 5, 1880, 1084.8125, -7.7073944, 1097.4047),
        ("nile", 5, 1920, 836.72045, -1.6055243, 840.79339),
        ("nile", 5, 1960, 909.32348, -0.34099458, 947.65014),
    ],
)
def test_estimates_agree_with_r(data, h, point, linear, slope, cubic):
    for options, expected in (
        ({}, linear),
        ({"derivative": 1, "degree": 1}, slope),
        ({"degree": 3}, cubic),
    ):
        result = band(*example(data), bandwidth=h, at=[point], method="naive", **options)
        assert result.estimate[0] == pytest.approx(expected, rel=2e-7)


def test_plugin_bandwidths_agree_with_r():
    year, volume = example("nile")
    # KernSmooth::dpill(year, volume), which bins and trims; and bw.SJ(volume, method = "dpi").
    independent = band(year, volume, dependence="independent")
    assert independent.bandwidth[0] == pytest.approx(5.7927, rel=0.02)
    assert band(volume).bandwidth[0] == pytest.approx(61.18, rel=0.01)


def test_cross_validation_finds_the_least_leave_one_out_error():
    x, y = noisy(80)
    chosen = band(x, y, bandwidth="cv").bandwidth[0]
    errors = [reference.leave_one_out_error(x, y, chosen * k) for k in (1, 0.6, 0.85, 1.2, 2)]
    assert np.argmin(errors) == 0


@pytest.mark.parametrize(
    ("covariates", "degree", "derivative", "kernel"),
    [
        (1, 0, 0, "gaussian"),
        (1, 2, 1, "biweight"),
        (1, 3, 2, "gaussian"),
        (1, 5, 0, "gaussian"),
        (2, 1, 0, "epanechnikov"),
        (2, 3, 0, "gaussian"),
        (3, 2, 0, "triweight"),
    ],
)
def test_local_polynomials_are_weighted_least_squares(covariates, degree, derivative, kernel):
    rng = np.random.default_rng(2)
    x, weights = rng.random((400, covariates)) * [1, 10, 100][:covariates], rng.uniform(0.5, 2, 400)
    y = np.sin(5 * x[:, 0]) + rng.normal(size=400)
    h = np.array([0.15, 2, 25][:covariates]) * (1 if kernel == "gaussian" else 3)
    result = band(
        x,
        y,
        weights,
        degree=degree,
        derivative=derivative,
        kernel=kernel,
        bandwidth=h.tolist(),
        grid_size=5,
        method="naive",
        noise="constant",
    )
    literal = reference.local_polynomial_weights(
        x, array(result.x), h, degree, kernel, derivative, weights
    )
    present = np.isfinite(array(result.estimate))
    assert present.mean() > 0.9
    assert_allclose(array(result.estimate)[present], (literal @ y)[present], rtol=1e-6, atol=1e-6)
    sigmas = (array(result.standard_error) / np.sqrt(literal**2 @ (1 / weights)))[present]
    assert_allclose(sigmas, sigmas[0], rtol=1e-6)


def test_the_competitors_are_naive_bands_at_other_bandwidths():
    x, y = noisy(200)
    half, plain, double = (band(x, y, method="naive", bandwidth=h) for h in (0.05, 0.1, 0.2))
    assert plain.critical_value == pytest.approx(1.959964)
    undersmoothed = band(x, y, method="undersmooth", bandwidth=0.1, smoothing_factor=0.5)
    assert_allclose(undersmoothed.upper, half.upper)
    corrected = band(x, y, method="bias_corrected", bandwidth=0.1, smoothing_factor=0.5)
    assert_allclose(
        corrected.estimate, (4 * array(plain.estimate) - array(double.estimate)) / 3, atol=1e-9
    )


def test_varying_noise_is_found_and_followed():
    rng = np.random.default_rng(5)
    x = rng.random(4000)
    y = x + (0.1 + x) * rng.normal(size=4000)
    for variance in ("difference", "residual"):
        result = band(x, y, bandwidth=0.05, at=[0.2, 0.5, 0.8], variance=variance)
        literal = reference.local_polynomial_weights(x, array(result.x), 0.05, 1)
        assert result.settings.noise == "varying"
        assert_allclose(result.standard_error, np.sqrt(literal**2 @ (0.1 + x) ** 2), rtol=0.1)
    assert band(*example("engel")).settings.noise == "varying"
    chosen = [band(*noisy(200, seed=seed), method="naive").settings.noise for seed in range(60)]
    assert chosen.count("varying") <= 4
