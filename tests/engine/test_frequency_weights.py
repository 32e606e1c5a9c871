"""With frequency weights, the band is that of the rows written out."""

import tracemalloc

import numpy as np
import pytest

from benchmarks.scoring import limits
from engine.errors import DataError, OptionError
from tests.engine.bands import array, band, codes, width

ADAPTIVE = {"method": "adaptive"}


def survey(kind, n):
    rng = np.random.default_rng(n)
    age, group = rng.normal(45, 15, n).clip(1, 99).round(), rng.integers(0, 2, n) * 1.0
    curve = np.sin(age / 12)
    score = (10 * curve + rng.normal(0, 5, n)).round()
    return {"x": age} | {
        "density": {},
        "two densities": {"compare": group},
        "surface": {"x": np.column_stack([age, score])},
        "mean": {"y": score},
        "growing noise": {"y": (10 * curve + rng.normal(0, 1 + age / 10)).round()},
        "two groups": {"y": score, "compare": group},
        "clusters": {"y": score, "cluster": rng.integers(0, 15, n) * 1.0},
        "yes or no": {"y": (rng.random(n) < 0.3 + 0.2 * curve) * 1.0},
        "trials": {"y": rng.binomial(5, 0.3 + 0.2 * curve) * 1.0, "trials": 5 + 5 * group},
        "counts": {"y": rng.poisson(rng.gamma(3, np.exp(curve) / 3)) * 1.0},
        "five levels": {"x": age % 5, "y": group},
    }[kind]


def tabulated(columns):
    _, first, counts = np.unique(
        np.column_stack(list(columns.values())), axis=0, return_index=True, return_counts=True
    )
    table = {name: values[first] for name, values in columns.items()}
    return table | {"weights": counts * 1.0, "weight_type": "frequency"}


@pytest.mark.parametrize("n", [300, 30_000])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("density", {}),
        ("density", ADAPTIVE),
        ("density", {"x_scale": "log", "bandwidth": "cv"}),
        ("density", {"period": 24}),
        ("two densities", {}),
        ("surface", {"calibration": "asymptotic"}),
        ("mean", {}),
        ("mean", {"derivative": 1, "variance": "residual"}),
        ("mean", {"scope": "simultaneous", **ADAPTIVE}),
        ("mean", {"dependence": "serial"}),
        ("mean", {"quantile": 0.9}),
        ("growing noise", {}),
        ("two groups", {}),
        ("clusters", {}),
        ("yes or no", {}),
        ("trials", ADAPTIVE),
        ("counts", {"outcome": "count"}),
        ("five levels", {}),
    ],
)
def test_a_table_of_counts_gives_the_band_of_its_rows(kind, options, n):
    columns, options = survey(kind, n), {"grid_size": 15, "resamples": 199, **options}
    counted, written = band(**tabulated(columns), **options), band(**columns, **options)
    assert counted.n_used == n
    assert counted.bandwidth == pytest.approx(written.bandwidth, rel=0.01)
    assert np.nanmax(np.abs(limits(counted) - limits(written)) / width(written)) < 0.01
    assert codes(counted) == codes(written)


@pytest.mark.parametrize("kind", ["density", "mean", "yes or no"])
def test_a_census_is_not_written_out(kind):
    table, options = tabulated(survey(kind, 30_000)), {"bandwidth": 3, "method": "naive"}
    sample = band(**table, **options, at=[45])
    table["weights"] *= 10**6
    tracemalloc.start()
    census = band(**table, **options, at=[45])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    assert census.n_used == 30_000 * 10**6
    assert 1000 * array(census.standard_error) == pytest.approx(sample.standard_error, rel=0.01)


@pytest.mark.parametrize(
    ("count", "options", "words"),
    [
        (1.5, {}, "no whole number.*sampling"),
        (1e300, {}, "too many to count"),
        (1e6, {"quantile": 0.5}, "quantile works on each of them"),
        (1e6, {"cluster": np.arange(20)}, "cluster works on each of them"),
    ],
)
def test_counts_that_cannot_be_used_are_refused(count, options, words):
    x = np.arange(20.0)
    with pytest.raises(OptionError, match=words):
        band(x, np.sin(x), np.full(20, count), weight_type="frequency", **options)


def test_the_least_number_of_rows_is_met_by_the_counts():
    x = np.arange(4.0)
    assert band(x, None, np.full(4, 5.0), weight_type="frequency").n_used == 20
    with pytest.raises(DataError, match="there are 8"):
        band(x, None, np.full(4, 2.0), weight_type="frequency")
