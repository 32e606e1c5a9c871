"""A location-scale model of y, in the manner of a growth chart:

    t(y) = centre(x) + spread(x) e,

where t is a shifted logarithm or a straight line, and the law of e is left open. The centre is
Huber's M-estimate. The spread is a mean absolute residual, and may run differently on the two sides
of the centre. A quantile of e may drift along x too. Each of those refinements is shrunk towards
none, so outer centiles borrow their shape from the bulk of the rows until the data say otherwise.
The centre and the spread's logarithm are additive splines in x and any seasons.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats
from engine.distribution.design import SplineDesign
from engine.distribution.smoother import SplineFit
from engine.families.sparsity import WIDEST_SPACING, Ranking

# In mean absolute residuals: where Huber's function levels off, and the most that a residual
# counts towards the spread.
_HUBER, CLIP = 1.5, 5.0
_ROUNDS, _LOOSENINGS, _MOST_DRIFT_STEPS = 2, 2, 8
# The drift has settled when a step moves it by under this share of its standard error.
_SETTLED = 0.3
# The density at a quantile is nowhere taken to be under this share of its mean.
_LEAST_DENSITY = 0.3
# As a share of the range of t(y), a spread below this is rounding.
_LEAST_SPREAD = 1e-12
_MOST_LEVERAGE = 0.75


@dataclass(frozen=True)
class ErrorQuantile:
    """A quantile of e: its value over all rows, and what is added to that along x. `crowding` has
    the coefficients of the density there, as a share of its mean, less one."""

    overall: float
    drift: SplineFit
    crowding: Floats


def relative_sparsity(crowding: Floats) -> Floats:
    return 1 / np.maximum(1 + crowding, _LEAST_DENSITY)


class LocationScale:
    """Of the (rows,) transformed y, by turns of Fisher scoring for the centre and the spread."""

    def __init__(self, design: SplineDesign, y: Floats) -> None:
        self._design, basis = design, design.basis
        self.centre = first_centre(design, y)
        residuals = y - basis @ self.centre.mean
        self.log_spread = first_log_spread(design, residuals)
        for _ in range(_ROUNDS):
            spread = np.exp(log_spread := basis @ self.log_spread.mean)
            clipped = np.clip(residuals, -_HUBER * spread, _HUBER * spread)
            errors = clipped / max(design.mean(clipped == residuals), 0.5)
            smoother = design.smoother_with((spread.mean() / spread) ** 2)
            self.centre = smoother.fit(y - residuals + errors, errors)
            residuals = y - basis @ self.centre.mean
            # A row draws the fit towards itself, by its leverage.
            variance = design.mean((errors / spread) ** 2) * spread**2 + 1e-300
            leverage = np.minimum(basis @ self.centre.variance / variance, _MOST_LEVERAGE)
            self._residuals = residuals / np.sqrt(1 - leverage)
            scores = np.minimum((np.abs(self._residuals) + _LEAST_SPREAD) / spread, CLIP) - 1
            self.log_spread = design.smoother.fit(log_spread + scores, scores)

    @cached_property
    def asymmetry(self) -> SplineFit:
        """What is added to the log spread above the centre, and taken from it below."""
        design = self._design
        standard = self._residuals / np.exp(design.basis @ self.log_spread.mean)
        sizes, above = np.minimum(np.abs(standard), CLIP), standard > 0
        usual = [design.mean(sizes * side) / (design.mean(side) or 1.0) for side in (above, ~above)]
        scores = np.sign(standard) * (sizes / (np.where(above, *usual) + 1e-300) - 1)
        return design.smoother.fit(scores, scores)

    def quantile(self, level: float) -> ErrorQuantile:
        """A penalised quantile regression of e on x, by scoring from a constant."""
        design, overall = self._design, float(self._ranking.quantile(level))
        errors, sparsity = self._errors - overall, self._ranking.sparsity(level)
        # Outwards, the distance over which an exponential tail thins by a factor of e.
        decay = (1 - level if level > 0.5 else -level) * sparsity + 1e-300
        coefficients: Floats = np.zeros(len(self.centre.mean))
        crowding = coefficients
        drift: Floats = np.zeros(1)
        relative: Floats = np.ones(1)
        for step in range(_MOST_DRIFT_STEPS):
            scores = sparsity * relative * (level - (errors < drift))
            fit = design.smoother.fit(drift + scores, scores)
            # Too many rows beyond call for a step of the logarithm of their excess, not of the
            # excess itself. Later steps are shorter, or the curve would hop across a row and back.
            move = (fit.mean - coefficients) / decay
            move = decay * np.where(move > 0, np.log1p(np.abs(move)), move) / (1 + step / 4)
            coefficients = coefficients + move
            if np.mean(move**2) < _SETTLED**2 * np.median(fit.variance):
                break
            drift = design.basis @ coefficients
            # Where the quantile drifts, so does the density at it.
            if step % 2:
                crowding = self._crowding(errors - drift, level)
                relative = relative_sparsity(design.basis @ crowding)
        if step:
            overall += float(
                Ranking(errors - design.basis @ coefficients, design.weights).quantile(level)
            )
        variance = fit.variance / np.mean(relative**2)
        return ErrorQuantile(overall, SplineFit(coefficients, variance, fit.shares), crowding)

    def _crowding(self, distances: Floats, level: float) -> Floats:
        """From the share of the rows that lie near the curve, along x."""
        sizes = np.abs(distances)
        near = sizes <= np.quantile(sizes, WIDEST_SPACING * min(level, 1 - level))
        scores = near / self._design.mean(near) - 1
        return self._design.smoother.fit(scores, scores).mean

    @cached_property
    def _errors(self) -> Floats:
        basis, residuals = self._design.basis, self._residuals
        asymmetry = np.sign(residuals) * (basis @ self.asymmetry.mean)
        return np.asarray(residuals / np.exp(basis @ self.log_spread.mean + asymmetry))

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking(self._errors, self._design.weights)


def first_centre(design: SplineDesign, y: Floats) -> SplineFit:
    """By least squares, with wild values drawn in."""
    ordered = np.sort(y[:: len(y) // 5_000 + 1])
    low, high = ordered[[len(ordered) // 50, -1 - len(ordered) // 50]]
    y, smoother = np.clip(y, 2 * low - high, 2 * high - low), design.smoother
    if design.units is None:
        return smoother.fit(y, smoother.residuals(y))
    # A close fit would absorb the errors that rows share, so this one starts from a stiff one.
    fit = smoother.fit(y, y - design.mean(y))
    for _ in range(_LOOSENINGS):
        fit = smoother.fit(y, y - design.basis @ fit.mean)
    return fit


def first_log_spread(design: SplineDesign, residuals: Floats) -> SplineFit:
    """From the logarithms of the residuals' sizes, which needs no start. A little is added to each,
    so that a row on the curve does not count as far out."""
    sizes = np.abs(residuals)
    logs = np.log(sizes + 0.2 * np.median(sizes) + _LEAST_SPREAD)
    return design.smoother.fit(logs, logs - design.mean(logs))
