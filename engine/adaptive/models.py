"""The ladder applied to a regression, and to a density's histogram."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from engine.adaptive.ladder import DEPTHS, Ladder, rung_multiples
from engine.base.arrays import Floats, Mask, chunks
from engine.base.progress import report
from engine.data.design import Design
from engine.data.rows import Rows
from engine.intervals.calibration import student
from engine.intervals.normal import needed_critical, nominal_critical
from engine.intervals.resampling import resamples, upper_quantile
from engine.models.density import DensityFit, density_limits
from engine.models.lattice import lattice_around
from engine.models.regression import RegressionModel, supported
from engine.models.regression_fit import RegressionFit
from engine.options import BandOptions
from engine.smoothing.binning import Unbinned
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoother import Smoother

# A histogram's cells, in standard deviations of the kernel; and how many of those it extends
# past each point, which covers the widest rung.
_HISTOGRAM_CELL, _HISTOGRAM_REACH = 1 / 6, 30.0
# Rows in effect under the kernel, below which a density's variance is not taken to fall.
_LEAST_ROWS = 0.5


def fit_ladder(
    rows: Rows, design: Design, recipe: LocalPolynomial, options: BandOptions
) -> tuple[RegressionFit, Ladder]:
    """The plain fit, which measures the noise, and a ladder as deep as the curve needs."""
    for depth in DEPTHS:
        finest = recipe.spread * rung_multiples(depth)[0]
        fit = RegressionFit(rows, design, recipe, options, finest=2 * finest)
        ladder = Ladder(recipe, depth, fit.nodes, fit.node_y, fit.noise.along_x(rows.y), rows)
        if finest[0] <= design.floor[0] or not ladder.too_coarse():
            break
    return fit, ladder


class AdaptiveModel(ABC):
    estimate: Floats
    standard_error: Floats
    usable: Mask

    @abstractmethod
    def limit_is_accurate(self) -> bool: ...

    @abstractmethod
    def critical(self, options: BandOptions) -> float:
        """A quantile of the fit's standardised noise. The standard error allows for bias."""

    @abstractmethod
    def limits(self, critical: float, tail: float) -> tuple[Floats, Floats]: ...


class AdaptiveRegression(AdaptiveModel):
    def __init__(self, fit: RegressionFit, ladder: Ladder, points: Floats) -> None:
        mixture = ladder.mix(points, supported(fit, points))
        self._fit, self._variances = fit, ladder.node_variances
        self._linear = RegressionModel(fit, points, False, mixture.smoother)
        self.estimate, self.standard_error = mixture.estimate, mixture.standard_error
        self.usable = self._linear.usable

    def limit_is_accurate(self) -> bool:
        return self._linear.limit_is_accurate()

    def critical(self, options: BandOptions) -> float:
        assert options.seed is not None
        if options.calibration == "bootstrap":
            return _quantile(self._resampled_scores(options.resamples, options.seed), options)
        critical = _gaussian_critical(self._linear.smoother, self._variances, options)
        return float(np.median(student(np.array(critical), self._linear.freedom[self.usable])))

    def limits(self, critical: float, tail: float) -> tuple[Floats, Floats]:
        reach = critical * self.standard_error
        return self.estimate - reach, self.estimate + reach

    def _resampled_scores(self, count: int, seed: int) -> Iterator[Floats]:
        bias = self._linear.smoother.apply(self._fit.node_world) - self._linear.estimate
        for part, batch in resamples(self._linear, count, seed):
            report(0.95 * part.start / count)
            draws = self._linear.refit(batch, studentise=True)
            assert draws.standard_errors is not None
            yield np.nan_to_num((bias - draws.errors) / draws.standard_errors)[:, self.usable]


