"""A density: the kernel estimate (Section 2.7), or the ladder applied to a fine histogram."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.design import survey
from engine.data.reach import Footprint
from engine.data.rows import Rows
from engine.errors import DataError
from engine.fits import diagnostics
from engine.fits.density_checks import about_density
from engine.fits.interface import Fit, Model, Reshape
from engine.noise.design_effect import DesignEffect
from engine.noise.gaussian import GaussianErrors
from engine.noise.interface import Errors
from engine.noise.smoothed_bootstrap import SmoothedBootstrap
from engine.noise.units import Units
from engine.outcomes.density import finish_density, skewed_limits
from engine.smoothing.bandwidth.density import density_bandwidth
from engine.smoothing.binning import Unbinned
from engine.smoothing.choice import Smoothing
from engine.smoothing.kernel_density import Bounds, KernelDensity
from engine.smoothing.ladder import DEPTHS, FOR_DENSITIES, Ladder
from engine.smoothing.lattice import lattice_around
from engine.smoothing.local_polynomial import LocalPolynomial

# A histogram's cells, in standard deviations of the kernel; and how many of those it extends
# past each point, which covers the widest rung.
_HISTOGRAM_CELL, _HISTOGRAM_REACH = 1 / 6, 30.0
# Rows in effect under the kernel, below which a mixed density's variance is not taken to fall.
_LEAST_ROWS = 0.5


@dataclass(frozen=True)
class Density:
    smoothing: Smoothing
    support: Bounds  # in the caller's units
    units_of: Callable[[Rows], Units | None]  # None for independent rows

    def fixed(self, rows: Rows, reshape: Reshape, warnings: list[BandWarning]) -> Fit:
        return self._fit(rows, reshape, FixedDensity, warnings)

    def mixed(self, rows: Rows, warnings: list[BandWarning]) -> Fit:
        return self._fit(rows, lambda recipe: recipe, MixedDensity, warnings)

    def _fit(
        self,
        rows: Rows,
        reshape: Reshape,
        model: Callable[[KernelDensity, DesignEffect | None, Floats], Model],
        warnings: list[BandWarning],
    ) -> Fit:
        smoothing, design = self.smoothing, survey(rows, 0)
        warnings.extend(diagnostics.about_size(rows))
        low, high = self.support
        if outside := np.count_nonzero((rows.given_x < low) | (rows.given_x > high)):
            raise DataError(
                "outside_support",
                f"{outside} of {rows.n} values lie outside the support. Widen it, or remove them.",
            )
        low, high = rows.x_units.unwrapped(
            np.array([[max(low, 0) if rows.x_units.log else low], [high]])
        )[:, 0]
        units, binned = self.units_of(rows), smoothing.bins(rows)

        def estimate(recipe: LocalPolynomial) -> KernelDensity:
            bounds = float(low), float(high)
            return KernelDensity(rows, recipe, bounds, binned, design.axes[0].rounding)

        if isinstance(rule := smoothing.bandwidth, str):
            bandwidth = density_bandwidth(rule, rows, design, smoothing.kernel, warnings)
            if units:
                # Rows that lie close because they are dependent would pass for detail.
                spare = rows.where(
                    DesignEffect(estimate(smoothing.recipe(rows, bandwidth)), units).spare_rows()
                )
                if all(np.ptp(spare.x, axis=0)):
                    bandwidth = density_bandwidth(
                        rule, spare, survey(spare, 0), smoothing.kernel, []
                    )
        else:
            bandwidth = smoothing.given(rows, design)
        fit = estimate(recipe := reshape(smoothing.recipe(rows, bandwidth)))
        footprint = Footprint(rows, design, recipe.bandwidth, recipe.spread, 0, self.support)
        warnings.extend([*about_density(footprint), *diagnostics.about_skew(footprint)])
        return Fit(
            partial(model, fit, DesignEffect(fit, units) if units else None),
            footprint,
            {
                "binning": "on" if binned else "off",
                "dependence": units.dependence if units else "independent",
            },
        )


class FixedDensity:
    def __init__(self, fit: KernelDensity, effect: DesignEffect | None, given: Floats) -> None:
        points = fit.rows.x_units.inward(given)
        self._units, self._given, self._inside = fit.rows.x_units, given, fit.inside(points)
        self.estimate = fit.density(points)
        self.usable = np.ones(len(points), bool)
        bootstrap = SmoothedBootstrap(fit, points, self.estimate)
        self.errors: Errors = bootstrap
        # The variance is this `unit` times the density.
        self.unit = bootstrap.unit
        self.standard_error = bootstrap.standard_error * self._inside
        self.informative = bootstrap.informative
        self._allow_for(effect, points)

    def limits(self, critical: float) -> tuple[Floats, Floats]:
        reach = critical * self.standard_error
        return self.estimate - reach, self.estimate + reach

    def finish(self, lower: Floats, upper: Floats, critical: float) -> Floats:
        columns = np.stack([self.estimate, lower, upper, self.standard_error])
        return finish_density(columns, critical, self.unit, self._units, self._given) * self._inside

    def _allow_for(self, effect: DesignEffect | None, points: Floats) -> None:
        if effect:
            times, self.errors = effect.errors(self.errors, points)
            self.unit, self.standard_error = self.unit * times, self.standard_error * np.sqrt(times)


class MixedDensity(FixedDensity):
    """A density is the regression of its fine histogram, whose variance follows the density."""

    def __init__(self, fit: KernelDensity, effect: DesignEffect | None, given: Floats) -> None:
        points, recipe, spread = fit.rows.x_units.inward(given), fit.recipe, fit.recipe.spread
        self._units, self._given, self._inside = fit.rows.x_units, given, fit.inside(points)
        self.usable = np.ones(len(points), bool)
        per_mass = recipe.kernel.roughness / recipe.bandwidth[0]
        unit, pilot = per_mass * fit.mass_per_row(points), fit.density(points)
        occupied = self._inside & (pilot > 1e-3 * unit)
        # Where no point is near the rows, any cells will do.
        near = points[occupied] if occupied.any() else fit.rows.x[:1]
        cells = lattice_around(near, _HISTOGRAM_REACH * spread, _HISTOGRAM_CELL * spread, fit)

        def cell_variance(x: Floats) -> Floats:
            mass = fit.mass_per_row(x)
            return np.asarray(
                np.maximum(fit.density(x), _LEAST_ROWS * per_mass * mass) * mass / cells.volume
            )

        histogram = fit.histogram(cells.x[:, 0], cells.volume)
        ladder = Ladder(recipe, DEPTHS[0], Unbinned(cells.x, None), histogram, cell_variance)
        mixture = ladder.mix(points, occupied, {0: 1.0}, FOR_DENSITIES)
        self.informative = occupied & mixture.smoother.usable
        self.estimate = np.where(self.informative, np.maximum(mixture.estimate, 0.0), 0.0)
        noise = np.sqrt(mixture.smoother.variance(ladder.node_variances))
        own = mixture.standard_error(noise) ** 2 / np.maximum(pilot, _LEAST_ROWS * unit)
        self.unit = np.where(self.informative, own, unit)
        least = np.maximum(self.estimate, _LEAST_ROWS * self.unit)
        self.standard_error = np.sqrt(self.unit) * np.sqrt(least) * self._inside
        scores = partial(mixture.smoother.scores, ladder.node_variances)
        self.errors = GaussianErrors(self.standard_error, np.inf, 0.0, scores)
        self._allow_for(effect, points)

    def limits(self, critical: float) -> tuple[Floats, Floats]:
        return skewed_limits(self.estimate, self.unit, critical)
