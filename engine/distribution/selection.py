"""Choosing the scale of y, the axis of x and the number of knots for the location-scale model."""

from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.tables import Codes
from engine.distribution.design import Predictors, SplineDesign
from engine.distribution.location_scale import CLIP, first_centre, first_log_spread
from engine.distribution.splines import SplineBasis
from engine.distribution.transformation import STRAIGHT, ShiftedLog, candidates

# A spline has the first of these numbers of knots at which it keeps under this share of its modes.
_KNOTS, _CROWDED = (24, 72, 216), 0.7
# The scales are chosen on about this many rows at most.
_ROWS_TO_CHOOSE = 2_000
# Growth and decay are quickest at the start. For them x is also tried as log(1 + k u), with u
# running from 0 to 1 and k this number.
_STEEP_START = 50.0
# That axis is taken if it gains this much in log likelihood.
_EVIDENCE = 2.0


def chosen(
    predictors: Predictors, y: Floats, units: Codes | None
) -> tuple[ShiftedLog, SplineDesign]:
    """The transformation of y, and the design to fit it with."""
    rows, places = predictors.rows, predictors.places
    weights = rows.weights_or_ones
    every = np.arange(rows.n)
    # At random, so as to be in no step with any season.
    some = np.flatnonzero(np.random.default_rng(0).random(rows.n) * rows.n < _ROWS_TO_CHOOSE)

    def design(knots: Sequence[int], axis: ShiftedLog, taken: Indices) -> SplineDesign:
        splines = predictors.splines(knots, axis)
        within = None if units is None else Codes.of(units.of_row[taken])
        return SplineDesign(splines, SplineBasis.of(splines, places[taken]), weights[taken], within)

    knots, axis = np.full(places.shape[1], _KNOTS[0]), STRAIGHT
    best = design(knots.tolist(), axis, some)
    transformation, likelihood = _likeliest(best, y, some)
    if not rows.period:
        steep = ShiftedLog(float(places[0, 0]), float(np.ptp(places[:, 0])), _STEEP_START)
        other = design(knots.tolist(), steep, some)
        gain = _penalised_likelihood(other, y[some], transformation) - likelihood
        if gain * other.effective_rows > _EVIDENCE:
            best, axis = other, steep
    if len(some) < rows.n:
        best = design(knots.tolist(), axis, every)
    for finer in _KNOTS[1:]:
        knots[np.array(first_centre(best, transformation.forward(y)).kept) > _CROWDED] = finer
        if finer not in knots:
            break
        best = design(knots.tolist(), axis, every)
    return transformation, best


def residuals(predictors: Predictors, y: Floats) -> Floats:
    """About a first centre, which takes the rows as independent."""
    splines = predictors.splines([_KNOTS[0]] * predictors.places.shape[1], STRAIGHT)
    design = SplineDesign(
        splines, SplineBasis.of(splines, predictors.places), np.ones(len(y)), None
    )
    scaled = (y - y.min()) / (np.ptp(y) or 1.0)
    return np.asarray(scaled - design.basis @ first_centre(design, scaled).mean)


def _likeliest(design: SplineDesign, y: Floats, some: Indices) -> tuple[ShiftedLog, float]:
    """As Box and Cox (1964) choose theirs. The likelihood has one peak, so the search goes on only
    while it rises."""
    best = (rightwards := candidates(y, 1.0))[0]
    most = _penalised_likelihood(design, y[some], best)
    for sign in (1.0, -1.0):
        for each in (rightwards if sign > 0 else candidates(y, sign))[1:]:
            if not (found := _penalised_likelihood(design, y[some], each)) > most:
                break
            best, most = each, found
        if best.bend:
            break
    return best, most


def _penalised_likelihood(design: SplineDesign, y: Floats, transformation: ShiftedLog) -> float:
    """For each row, of normal errors about a centre and with a spread that both change along x;
    less the effective number of parameters, as in Akaike's criterion."""
    t = transformation.forward(y)
    residuals = t - design.basis @ (centre := first_centre(design, t)).mean
    log_spread = design.basis @ (spread := first_log_spread(design, residuals)).mean
    squares = np.minimum(np.abs(residuals) / np.exp(log_spread), CLIP) ** 2
    likelihood = design.mean(transformation.log_slope(y) - log_spread)
    likelihood -= float(np.log(design.mean(squares) + 1e-300)) / 2
    return likelihood - (centre.parameters + spread.parameters) / design.effective_rows
