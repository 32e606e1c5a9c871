"""What a result gains after its band: centiles, limits for a new row, and tables for scoring."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Mask
from engine.base.tables import Codes
from engine.data.points import Points
from engine.diagnostics.outliers import beside_centiles
from engine.distribution.design import Predictors, dependent_units
from engine.distribution.selection import chosen, residuals
from engine.distribution.splines import SplineBasis
from engine.distribution.transformation import ShiftedLog
from engine.families.bounds import LIMIT_MARGIN
from engine.families.ties import Ties
from engine.inference.centiles import about_centiles, centiles
from engine.inference.level import Level
from engine.inference.prediction import Reaches, calibrate
from engine.models.interface import Curve, Fit
from engine.options import BandOptions
from engine.result.band import Band, Prediction, QuantileCurve
from engine.result.curve_table import curve_table, with_breaks
from engine.result.lookup import Lookup, NewRowTable, ReachTable
from engine.result.score import new_row_limits, reaches_at
from engine.result.terms import listed

# A spline is tabulated at this many points from each knot to the next. The trend gets twice as
# many, up to so many in all, while straight lines between them miss it by this share of a reach.
_POINTS_PER_KNOT, _MOST_POINTS, _MISSED = 4, 900, 0.03
# As a share of the limits' mean distance from the centre.
_MOST_WIDENING = 0.02
# A value of y is a pile if this many rows, and this share of them, have it.
_PILE_ROWS, _PILE_SHARE = 5, 0.01


def completed(
    band: Band, fit: Fit, points: Points, on_grid: Curve, curve_at: Callable[[Floats], Curve]
) -> Band:
    """`curve_at` gives the band's own curve at other (count, 1) points."""
    rows, settings = fit.footprint.rows, band.settings
    if rows.covariates > 1:
        return band
    breaks = fit.terms.fit.breaks.places if fit.terms else np.empty(0)
    curve, law = curve_table(band, fit, points, breaks, on_grid, curve_at), None
    fields: dict[str, Any] = {}
    if settings.prediction or settings.quantiles:
        predictors = Predictors(rows, breaks, settings.season or ())
        model, x = (
            _Model(predictors, settings),
            (points.grid if points.at is None else points.at)[:, 0],
        )
        usable = np.array([value is not None for value in band.estimate])
        if asked := sorted(settings.quantiles or ()):
            fields["quantiles"] = model.centile_curves(band, x, usable)
            fields["warnings"] = [
                *map(beside_centiles, band.warnings),
                *about_centiles(model.design, asked),
            ]
        if settings.prediction:
            law = model.new_row_table(np.append(points.region, x))
            reaches = reaches_at(law, settings, x, predictors.clock_at(x))
            of_curve = np.array([band.lower, band.upper], float)
            law = _holding_band(law, reaches[:, usable], of_curve[:, usable], settings)
            low, high = new_row_limits(law, reaches, of_curve)
            fields["prediction"] = Prediction(lower=listed(low, usable), upper=listed(high, usable))
        fields["guarantee"] = _with_promises(band.guarantee, settings)
    if curve or law:
        fields["lookup"] = Lookup(curve=curve, new_row=law)
    return band.model_copy(update=fields) if fields else band


def _holding_band(
    law: NewRowTable, reaches: Floats, of_curve: Floats, settings: BandOptions
) -> NewRowTable:
    """The band for the mean may poke out of the limits for a new row at an end, which looks wrong,
    so they take it in. Not if that would cost much: a wild row then rules only the mean."""
    if settings.season or settings.quantile or not reaches.size:
        return law
    holding = law.model_copy(update={"holds_band": True})
    alone, widened = (np.array(new_row_limits(each, reaches, of_curve)) for each in (law, holding))
    spread = np.nanmean(np.abs(alone - ShiftedLog(*law.transformation).inverse(reaches[0])))
    return holding if np.nanmean(np.abs(widened - alone)) <= _MOST_WIDENING * spread else law


def _with_promises(guarantee: str, settings: BandOptions) -> str:
    level, parts = f"{100 * settings.level:.10g}%", [guarantee.removesuffix(".")]
    if settings.quantiles:
        parts.append(
            f"each centile's band holds the true centile in about {level} of samples, on average "
            "along x, as measured by simulation"
        )
    if settings.prediction:
        source = " from new clusters" * (settings.dependence == "clustered")
        parts.append(
            f"the prediction limits hold about {level} of new rows{source} that arise as these "
            "did, on average along x"
        )
    return "; ".join(parts) + "."


