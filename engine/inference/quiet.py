"""Stretches where the noise all but vanishes, as where y is exactly zero.

A pivot divides by the standard error, so there it is huge or nil for the slightest cause. Such
points are left out when one critical value is chosen for the whole band.
"""

import numpy as np

from engine.base.arrays import Mask
from engine.covariance.estimates import OperatorError
from engine.inference.contrasts import CurveContrast
from engine.models.curve import RegressionCurve
from engine.models.interface import Curve

# A point is quiet if the noise of its rows is under this share of the mean absolute residual.
_QUIET = 0.2


def calibrating(curve: Curve) -> Mask:
    """The points that have a say in the critical value."""
    if (loud := curve.informative & ~_quiet(curve)).any():
        return loud
    return curve.informative


def _quiet(curve: Curve) -> Mask:
    """The noise of a point's rows is its standard error over the norm of its weights."""
    if isinstance(curve, CurveContrast):
        first, second = curve.curves
        return _quiet(first) & _quiet(second)
    error = curve.standard_error[curve.usable]
    steady = not len(error) or error.min() > _QUIET * error.max()
    if steady or not isinstance(curve, RegressionCurve):
        return np.zeros(len(curve.usable), bool)
    assert isinstance(curve.estimates.error, OperatorError)
    (smoother,), fit = curve.estimates.error.operator.smoothers.values(), curve.smooth.fit
    norms = np.sqrt(smoother.variance(1 / fit.nodes.weights))
    typical = fit.rows.tally.mean(
        np.abs(fit.residuals) / np.sqrt(1.0 if fit.rows.counts is None else fit.rows.counts)
    )
    return np.asarray(curve.standard_error < _QUIET * typical * norms)
