"""A centile chart: several quantiles of y from one location-scale model, each with its band."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from engine.base.arrays import Floats
from engine.base.progress import report
from engine.base.warning import BandWarning
from engine.distribution.design import SplineDesign
from engine.distribution.location_scale import LocationScale, relative_sparsity
from engine.distribution.splines import SplineBasis
from engine.inference.level import Level

# With fewer rows than this beyond a quantile, in the whole sample, its outer limit is a guess.
_FEWEST_BEYOND = 3.0


def centiles(
    design: SplineDesign,
    y: Floats,
    quantiles: Sequence[float],
    basis: SplineBasis,
    level: Level,
    least: Floats,
) -> Floats:
    """(3, quantiles, points): estimates, lower limits and upper limits of the transformed y.

    The curve for a quantile q(x) of the errors is centre + spread * q. Its variance adds up the
    posterior variances of those three by the delta method; as a penalised spline's do, they allow
    for the bias of smoothing on average along x. At each point the curves are then sorted, and so
    are their limits, which can only bring them nearer to true curves that never cross.
    `least` is a floor for the centre's (points,) standard errors.
    """
    model, curves = LocationScale(design, y), []
    centre, log_spread, asymmetry = (
        basis @ fit.mean for fit in (model.centre, model.log_spread, model.asymmetry)
    )
    of_centre = np.fmax(basis @ model.centre.variance, least**2)
    of_log_spread = basis @ (model.log_spread.variance + model.asymmetry.variance)
    units = design.effective_rows if design.units is None else design.units.count
    for quantile in quantiles:
        report()
        found = model.quantile(quantile)
        errors = found.overall + basis @ found.drift.mean
        spread = np.exp(log_spread + np.sign(errors) * asymmetry)
        sparsity = relative_sparsity(basis @ found.crowding)
        of_errors = sparsity**2 * (basis @ found.drift.variance)
        variance = of_centre + spread**2 * (errors**2 * of_log_spread + of_errors)
        # The sparsity rests on about as many rows as lie beyond the quantile.
        freedom = max(min(units - 1, 2 * _beyond(design, quantile)), 2.0)
        reach = -stdtrit(freedom, (1 - level.value) / level.sides) * np.sqrt(variance)
        estimate = centre + spread * errors
        curves.append([estimate, estimate - reach, estimate + reach])
    return np.sort(np.transpose(curves, (1, 0, 2)), axis=1)


def about_centiles(design: SplineDesign, quantiles: Sequence[float]) -> Iterator[BandWarning]:
    sound = [each for each in quantiles if _beyond(design, each) >= _FEWEST_BEYOND]
    if len(sound) < len(quantiles):
        worst = min(quantiles, key=lambda each: _beyond(design, each))
        message = (
            f"Only about {_beyond(design, worst):.1f} rows lie beyond the {worst:g} quantile, so "
            "its curve and its outer limit are a guess. Send more rows, or ask for quantiles "
            "nearer 0.5."
        )
        remedy = {"quantiles": sound} if sound else None
        yield BandWarning(code="few_rows_beyond_quantile", message=message, remedy=remedy)


def _beyond(design: SplineDesign, quantile: float) -> float:
    return min(quantile, 1 - quantile) * design.effective_rows
