"""What a request will cost in time and memory, known before any work is done.

Times are seconds on one core. The constants are fitted to `benchmarks/speed/sweep.py`, which prints
how far the measurements lie from these estimates.
"""

from dataclasses import dataclass
from math import ceil, comb

import numpy as np

from engine.base.arrays import Floats, without_repeats
from engine.bootstrap.double import inner_sets
from engine.bootstrap.interface import FEW_ROWS
from engine.inference.percentile import points_per_pass
from engine.options import BandOptions
from engine.request.defaults import drawn_by_row, sizes
from engine.request.frequencies import rows_to_fit
from engine.request.pairings_of_parts import outcome_of
from engine.request.terms import are_categorical, asked_terms
from engine.sample import Sample
from engine.smoothers.choice import MOST_ROWS_UNBINNED
from engine.terms.curve import MOST_KNOTS
from engine.terms.fixed_effects import MOST_DENSE_LEVELS


@dataclass(frozen=True)
class _Rate:
    """What a part of the model costs: seconds once for each group, and then for each row."""

    once: float
    per_row: float
    bytes_per_row: float


# Sorting, binning and residuals: of a regression, by covariates, and of a density.
_ROWS = {1: _Rate(0.005, 0.25e-6, 110), 2: _Rate(0.02, 0.8e-6, 270), 3: _Rate(0.05, 3e-6, 800)}
_DENSITY_ROWS = {1: _Rate(0.005, 0.2e-6, 50), 2: _Rate(0.1, 1.2e-6, 250)}
# What is added by: a link or a quantile; groups to compare; a series; each column of clusters; any
# other terms, and each of those; each season; a prediction band or centiles.
_MODELLED = _Rate(0.01, 0.2e-6, 80)
_GROUPS = _Rate(0.01, 0.3e-6, 100)
_SERIES = _Rate(0.005, 0.3e-6, 120)
_CLUSTERS = _Rate(0.01, 0.5e-6, 180)
_TERMS, _EACH_TERM = _Rate(0.01, 0.4e-6, 100), _Rate(0.008, 0.25e-6, 30)
_EACH_SEASON = _Rate(0.05, 0.5e-6, 60)
_DISTRIBUTION = _Rate(0.05, 1e-6, 160)
# The other terms are carried as so many columns for each piece of the curve and for each season.
# Each column takes memory once, and for each level of a factor.
_COLUMNS_PER_PIECE, _COLUMNS_PER_SEASON = 50, 90
_BYTES_PER_COLUMN, _BYTES_PER_LEVEL = 170e3, 45
# Several large factors are solved by iteration. This is for a row, a column and a pair of factors;
# a link or a quantile solves them so many times more.
_PER_CROSSING, _SOLVED_AGAIN = 0.1e-6, 5
# Choosing the bandwidth, which costs no more beyond some number of rows: that cost, and those rows.
_SEARCH = {1: (0.01, 3_000), 2: (0.15, 10_000), 3: (0.5, 10_000)}
# With one covariate, a search by scores takes this many times the plug-in rule.
_SCORED_SEARCH = 6
# The rungs of an adaptive band.
_RUNGS = 9
# Tests and features: for each pair of differences, since their draws are joint.
_PER_PAIR_OF_DIFFERENCES, _BYTES_PER_DIFFERENCE = 0.005, 10e6
# The nodes that a point meets, and the sites that a resample is drawn at, if the rows are binned.
_NODES, _SITES = {1: 1_000, 2: 5_000, 3: 20_000}, {1: 400, 2: 4_000, 3: 8_000}
# A density's resample costs this many random numbers, times a power of the rows.
_DENSITY_DRAWS = {1: 100, 2: 1_500}
# One weight of a node at a point; a multiplication by it; a random number; and a resample's score.
_PER_WEIGHT, _PER_PRODUCT, _PER_DRAW, _PER_SCORE = 10e-9, 0.03e-9, 10e-9, 8e-9
# A row of an inner resample; and comparing one of its pivots with a resample's.
_PER_INNER_DRAW, _PER_COMPARISON = 5e-9, 1.5e-9
# The clusters that a covariance keeps apart at each point, and what each costs there.
_MOST_CLUSTERS, _PER_CLUSTER, _BYTES_PER_CLUSTER = 2_000, 30e-9, 30
# A smoother keeps its weights up to the first number of bytes, and resampling holds the second.
_MOST_WEIGHT_BYTES, _MOST_RESAMPLE_BYTES, _NUMBER_BYTES = 128e6, 300e6, 8


