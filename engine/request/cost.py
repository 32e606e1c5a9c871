"""What a request will cost, known before any work is done."""

from math import comb

from engine.options import BandOptions
from engine.request.defaults import sizes

# Rough nanoseconds on one core. Only their order of magnitude matters.
_PER_DRAW = 10.0
_PER_INNER_DRAW = 4.0
_PER_PRODUCT = 0.05
_PER_SCORE = 50.0
_PER_WEIGHT = 15.0
_PER_ROW = 500.0
# The nodes that binning leaves at a data-driven bandwidth, by number of covariates.
_BINNED_NODES = {1: 4_000, 2: 60_000, 3: 600_000}


def point_count(options: BandOptions, covariates: int) -> int:
    """The larger of the grid and the `at` points."""
    counts = sizes(options, covariates)
    return max(counts.grid_points, counts.reported_points)


def estimate_work(options: BandOptions, rows: int, covariates: int) -> float:
    """A rough figure for the seconds that one core needs, for the work budget."""
    counts = sizes(options, covariates)
    points = counts.grid_points + (counts.reported_points if options.at else 0)
    exact = options.binning == "off"
    nodes = rows if exact else min(rows, _BINNED_NODES[covariates])
    fits = points + (nodes if exact else min(nodes, 2_000))
    terms = comb(counts.degree + covariates, covariates)
    work = rows * _PER_ROW + fits * nodes * (_PER_WEIGHT + terms**2 * _PER_PRODUCT)

    drawn = rows if options.kind == "regression" else _BINNED_NODES[covariates] // 10
    products = (fits if options.variance == "residual" else points) * min(nodes, drawn)
    if options.calibration != "asymptotic" or options.scope == "simultaneous":
        work += options.resamples * (
            drawn * _PER_DRAW + products * _PER_PRODUCT + points * _PER_SCORE
        )
    inner = options.resamples * counts.inner_resamples
    work += inner * ((drawn + points) * _PER_INNER_DRAW + products * _PER_PRODUCT / 2)
    return work / 1e9