class AdaptiveDensity(AdaptiveModel):
    """A density is the regression of its fine histogram, whose variance follows the density."""

    def __init__(self, fit: DensityFit, points: Floats) -> None:
        self._fit, self._inside = fit, fit.inside(points)
        recipe, spread = fit.recipe, fit.recipe.spread
        self.usable = np.ones(len(points), bool)
        unit = recipe.kernel.roughness / recipe.bandwidth[0] * fit.mass_per_row(points)
        pilot = fit.density(points)
        self._occupied = self._inside & (pilot > 1e-3 * unit)
        self.estimate, self._unit = np.zeros(len(points)), unit
        self._smoother: Smoother | None = None
        if self._occupied.any():
            lattice = lattice_around(
                points[self._occupied],
                _HISTOGRAM_REACH * spread,
                _HISTOGRAM_CELL * spread,
                fit.support,
            )
            self._volume = lattice.volume
            histogram = _histogram(fit, lattice.x[:, 0], lattice.volume)
            ladder = Ladder(
                recipe, DEPTHS[0], Unbinned(lattice.x, None), histogram, self._cell_variance
            )
            mixture = ladder.mix(points, self._occupied)
            self._smoother, self._variances = mixture.smoother, ladder.node_variances
            self._occupied &= mixture.smoother.usable
            self.estimate = np.where(self._occupied, np.maximum(mixture.estimate, 0.0), 0.0)
            self._unit = np.where(
                self._occupied,
                mixture.standard_error**2 / np.maximum(pilot, _LEAST_ROWS * unit),
                unit,
            )
        least = np.maximum(self.estimate, _LEAST_ROWS * self._unit)
        self.standard_error = np.sqrt(self._unit) * np.sqrt(least) * self._inside

    def limit_is_accurate(self) -> bool:
        """Small counts are allowed for by the form of the limits."""
        return True

    def critical(self, options: BandOptions) -> float:
        if self._smoother is None:
            return nominal_critical(options.level, options.tails)
        return _gaussian_critical(self._smoother, self._variances, options)

    def limits(self, critical: float, tail: float) -> tuple[Floats, Floats]:
        """Counts are skewed: the lower limit is normal in the root, and the upper is Wilson's."""
        reach = critical * np.sqrt(self._unit)
        lower = np.maximum(np.sqrt(self.estimate) - reach / 2, 0.0) ** 2
        upper = (reach / 2 + np.sqrt(self.estimate + reach**2 / 4)) ** 2
        return density_limits(lower, upper, tail, self._unit, self._inside)

    def _cell_variance(self, x: Floats) -> Floats:
        recipe, mass = self._fit.recipe, self._fit.mass_per_row(x)
        least = _LEAST_ROWS * recipe.kernel.roughness / recipe.bandwidth[0] * mass
        return np.asarray(np.maximum(self._fit.density(x), least) * mass / self._volume)


def _histogram(fit: DensityFit, centres: Floats, width: float) -> Floats:
    """The density in each cell, with each node's mass shared between its two nearest centres."""
    x = np.clip(fit.nodes.x[:, 0], fit.support[0] + width / 2, fit.support[1] - width / 2)
    after = np.searchsorted(centres, x)
    histogram = np.zeros(len(centres))
    for cell in (after - 1, after):
        exists = (cell >= 0) & (cell < len(centres))
        share = np.maximum(1 - np.abs(x[exists] - centres[cell[exists]]) / width, 0.0)
        histogram += np.bincount(cell[exists], share * fit.mass[exists], len(centres))
    return histogram / width


def _gaussian_critical(smoother: Smoother, variances: Floats, options: BandOptions) -> float:
    if options.scope == "pointwise":
        return nominal_critical(options.level, options.tails)
    rng, usable = np.random.default_rng(options.seed), smoother.usable
    spread = np.sqrt(smoother.variance(variances))[usable]

    def scores() -> Iterator[Floats]:
        for part in chunks(options.resamples, smoother.nodes, at_least=64):
            report(0.95 * part.start / options.resamples)
            noise = rng.standard_normal((part.stop - part.start, smoother.nodes)) * np.sqrt(
                variances
            )
            yield smoother.apply(noise)[:, usable] / spread

    return _quantile(scores(), options)


def _quantile(scores: Iterator[Floats], options: BandOptions) -> float:
    """Of the largest score along x if the band is simultaneous; otherwise the typical point's."""
    needed = (needed_critical(batch, options.tails) for batch in scores)
    if options.scope == "simultaneous":
        needed = (batch.max(axis=1, keepdims=True) for batch in needed)
    return float(np.mean(upper_quantile(needed, options.resamples, options.level)))
