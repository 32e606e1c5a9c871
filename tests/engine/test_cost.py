"""The estimate of a request's cost, and the progress that follows it."""

import time

import numpy as np
import pytest

from benchmarks.speed.workloads import adjusted, curve, peak_bytes, request, seconds, volume
from engine.compute import compute_band
from engine.request.cost import estimate_cost


def crossed_factors(rng, n):
    factors = {name: rng.integers(n // 8, size=n) for name in ("worker", "firm")}
    return *curve(rng, n), {"adjust": factors, "categorical": list(factors)}


REQUESTS = {
    "crossed factors": (crossed_factors, 30_000, {"quantile": 0.5}),
    "many rows": (curve, 300_000, {}),
    "three covariates": (volume, 600, {}),
    "many resamples": (curve, 400, {"resamples": 9_999}),
    "no binning": (curve, 4_000, {"binning": "off", "bandwidth": 0.3}),
    "double bootstrap": (curve, 200, {"interval": "percentile_t"}),
}


def drawn(name):
    draw, n, options = REQUESTS[name]
    return request(*draw(np.random.default_rng(0), n), **options)


@pytest.mark.parametrize("name", REQUESTS)
def test_the_estimate_has_the_right_order_of_magnitude(name):
    sample, options = drawn(name)
    assert (
        0.1 < estimate_cost(sample, options).seconds / seconds(compute_band, sample, options) < 10
    )


@pytest.mark.parametrize("name", ["three covariates", "double bootstrap"])
def test_progress_is_under_way_but_not_done_at_half_time(name):
    seen = []
    compute_band(*drawn(name), lambda share: seen.append((time.thread_time(), share)))
    times, shares = np.transpose(seen)
    assert 0.05 < np.interp((times[0] + times[-1]) / 2, times, shares) < 0.99


@pytest.mark.parametrize(
    ("draw", "options"),
    [(curve, {}), (adjusted, {}), (curve, {"prediction": True}), (crossed_factors, {})],
    ids=["plain", "adjusted", "prediction", "crossed factors"],
)
def test_the_estimate_of_memory_is_within_a_factor_of_two(draw, options):
    arguments = request(*draw(np.random.default_rng(0), 100_000), **options)
    compute_band(*request(*draw(np.random.default_rng(0), 1_000), **options))  # loads modules
    assert 0.5 < estimate_cost(*arguments).bytes / peak_bytes(compute_band, *arguments) < 2


def test_further_columns_and_questions_are_counted():
    x, y = curve(np.random.default_rng(0), 10_000)
    codes, plain = np.arange(len(x)) % 10, estimate_cost(*request(x, y))
    for fields in (
        {"adjust": {"z": y}},
        {"compare": codes},
        {"cluster": codes},
        {"season": [0.1]},
        {"breaks": [0.0]},
        {"tests": ["flat"]},
        {"quantiles": [0.1, 0.9]},
    ):
        cost = estimate_cost(*request(x, y, fields))
        assert cost.seconds > plain.seconds, fields
        assert cost.bytes > plain.bytes, fields