@dataclass(frozen=True)
class Cost:
    """Seconds for the estimate and its standard error, and then for the limits; and the peak of
    the memory that the engine allocates."""

    fit: float
    limits: float
    bytes: float

    @property
    def seconds(self) -> float:
        return self.fit + self.limits


@dataclass(frozen=True)
class _Shape:
    """The counts of a request."""

    rows: int
    covariates: int
    groups: int
    points: int
    exact: bool  # the rows are not binned
    nodes: int  # that a point meets, in each group

    @classmethod
    def of(cls, sample: Sample, options: BandOptions) -> "_Shape":
        rows, d = max(rows_to_fit(sample, options), 1), sample.covariates
        counts, groups = sizes(options, d), _groups(sample)
        points = counts.grid_points + (counts.reported_points if options.at else 0)
        each = ceil(rows / groups)
        exact = options.binning == "off" or (
            options.binning == "auto" and each <= MOST_ROWS_UNBINNED
        )
        return cls(rows, d, groups, points, exact, each if exact else min(each, _NODES[d]))

    @property
    def group_rows(self) -> int:
        return ceil(self.rows / self.groups)

    @property
    def bands(self) -> int:
        """One for each group, and one for each difference."""
        return 2 * self.groups - 1


def point_count(options: BandOptions, covariates: int) -> int:
    """The larger of the grid and the `at` points."""
    counts = sizes(options, covariates)
    return max(counts.grid_points, counts.reported_points)


def estimate_cost(sample: Sample, options: BandOptions) -> Cost:
    """Of a request that has passed its checks."""
    shape, rates = _Shape.of(sample, options), _rates(sample, options)
    fit = sum(shape.groups * rate.once + shape.rows * rate.per_row for rate in rates)
    fit += shape.groups * _smoothing_seconds(shape, options)
    limits = shape.bands * _resampling_seconds(shape, options)
    memory = shape.rows * sum(rate.bytes_per_row for rate in rates)
    memory += shape.groups * min(shape.points * shape.nodes * _NUMBER_BYTES, _MOST_WEIGHT_BYTES)
    memory += min(shape.points * options.resamples * _NUMBER_BYTES, _MOST_RESAMPLE_BYTES)
    if asked_terms(sample, options):
        levels, columns = _levels(sample, options), _columns(shape, options)
        memory += columns * (_BYTES_PER_COLUMN + sum(levels) * _BYTES_PER_LEVEL)
        if sum(levels[:-1]) > MOST_DENSE_LEVELS:
            crossings = shape.rows * columns * comb(len(levels), 2)
            fit += crossings * _PER_CROSSING * (_SOLVED_AGAIN if _MODELLED in rates else 1)
    if sample.cluster is not None:
        scores = shape.bands * shape.points * min(shape.group_rows, _MOST_CLUSTERS)
        fit += scores * _PER_CLUSTER
        memory += scores * _BYTES_PER_CLUSTER / shape.bands**0.5
    if options.tests or options.find or options.crosses is not None:
        differences = max(shape.groups - 1, 1)
        limits += differences**2 * _PER_PAIR_OF_DIFFERENCES
        memory += differences * _BYTES_PER_DIFFERENCE
    return Cost(fit, limits, memory)


def _groups(sample: Sample) -> int:
    if sample.compare is None:
        return 1
    return len(sample.compare_names) or _count_distinct(sample.compare)


def _levels(sample: Sample, options: BandOptions) -> list[int]:
    """Of each categorical column, ascending."""
    factors = [name for name, is_factor in are_categorical(sample, options).items() if is_factor]
    return sorted(_count_distinct(sample.adjust[name].values) for name in factors)


