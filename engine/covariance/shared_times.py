"""Tests of whether the rows at one time share their errors, across clusters or compared groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csc_array, csr_array
from scipy.special import chdtrc, fdtrc, ndtri, stdtrit

from engine.base.arrays import Floats, without_repeats
from engine.base.differences import divided_differences
from engine.base.tables import Codes
from engine.covariance.series import innovations, rough_residuals, running_mean
from engine.covariance.spectrum import FEWEST_TIMES
from engine.data.rows import Rows

# How often each test may find shocks where there are none. That costs only some width, but should
# seldom change the band of independent series.
_PANEL_LEVEL, _SERIES_LEVEL = 0.02, 0.001
# Differences of these orders must all show the shocks. The higher leaves less of a smooth curve,
# and the lower is spoilt at fewer times by a peak or a step.
_ORDERS = (2, 4)
# Without shocks, the log of the median of m overlapping differences has this variance over m.
_MEDIAN_VARIANCE = 2.2
_SWEEPS = 4
# Groups have their times in common if they all have this share of those in their common span.
_LEAST_IN_COMMON = 0.6


@dataclass(frozen=True)
class TimeEffects:
    """A two-way layout: value = the time's effect + the groupings' effects + a remainder."""

    moments: Codes  # each row's time
    means: Floats  # (times,): the effects
    variances: Floats  # (times,): of each, from the remainders alone
    freedom: int  # of the remainders
    remainders: Floats  # (n,), enlarged for the degrees of freedom that the effects took


def time_effects(
    rows: Rows, values: Floats, times: Floats, groupings: Sequence[Codes]
) -> TimeEffects:
    """By alternating projections."""
    moments = Codes.of(times)
    weights = rows.weights_or_ones
    remainders, effects = values, np.zeros(moments.count)
    factors = [
        (codes, np.maximum(codes.totals(weights), 1e-300)) for codes in (moments, *groupings)
    ]
    for codes, totals in factors * _SWEEPS + factors[:1]:
        means = codes.totals(weights * remainders) / totals
        remainders = remainders - means[codes.of_row]
        effects = effects + means if codes is moments else effects
    freedom = rows.n - moments.count - sum(np.count_nonzero(c.totals()) - 1 for c in groupings)
    remainders = remainders * np.sqrt(rows.n / max(freedom, 1))
    # Few rows at a time give a poor variance, so that of a unit weight is smoothed over time.
    scatter = running_mean(moments.totals((weights * remainders) ** 2)) / running_mean(
        factors[0][1]
    )
    return TimeEffects(moments, effects, scatter / factors[0][1], int(freedom), remainders)


def differ_by_time(effects: TimeEffects) -> bool:
    """The F test of the analysis of variance, for residuals about a curve that is not in time."""
    count, precisions = effects.moments.count, 1 / effects.variances
    deviations = effects.means - np.average(effects.means, weights=precisions)
    ratio = precisions @ deviations**2 / (count - 1)
    return bool(effects.freedom > 0 and fdtrc(count - 1, effects.freedom, ratio) < _PANEL_LEVEL)


def rough_in_time(rows: Rows, groupings: Sequence[Codes]) -> bool:
    """For a curve in time: whether the times' means are rougher, at most times, than the clusters
    explain. It takes the median size of their divided differences, each over its cluster-robust
    standard error."""
    moments = Codes.of(rows.x[:, 0])
    if moments.count < FEWEST_TIMES:
        return False
    weights = rows.weights_or_ones
    totals, at = moments.totals(weights), moments.of_row
    # Without the clusters' own levels, which would blur the means where rows are missing.
    values, times = rows.y, without_repeats(rows.x[:, 0])
    for codes in groupings:
        deviations = weights * (values - (moments.totals(weights * values) / totals)[at])
        values = (
            values - (codes.totals(deviations) / (codes.totals(weights) + 1e-300))[codes.of_row]
        )
    means = moments.totals(weights * values) / totals
    shares = weights / totals[at]
    scores = shares * (values - means[at]) / np.sqrt(np.maximum(1 - shares, 1e-12))
    tables = [csr_array((scores, (g.of_row, at)), (g.count, moments.count)) for g in groupings]
    freedom = (
        min(np.median(moments.totals()), *(np.count_nonzero(g.totals()) for g in groupings)) - 1
    )
    for order in _ORDERS:
        differences = _differencing(times, order)
        variances = sum((table @ differences).power(2).sum(axis=0) for table in tables)
        if rows.modelled:
            # Residuals show nothing where no event fell.
            variances = np.maximum(variances, (1 / totals) @ differences.power(2) / 2)
        sizes = np.abs(means @ differences) / np.sqrt(variances)
        excess = np.log(np.median(sizes) / stdtrit(freedom, 0.75))
        if not excess > -ndtri(_PANEL_LEVEL) * np.sqrt(_MEDIAN_VARIANCE / len(sizes)):
            return False
    return True


def _differencing(times: Floats, order: int) -> csc_array:
    """(times, times - order): the weights of each divided difference."""
    weights = divided_differences(sliding_window_view(times, order + 1))
    rows = sliding_window_view(np.arange(len(times)), order + 1)
    starts = np.arange(0, weights.size + 1, order + 1)
    return csc_array((weights.ravel(), rows.ravel(), starts), (len(times), len(weights)))


def common_times(times: Sequence[Floats]) -> Floats | None:
    """Those that every group has, or None if they are too few."""
    common, union = reduce(np.intersect1d, times), np.unique(np.concatenate(times))
    if len(common) < FEWEST_TIMES:
        return None
    within = np.count_nonzero((union >= common[0]) & (union <= common[-1]))
    return common if len(common) >= _LEAST_IN_COMMON * within else None


def means_at(common: Floats, times: Floats, rows: Rows, values: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the values at each of the common times, and its total weight."""
    distinct, moment = np.unique(times, return_inverse=True)
    weights = rows.weights_or_ones
    totals, at = np.bincount(moment, weights), np.searchsorted(distinct, common)
    return (np.bincount(moment, weights * values) / totals)[at], totals[at] * 1.0


def residual_series(groups: Sequence[Rows], times: Sequence[Floats], common: Floats) -> Floats:
    """(groups, common times)."""
    pairs = zip(groups, times, strict=True)
    return np.array([means_at(common, at, rows, rough_residuals(rows))[0] for rows, at in pairs])


def move_together(residuals: Floats) -> bool:
    """Whether (groups, times) residuals are correlated. Each series is prewhitened, and the sum of
    the squared rank correlations over all pairs is referred to a chi-square."""
    ranks = [Codes.of(innovations(series)).of_row for series in residuals]
    pairs = np.asarray(np.corrcoef(ranks))[np.triu_indices(len(ranks), 1)]
    statistic = (residuals.shape[1] - 3) * np.square(np.arctanh(pairs)).sum()
    return bool(chdtrc(len(pairs), statistic) < _SERIES_LEVEL)
