"""Bandwidths for noise that the usual rules would chase, or whose variance is already known."""

from dataclasses import replace

import numpy as np

from engine.bandwidth.search import minimise
from engine.base.arrays import Floats, Indices
from engine.data.design import Design
from engine.data.rows import Rows
from engine.smoothers.binning import bin_rows
from engine.smoothers.local_polynomial import LocalPolynomial
from engine.smoothers.spline import Trend

_PROBES, _EDGE = 48, 0.04
_STEP, _PATIENCE = 1.35, 2
# A pilot is itself smoothed, so it understates the bias; more so that of a derivative.
_CAUTION = (0.95, 0.8, 0.8)
# A straight pilot asks for a global fit, which would hide any bend that the pilot missed. So the
# kernel spans at most this share of x; less with under so many rows, which miss larger bends.
_WIDEST, _ROWS_TO_SEE_BENDS, _NARROWING = 0.17, 400, 0.35
# That share is of the extent, or of this many standard deviations of x if that is less.
_MOST_DEVIATIONS = 4.0
_FOLDS = 5
# By covariates: cells across the extent when folds are scored.
_FOLD_CELLS = {1: 128, 2: 16, 3: 7}


def least_error(trend: Trend, specification: LocalPolynomial, design: Design) -> Floats:
    """The bandwidth of least posterior risk: double smoothing, with a Bayesian spline as pilot.

    Let a_k(x) be what the smoother makes of the spline's mode k at x, and b_k(x) the mode itself.
    With m_k and s_k the posterior mean and variance of the trend in that mode, and v_k the variance
    of the noise in it (see `smoothers/spline.py`), the expected squared error at x is

        (sum_k m_k (a_k - b_k))^2 + sum_k s_k (a_k - b_k)^2 + sum_k v_k a_k^2,

    where noise finer than the modes counts as the last one's. It is summed over quantiles of x.
    """
    modes, nodes = trend.modes, trend.modes.spline.nodes
    # Equal shares of the weight, so that the error counts where the information is.
    share = np.cumsum(modes.weights) / modes.weights.sum()
    probes = nodes.x[np.searchsorted(share, np.linspace(_EDGE, 1 - _EDGE, _PROBES))]
    truth = (modes.spline.basis(probes[:, 0], specification.derivative) @ modes.terms).T

    def error(spread: float) -> float:
        candidate = replace(
            specification, bandwidth=np.array([spread / specification.kernel.spread])
        )
        smoother = candidate.at(probes, nodes.x, modes.weights)
        passed = smoother.apply(modes.shapes.T)
        lost = passed - truth
        finer = smoother.variance(1 / modes.weights) - (passed**2).sum(axis=0)
        variance = trend.noise @ passed**2 + trend.noise[-1] * finer
        errors = (trend.mean @ lost) ** 2 + trend.variance @ lost**2 + variance
        return float(errors.sum()) if smoother.usable.all() else np.inf

    axis = design.axes[0]
    # A thin tail must not set the scale: an even x spans sqrt(12) standard deviations.
    deviation = axis.nth(np.linspace(0, axis.tally.total - 1, 5 * _PROBES)[1:-1].astype(int)).std()
    floor, extent = axis.finest, min(axis.extent, _MOST_DEVIATIONS * deviation)
    widest = _WIDEST * min(modes.spline.rows / _ROWS_TO_SEE_BENDS, 1.0) ** _NARROWING
    spreads, errors = [max(widest * extent * (1 + specification.degree // 2), design.floor[0])], []
    while True:
        errors.append(error(spreads[-1]))
        best = int(np.argmin(errors))
        if spreads[-1] < floor or len(errors) - best > _PATIENCE:
            break
        spreads.append(spreads[-1] / _STEP)
    spread = spreads[best]
    if 0 < best < len(errors) - 1 and np.isfinite(errors[best - 1 : best + 2]).all():
        wider, here, finer = np.log(errors[best - 1 : best + 2])
        spread *= _STEP ** ((finer - wider) / (2 * (wider + finer - 2 * here) + 1e-300))
    return np.array(
        [max(spread * _CAUTION[specification.derivative], floor) / specification.kernel.spread]
    )


def leaving_units_out(
    rows: Rows, units: Indices, specification: LocalPolynomial, design: Design
) -> Floats:
    """K-fold cross-validation in which the rows of a unit, given by (n,) codes, share a fold.

    Rows that share an error then cannot predict one another. The result is (covariates,).
    """
    width, folds = design.extent / _FOLD_CELLS[rows.covariates], []
    weights = rows.weights_or_ones
    for fold in range(_FOLDS):
        if (inside := units % _FOLDS == fold).any():
            cells = bin_rows(rows.x[inside], weights[inside], width, ascending=True)
            folds.append((cells.x, cells.project(rows.y[inside]), cells.weights))
    x, y, weights = (np.concatenate(column) for column in zip(*folds, strict=True))
    fold_of = np.repeat(np.arange(len(folds)), [len(fold[1]) for fold in folds])
    order = np.argsort(x[:, 0])
    x, y, weights, fold_of = x[order], y[order], weights[order], fold_of[order]
    # One wild extrapolation must not decide the score.
    worst = 4 * np.ptp(np.quantile(y, [0.05, 0.95])) ** 2

    def score(bandwidth: Floats) -> float:
        total, candidate = 0.0, replace(specification, bandwidth=bandwidth, rough=True)
        for fold in range(len(folds)):
            out = fold_of == fold
            smoother = candidate.at(x[out], x[~out], weights[~out])
            fitted = smoother.apply_once(y[~out])
            squares = np.where(smoother.usable, (y[out] - fitted) ** 2, worst)
            total += weights[out] @ np.minimum(squares, worst)
        return total

    smallest = np.maximum(design.floor, width / 2)
    limits = (
        spread / specification.kernel.spread
        for spread in (smallest, np.maximum(design.extent, smallest))
    )
    return minimise(score, *limits).bandwidth
