"""Requests whose bands release ea01fa0 computed, in `released_bands.npz`.

To record them again, run this file with that commit first on PYTHONPATH.
"""

from itertools import product
from pathlib import Path

import numpy as np

from engine.compute import compute_band
from engine.options import BandOptions
from engine.sample import Sample

RECORD = Path(__file__).with_name("released_bands.npz")
DOUBLE = {"resamples": 49, "inner_resamples": 29}
EITHER = {
    "default": {},
    "adaptive": {"method": "adaptive"},
    "simultaneous": {"scope": "simultaneous"},
    "naive": {"method": "naive"},
    "undersmooth": {"method": "undersmooth"},
    "bias corrected": {"method": "bias_corrected"},
    "percentile": {"interval": "percentile", "tails": "shortest", **DOUBLE},
    "percentile t": {"interval": "percentile_t", **DOUBLE},
    "one side": {"tails": "upper", "level": 0.9, "xi": 0.2},
    "compact": {"kernel": "epanechnikov"},
    "cv": {"bandwidth": "cv"},
    "limit": {"calibration": "asymptotic", "bandwidth": 0.15, "binning": "on"},
    "points": {"at": [0.2, 0.5, 7.0], "region": [0.1, 0.9]},
}
REGRESSION = {
    "varying": {"noise": "varying", "variance": "residual"},
    "formula": {"standard_error": "asymptotic"},
    "slope": {"derivative": 1},
    "curvature": {"derivative": 2, "calibration": "asymptotic"},
    "cubic": {"degree": 3},
}
DENSITY = {"root": {"interval": "square_root"}, "bounded": {"support": [0, None]}}
SURFACE = ("default", "naive", "percentile t", "cv", "varying")
SHAPES = ("plain", "weighted", "tied", "growing", "large")


def draw(shape, kind, covariates=1):
    rng = np.random.default_rng([len(shape), covariates])
    n = {"large": 6000, "growing": 1300}.get(shape, 240)
    x = rng.beta(2, 2, (n, covariates))
    if shape == "tied":
        x = x[rng.integers(0, n // 3, n)]
    weights = rng.uniform(0.5, 2, n) if shape == "weighted" else np.ones(n)
    sigma = 0.1 + 0.6 * x[:, 0] if shape == "growing" else 0.3 / np.sqrt(weights)
    y = np.sin(7 * x[:, 0]) + x[:, -1] ** 2 + sigma * rng.normal(size=n)
    return Sample(x, y if kind == "regression" else None, weights if shape == "weighted" else None)


def requests():
    for kind, own in (("regression", REGRESSION), ("density", DENSITY)):
        for shape, (name, options) in product(SHAPES, (EITHER | own).items()):
            yield f"{kind}, {shape}, {name}", draw(shape, kind), {"grid_size": 21, **options}
        for name in SURFACE:
            if (options := (EITHER | own).get(name)) is not None:
                yield (
                    f"{kind}, surface, {name}",
                    draw("plain", kind, 2),
                    {"grid_size": 5, **options},
                )
    yield "regression, three covariates", draw("growing", "regression", 3), {"grid_size": 3}


def numbers(sample, options):
    """(4, points): the estimate, its standard error and the limits."""
    kind = "density" if sample.y is None else "regression"
    band = compute_band(sample, BandOptions(**{"kind": kind, "seed": 1, **options}))
    return np.array([band.estimate, band.standard_error, band.lower, band.upper], float)


if __name__ == "__main__":
    np.savez_compressed(RECORD, **{name: numbers(*request) for name, *request in requests()})