class _Model:
    """The distribution of y along x, between the caller's units and those that it is fitted in."""

    def __init__(self, predictors: Predictors, settings: BandOptions) -> None:
        self._predictors, self._level = predictors, Level(settings.level, settings.tails)
        self._given = predictors.rows.columns["y"]
        self._ties, self._pile = Ties(self._given), max(_PILE_ROWS, _PILE_SHARE * len(self._given))
        spread_out = self._ties.spread_out(self._given)
        units = dependent_units(
            predictors.rows, settings.dependence, partial(residuals, predictors, spread_out)
        )
        self._transformation, self.design = chosen(predictors, spread_out, units)
        self._y = self._transformation.forward(spread_out)

    def centile_curves(self, band: Band, x: Floats, usable: Mask) -> list[QuantileCurve]:
        quantiles, forward = sorted(band.settings.quantiles or ()), self._transformation.forward
        # The units miss part of a long memory, and any second grouping. The band's own standard
        # error allows for both.
        settings, crossed = band.settings, "crossed" in self._predictors.rows.columns
        missed = settings.dependence == "serial" or settings.shared_times == "yes" or crossed
        curve, error = np.array([band.estimate, band.standard_error], float)
        least = (forward(curve + error) - forward(curve)) * missed
        found = centiles(self.design, self._y, quantiles, self._trend_at(x), self._level, least)
        columns = self._ties.widened(*self._transformation.inverse(found), fewest=self._pile)
        estimates, lowers, uppers = np.clip(columns, *self._bounds)
        return [
            QuantileCurve.model_construct(
                quantile=quantile,
                estimate=listed(estimate, usable),
                lower=listed(lower, usable & (self._level.tails != "upper")),
                upper=listed(upper, usable & (self._level.tails != "lower")),
            )
            for quantile, estimate, lower, upper in zip(
                quantiles, estimates, lowers, uppers, strict=True
            )
        ]

    def new_row_table(self, wanted: Floats) -> NewRowTable:
        """The table runs over the rows, and on to these x."""
        design, transformation, given = self.design, self._transformation, self._given
        found = calibrate(design, self._y, transformation.forward(given), self._level)
        x = self._table_points(found.reaches)
        if not self._predictors.rows.period:
            x = np.union1d(x, [min(wanted.min(), x[0]), max(wanted.max(), x[-1])])
        x, read_at = with_breaks(x, self._predictors.breaks)
        terms = [_reach_table(x, found.reaches.at(self._trend_at(read_at)))]
        for spline, span in zip(design.splines[1:], design.basis.spans[1:], strict=True):
            phases = spline.points(_POINTS_PER_KNOT)[:-1]
            values = found.reaches.coefficients[:, span] @ spline.at(phases).T
            terms.append(_reach_table(phases, values))
        return NewRowTable(
            transformation=[transformation.origin, transformation.span, transformation.bend],
            terms=terms,
            limits=listed(np.array(found.limits)),
            scores=found.scores.tolist(),
            shares=found.shares.tolist(),
            bounds=list(self._bounds),
            at_bounds=self._ties.middles(np.array(self._bounds)).tolist(),
            whole=bool((given == np.rint(given)).all()),
        )

    def _table_points(self, reaches: Reaches) -> Floats:
        """In the caller's units."""
        spline, units, count = (
            self.design.splines[0],
            self._predictors.rows.x_units,
            _POINTS_PER_KNOT,
        )
        while 2 * count * spline.size <= _MOST_POINTS:
            working = spline.points(2 * count)
            centre, below, above = reaches.coefficients[:, : spline.size] @ spline.at(working).T
            missed = np.abs(centre - np.interp(working, working[::2], centre[::2]))
            if np.mean(missed / np.exp(np.minimum(below, above))) < _MISSED:
                break
            count *= 2
        return units.transform.inverse((spline.points(count) + units.centre) * units.scale)

    def _trend_at(self, x: Floats) -> SplineBasis:
        """With every season at its mean."""
        columns = self.design.splines[0].at(self._predictors.working(x))
        return SplineBasis([(Codes(np.arange(len(x)), len(x)), columns)])

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """An amount is not negative, a share is not above one, and no y passes a pile at its end.
        Nor does a limit go far beyond every row."""
        low, high = float(self._given.min()), float(self._given.max())
        below, above = (
            0.0 if np.sum(self._given == end) >= self._pile else LIMIT_MARGIN * (high - low)
            for end in (low, high)
        )
        return (
            max(low - below, 0.0 if low >= 0 else -np.inf),
            min(high + above, 1.0 if low >= 0 and high <= 1 else np.inf),
        )


def _reach_table(x: Floats, reaches: Floats) -> ReachTable:
    centre, below, above = reaches.tolist()
    return ReachTable(x=x.tolist(), centre=centre, below=below, above=above)
