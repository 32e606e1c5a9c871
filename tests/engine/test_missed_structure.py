"""The plug-in bandwidth stands where it works, and gives way where the rows plainly reject it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from benchmarks.scoring import Score, limits
from engine.bandwidth import choice
from tests.engine import with_terms
from tests.engine.bands import array, band, codes, noisy, width


def cycles(x):
    return np.sin(50 * np.pi * x)


@pytest.mark.parametrize("method", ["calibrated", "adaptive"])
def test_many_cycles_are_followed_without_a_warning(method):
    rng = np.random.default_rng(0)
    x = rng.random(1500)
    result = band(x, cycles(x) + rng.normal(0, 0.3, 1500), method=method)
    assert Score.of([limits(result)], cycles(array(result.x))).mean > 0.9
    assert not codes(result)


def test_many_cycles_of_a_rate_are_followed():
    rng = np.random.default_rng(0)
    x = rng.random(1500)
    result = band(x, rng.poisson(np.exp(1 + cycles(x))) * 1.0, outcome="count")
    assert Score.of([limits(result)], np.exp(1 + cycles(array(result.x)))).mean > 0.9


@pytest.mark.parametrize("outcome", ["continuous", "count"])
def test_many_cycles_are_followed_under_sampling_weights(outcome):
    rng = np.random.default_rng(0)
    x, weights = rng.random(1500), rng.lognormal(0, 1, 1500)
    y = rng.poisson(10 + 6 * cycles(x)) * 1.0
    result = band(x, y, weights, weight_type="sampling", outcome=outcome)
    assert Score.of([limits(result)], 10 + 6 * cycles(array(result.x))).mean > 0.9


@pytest.mark.parametrize("seed", [68, 75])
def test_a_chance_cluster_of_rare_events_is_not_taken_for_detail(seed):
    rng = np.random.default_rng(seed)
    age, severity = np.rint(16 + rng.gamma(1.5, 14, 2000)), rng.geometric(0.5, 2000).clip(1, 5)
    died = rng.random(2000) < expit(-8 + 1.4 * severity + 0.03 * age)
    assert with_terms.band(age, died, adjust={"severity": severity.astype(str)}).bandwidth[0] > 5


@pytest.mark.parametrize("period", [None, 7])
def test_days_of_the_week_get_their_own_means_and_intervals(period):
    x = np.tile(np.arange(7.0), 200)
    y = np.where(x < 5, 20, 5) + np.random.default_rng(0).normal(0, 2, 1400)
    result = band(x, y, period=period, at=list(range(7)))
    assert_allclose(result.estimate, y.reshape(200, 7).mean(axis=0), atol=0.08)
    assert_allclose(width(result), 2 * 1.96 * 2 / np.sqrt(200), rtol=0.25)


def test_detail_is_found_where_the_noise_is_small():
    rng = np.random.default_rng(0)
    x = rng.random(800)

    def curve(x):
        return 0.15 * np.sin(60 * x) * (x < 0.3)

    result = band(x, curve(x) + (0.02 + 3 * x**3) * rng.normal(size=800), region=[0.02, 0.25])
    assert np.abs(array(result.estimate) - curve(array(result.x))).max() < 0.08


def test_the_plug_in_rule_stands_on_smooth_curves(monkeypatch):
    samples = [noisy(300, curve, 0.5, seed) for curve in ("g1", "g2", "g3") for seed in range(5)]
    checked = [band(*sample, method="naive").bandwidth for sample in samples]
    monkeypatch.setattr(choice, "unless_rejected", lambda _, chosen, *rest: chosen.bandwidth)
    assert checked == [band(*sample, method="naive").bandwidth for sample in samples]


def test_many_cycles_are_followed_through_clusters_that_are_scattered_over_x():
    rng = np.random.default_rng(0)
    x, cluster = rng.random(1500), np.arange(1500) % 50
    y = cycles(x) + rng.normal(0, 0.3, 1500) + rng.normal(0, 0.3, 50)[cluster]
    result = band(x, y, cluster=cluster)
    assert Score.of([limits(result)], cycles(array(result.x))).mean > 0.9


def test_the_adaptive_band_reaches_a_spike_that_the_pilot_flattens():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 2000)
    y = 3 * np.exp(-((x / 0.005) ** 2) / 2) + rng.normal(0, 0.5, 2000)
    assert band(x, y, method="adaptive", at=[0.0]).upper[0] > 2.5


def test_a_nearly_noiseless_curve_gets_a_band_of_the_size_of_its_noise():
    x = np.arange(150.0)
    result = band(x, 20 * np.cos(x / 13) + np.random.default_rng(0).normal(0, 0.04, 150))
    assert Score.of([limits(result)], 20 * np.cos(array(result.x) / 13)).mean > 0.93
    assert width(result).mean() < 5.5 * 0.04


@pytest.mark.parametrize(("shape", "piled"), [((0.7, 6), True), ((6, 0.7), True), ((1, 1), False)])
def test_a_calibration_curve_of_piled_probabilities_is_told_of_the_logit_scale(shape, piled):
    rng = np.random.default_rng(0)
    x = rng.beta(*shape, 2000)
    result = band(x, (rng.random(2000) < x) * 1.0, outcome="binary")
    assert ({"x_scale": "logit"} in [warning.remedy for warning in result.warnings]) == piled
