"""The working model of clustered errors: e_i = sigma(x_i) (u_g + v_i), with an intercept u_g that
cluster g's rows share. It gives degrees of freedom, and steadies a variance that rests on few
clusters, but is never trusted by itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.tables import Codes
from engine.covariance.units import Units
from engine.smoothers.smoothed import Smoothed
from engine.variance.patches import Patches
from engine.variance.smoother import averaging_weights

# Rows are near within cells of this many standard deviations of the kernel.
_NEAR = 3.0


@dataclass(frozen=True)
class RandomIntercept:
    variances: Floats  # (n,): sigma^2
    varying: bool
    # The variances of u and of v. They add up to one, unless fixed effects have taken u out.
    between: float
    within: float
    means: Floats  # by unit: of residual / sigma


def fit_random_intercept(
    fit: Smoothed, units: Units, residuals: Floats, varying: bool | None
) -> RandomIntercept:
    """By moments. `varying` None leaves it to a test whether sigma changes along x."""
    rows = fit.rows
    weights = rows.weights_or_ones
    expected = rows.modelled.variances if rows.modelled else 1.0 if rows.sampled else 1 / weights
    standard = residuals / np.sqrt(expected)
    level: Floats = np.full(rows.n, np.mean(standard**2))
    if not rows.modelled and varying is not False and level[0] > 0:
        # Near rows of one cluster repeat one another's squares, and count for less.
        cells = _cells(fit, units)
        correlation = max(intraclass_correlation(cells, standard), 0.0)
        counted = 1 / (1 + correlation**2 * (np.bincount(cells)[cells] - 1))
        patches = Patches(rows, fit.design)
        varying = varying or patches.differ(np.abs(standard), counted)
        if varying:
            kurtosis = float(np.mean((standard**2 / level) ** 2))
            sums, counts = patches.groups.sum(np.stack([standard**2 * counted, counted]))
            smoother = averaging_weights(
                patches.centres / fit.design.extent, sums, counts, kurtosis
            )
            level = patches.groups.spread(smoother @ sums)
    variances = np.maximum(level, 1.0 if rows.modelled else 1e-300) * expected
    if rows.sampled and not rows.modelled:
        # The heavy rows count most, and may be the ones that lie furthest out.
        variances *= max(np.average(residuals**2 / variances, weights=weights**2), 1.0)
    standard = residuals / np.sqrt(variances)
    correlation = intraclass_correlation(units.codes, standard)
    means = units.totals(standard) / np.maximum(units.sizes, 1)
    between, within = max(correlation, 0.0), max(1 - correlation, 0.0)
    return RandomIntercept(variances, bool(varying), between, within, means)


def intraclass_correlation(codes: Indices, standard: Floats) -> float:
    """By the analysis of variance, one less the residuals' mean square within clusters over their
    whole mean square. It is negative once fixed effects have been fitted."""
    counts = np.bincount(codes)
    deviations = standard - (np.bincount(codes, standard) / np.maximum(counts, 1))[codes]
    squares = standard**2 @ (1 - 1 / counts[codes])
    return float(1 - deviations @ deviations / squares) if squares > 0 else 0.0


def interaction_share(models: Sequence[RandomIntercept], units: Sequence[Units]) -> float:
    """The share of the intercepts' variance that is a cluster's own in each compared group: the
    mean square of its means about their average, less what the rows' own errors explain."""
    means, noises, present = np.zeros((3, len(models), max(len(each.sizes) for each in units)))
    for k, (model, own) in enumerate(zip(models, units, strict=True)):
        if model.between > 0:
            means[k, own.present] = model.means[own.present] / np.sqrt(model.between)
            noises[k, own.present] = model.within / model.between / own.sizes[own.present]
            present[k, own.present] = 1.0
    groups = np.maximum(present.sum(axis=0), 1.0)
    squares = np.square(present * (means - means.sum(axis=0) / groups)).sum()
    excess, freedom = squares - noises.sum(axis=0) @ (1 - 1 / groups), (groups - 1).sum()
    return float(np.clip(excess / freedom, 0.0, 1.0)) if freedom else 0.0


def _cells(fit: Smoothed, units: Units) -> Indices:
    """Codes of each cluster's rows within a window."""
    x = fit.rows.x
    places = np.floor((x - x.min(axis=0)) / (_NEAR * fit.specification.spread) + 1 / np.pi)
    codes = units.codes * 1.0
    for column in places.T:
        codes = Codes.of(codes * (column.max() + 1) + column).of_row * 1.0
    return codes.astype(np.intp)