def _count_distinct(values: Floats) -> int:
    return len(without_repeats(np.sort(values)))


def _columns(shape: _Shape, options: BandOptions) -> int:
    pieces, seasons = shape.groups * (1 + len(options.breaks or ())), len(options.season or ())
    return min(pieces * _COLUMNS_PER_PIECE, MOST_KNOTS) + seasons * _COLUMNS_PER_SEASON


def _rates(sample: Sample, options: BandOptions) -> list[_Rate]:
    """One for each part of the model."""
    modelled = options.quantile is not None or outcome_of(sample, options) != "continuous"
    serial = options.dependence == "serial" or sample.time is not None
    terms, seasons = len(sample.adjust) + len(options.breaks or ()), len(options.season or ())
    return [
        (_DENSITY_ROWS if options.kind == "density" else _ROWS)[sample.covariates],
        *[_MODELLED] * modelled,
        *[_GROUPS] * (sample.compare is not None),
        *[_SERIES] * serial,
        *[_CLUSTERS] * ((sample.cluster is not None) + (sample.crossed is not None)),
        *[_TERMS] * bool(terms or seasons),
        *[_EACH_TERM] * terms,
        *[_EACH_SEASON] * seasons,
        *[_DISTRIBUTION] * bool(options.prediction or options.quantiles),
    ]


def _smoothing_seconds(shape: _Shape, options: BandOptions) -> float:
    """For one group: the search for a bandwidth, and the weights at the points and at the rows."""
    d = shape.covariates
    degree, seconds = sizes(options, d).degree, 0.0
    if isinstance(options.bandwidth, str):
        longest, most_rows = _SEARCH[d]
        seconds = longest * (min(shape.group_rows, most_rows) / most_rows) ** 0.5
        if d == 1 and (degree > 1 or options.bandwidth == "cv"):
            seconds *= _SCORED_SEARCH
    ladder = options.method == "adaptive" or options.scope == "simultaneous"
    weights = shape.points * shape.nodes * (_RUNGS if ladder else 1)
    if shape.exact and options.kind == "regression":
        weights += shape.nodes**2
    return seconds + weights * (_PER_WEIGHT + comb(degree + d, d) ** 2 * _PER_PRODUCT)


def _resampling_seconds(shape: _Shape, options: BandOptions) -> float:
    """For one band."""
    rows, points, count = shape.group_rows, shape.points, options.resamples
    by_row = options.kind == "regression" and (shape.exact or rows <= drawn_by_row(options))
    drawn = rows if by_row else _SITES[shape.covariates]
    if options.kind == "density":
        drawn = int(_DENSITY_DRAWS[shape.covariates] * rows**0.4)
    refitted = by_row and options.variance == "residual"
    products = (points + shape.nodes * refitted) * min(shape.nodes, drawn) * _PER_PRODUCT
    one_pass = count * (drawn * _PER_DRAW + products + points * _PER_SCORE)
    if not options.is_percentile:
        return one_pass * _chance_of_resampling(shape, options)

    seconds = one_pass * ceil(points / points_per_pass(count))
    if inner := sizes(options, shape.covariates).inner_resamples:
        # Each resample is refitted at its rows, for its second level's moments.
        seconds += 3 * one_pass + count * min(shape.nodes, drawn) ** 2 * _PER_PRODUCT
        sets = inner_sets(count, inner, max(drawn, points))
        seconds += sets * inner * (drawn * _PER_INNER_DRAW + products + points * _PER_SCORE)
        seconds += count * inner * points * _PER_COMPARISON
    return seconds


def _chance_of_resampling(shape: _Shape, options: BandOptions) -> float:
    """By default groups are not resampled, and many rows only if their errors are far from
    normal."""
    if options.scope == "simultaneous":
        return 1.0
    if options.calibration == "auto" and shape.groups == 1:
        return 1.0 if shape.rows <= FEW_ROWS else 0.5
    return float(options.calibration == "bootstrap")
