"""From a calibrated model, in working units, to the result that the caller gets."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine import ENGINE_VERSION
from engine.base.arrays import Floats, Mask
from engine.base.warning import BandWarning
from engine.data.dates import format_days
from engine.data.design import Design
from engine.data.points import Points
from engine.data.rows import Rows
from engine.errors import DataError
from engine.fitting import Fitted
from engine.intervals.normal import alpha_of
from engine.models.model import Estimate
from engine.options import BandOptions
from engine.result.band import Band
from engine.result.guarantee import guarantee
from engine.sample import Sample

# Grid points this many kernel standard deviations apart can step over a whole feature.
_COARSE_GRID = 4.0
_TAIL_SHARE = 0.01


@dataclass(frozen=True)
class Limits:
    lower: Floats
    upper: Floats
    critical: float
    at_risk: Mask | None = None
    resolved: bool = True  # the resamples reach as far into the tails as the level lies


def assemble(
    sample: Sample,
    rows: Rows,
    fitted: Fitted,
    points: Points,
    model: Estimate,
    limits: Limits,
    options: BandOptions,
    warnings: list[BandWarning],
) -> Band:
    errors = np.zeros_like(model.estimate) if fitted.noiseless else model.standard_error
    columns = _in_given_units(
        np.stack([model.estimate, limits.lower, limits.upper, errors]), rows, options
    )
    usable = model.usable & np.isfinite(columns).all(axis=0)
    if model.usable.any() and not usable.any():
        raise DataError(
            "numbers_out_of_range",
            "The band's values are too large or too small for floating point. Rescale x or y.",
        )
    estimate, lower, upper, standard_error = (_listed(column, usable) for column in columns)
    shown = points.grid if points.at is None else points.at
    region = _positions(points.region.T, sample) if rows.covariates == 1 else points.region.tolist()
    is_grid = rows.covariates > 1 and points.at is None
    return Band.model_construct(
        x=_positions(shown, sample),
        estimate=estimate,
        lower=[None] * len(shown) if options.tails == "upper" else lower,
        upper=[None] * len(shown) if options.tails == "lower" else upper,
        standard_error=standard_error,
        at_risk=(usable & (False if limits.at_risk is None else limits.at_risk)).tolist(),
        grid_shape=[options.grid_size or 0] * rows.covariates if is_grid else None,
        bandwidth=(fitted.recipe.bandwidth * rows.x_units.scale).tolist(),
        calibrated_alpha=alpha_of(limits.critical, options.tails),
        critical_value=limits.critical,
        n_used=rows.n,
        n_dropped=rows.dropped,
        guarantee=guarantee(options),
        settings=options.model_copy(update={"region": options.region or region}),
        warnings=[
            *warnings,
            *_about_points(rows, fitted, points, usable, options),
            *_about_level(limits, options),
        ],
        engine_version=ENGINE_VERSION,
    )


def _in_given_units(columns: Floats, rows: Rows, options: BandOptions) -> Floats:
    """`columns` is (4, points): the estimate, the two limits and the standard error."""
    if options.kind == "density":
        return np.asarray(columns / rows.x_units.scale.prod())
    if not options.derivative:
        columns[:3] += rows.y_units.centre
    return np.asarray(columns * rows.y_units.scale / rows.x_units.scale[0] ** options.derivative)


def _listed(values: Floats, usable: Mask) -> list[float | None]:
    listed: list[float | None] = values.tolist()
    for index in np.flatnonzero(~usable):
        listed[index] = None
    return listed


def _positions(points: Floats, sample: Sample) -> Any:
    if sample.covariates > 1:
        return points.tolist()
    values = points[:, 0].tolist()
    return values if sample.axis == "number" else format_days(values, sample.axis)


def _about_points(
    rows: Rows, fitted: Fitted, points: Points, usable: Mask, options: BandOptions
) -> Iterator[BandWarning]:
    if missing := np.count_nonzero(~usable):
        message = (
            f"{missing} of {len(usable)} points have too few rows near them, and are null. "
            "If they lie between close rows, a larger bandwidth fills them in."
        )
        yield BandWarning(code="unsupported_points", message=message)
    low, high = points.region.T
    if options.region is None and (outside := _outliers(rows, fitted.design, low, high)):
        message = (
            f"The region leaves out {outside} outlying {'row' if outside == 1 else 'rows'}, too "
            "far from the rest to support a band. Check for errors in x, or take its logarithm."
        )
        yield BandWarning(code="outlying_x", message=message)
    spacing = (high - low) / rows.x_units.scale / ((options.grid_size or 2) - 1)
    if (
        options.grid_size
        and rows.covariates == 1
        and (spacing > _COARSE_GRID * fitted.recipe.spread).any()
    ):
        message = (
            "The grid's points are many bandwidths apart. The values at them are right, but "
            "features between them are not shown. Narrow the region, or raise grid_size."
        )
        yield BandWarning(code="coarse_grid", message=message)


def _outliers(rows: Rows, design: Design, low: Floats, high: Floats) -> int:
    """How many rows lie outside the region, unless they are just the end of a thinning tail."""
    inner_low, inner_high = rows.x_units.inward(low), rows.x_units.inward(high)
    counts, far = [], False
    for axis, start, end in zip(design.axes, inner_low, inner_high, strict=True):
        inside = np.searchsorted(axis.values, end, side="right") - np.searchsorted(
            axis.values, start
        )
        counts.append(rows.n - int(inside))
        far |= axis.values[0] < min(start, axis.low) or axis.values[-1] > max(end, axis.high)
    return max(counts) if far or max(counts) > _TAIL_SHARE * rows.n else 0


def _about_level(limits: Limits, options: BandOptions) -> Iterator[BandWarning]:
    if not limits.resolved:
        message = (
            f"The nominal error rate, {alpha_of(limits.critical, options.tails):.2g}, lies beyond "
            "what the resamples resolve, so the limits continue their tails as normal ones. "
            "Raise inner_resamples and resamples, or use interval normal."
        )
        yield BandWarning(code="level_beyond_resolution", message=message)
    elif options.calibration == "bootstrap" and (1 - options.level) * (options.resamples + 1) < 5:
        message = (
            f"Fewer than five of the {options.resamples} resamples fall beyond this level, so "
            "the band is erratic and may be too narrow. Raise resamples."
        )
        yield BandWarning(code="few_resamples", message=message)
