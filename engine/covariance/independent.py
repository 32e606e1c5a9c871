"""Independent errors, of constant or varying size: the paper's own model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.bootstrap.cells import CellBootstrap
from engine.bootstrap.interface import Bootstrap
from engine.bootstrap.residual import ErrorPool, ResidualBootstrap, shape_of
from engine.covariance.counted import CountedNoise
from engine.covariance.heteroskedastic import IndependentCovariance, NodeVariances
from engine.covariance.interface import Covariance, Noise, Stratum, Structure
from engine.data.rows import Rows
from engine.diagnostics.assumptions import (
    STEEP,
    correlated_neighbours,
    imprecise_weights,
    shared_errors,
)
from engine.smoothers.operator import Influence
from engine.smoothers.smoothed import ALONE, Smoothed, Target
from engine.variance.patches import Patches
from engine.variance.scale import ConstantScale, Scale, VaryingScale
from engine.variance.squares import Differences, Residuals, Squares


@dataclass(frozen=True)
class Independent:
    varying: bool | None  # None leaves it to a test
    from_differences: bool | None  # None takes them unless the curve is too steep
    asymptotic_error: bool
    drawn_by_row: float  # up to these many rows are resampled one by one, even if binned

    def study(self, rows: Rows) -> Structure:
        return self

    def couple(self, groups: Sequence[Rows], structures: Sequence[Structure]) -> None:
        return None

    def pilot(self, rows: Rows) -> None:
        return None

    def validation_units(self, rows: Rows) -> None:
        return None

    def about(self, smoothed: Smoothed) -> Noise:
        if smoothed.rows.counts is not None:
            return CountedNoise(smoothed, self.varying, self.from_differences)
        return IndependentNoise(smoothed, self)


class IndependentNoise:
    def __init__(self, fit: Smoothed, choice: Independent) -> None:
        self._fit, self._choice, rows = fit, choice, fit.rows
        from_differences = choice.from_differences
        if from_differences is None:
            from_differences = not self._steep
        self._squares: Squares = (
            self._differences
            if from_differences
            else Residuals(fit.residuals_of, fit.trusted * 1.0, fit.leverage)
        )
        varying = self._varies() if choice.varying is None else choice.varying
        scale: Scale = ConstantScale(self._squares, rows.n)
        if varying:
            kurtosis = shape_of(fit.of_trusted(fit.residuals))[1]
            scale = VaryingScale(self._squares, self._patches, fit.design.extent, rows.y, kurtosis)
        self._pool = ErrorPool(fit, scale, varying, from_differences)
        self.settings: dict[str, object] = {
            "dependence": "independent",
            "noise": "varying" if varying else "constant",
            "variance": "difference" if from_differences else "residual",
        }
        self.absent = not self._squares.variance(rows.y) > 0

    def along_x(self, x: Floats) -> Floats:
        return self._pool.along_x(x)

    def bootstrap(self, target: Target) -> Bootstrap:
        parts = self._pool, target, self._choice.asymptotic_error
        by_cell = self._fit.binned and self._fit.rows.n > self._choice.drawn_by_row
        if by_cell and (cells := CellBootstrap(*parts)).stands_for_rows():
            return cells
        return ResidualBootstrap(*parts)

    def findings(self) -> Iterator[BandWarning]:
        fit, found = self._fit, None
        if fit.rows.covariates == 1:
            found = shared_errors(fit) or correlated_neighbours(fit, self._differences, self._steep)
        if found:
            yield found
        elif isinstance(self._squares, Differences) and self._steep:
            message = (
                "From one row to the next the curve moves more than the noise does, which makes "
                "the band wider than it need be. Set variance to residual, or leave it out."
            )
            yield BandWarning(code="steep_curve", message=message)
        if fit.rows.weights is not None and (found := imprecise_weights(fit, self._patches)):
            yield found

    @classmethod
    def covariances(cls, strata: Sequence[Stratum["IndependentNoise"]]) -> list[Covariance]:
        return [each.noise._covariance(each.group, each.influence) for each in strata]

    def _covariance(self, group: int, influence: Influence | None) -> Covariance:
        """A variance from m squares of kurtosis k has 2 m / k degrees of freedom, as its mean's
        relative variance is about k / m."""
        fit, pool = self._fit, self._pool
        variances = NodeVariances(fit.nodes, fit.rows.weights, pool.along_x(fit.nodes.x))
        freedom = 2 * pool.scale.typical_rows / pool.shape[1]
        return IndependentCovariance(group, variances, freedom, influence)

    @cached_property
    def _steep(self) -> bool:
        """Whether differences hold far more of the curve's slope than of the noise."""
        rows, residuals = self._fit.rows, self._fit.residuals
        return bool(self._differences.variance(rows.y) > STEEP * (residuals @ residuals) / rows.n)

    @cached_property
    def _differences(self) -> Differences:
        return Differences(self._fit.rows, self._fit.stretches.last[:-1])

    @cached_property
    def _patches(self) -> Patches:
        return Patches(self._fit.rows, self._fit.design)

    def _varies(self) -> bool:
        fit, y = self._fit, self._fit.rows.y
        # The variance of a yes-or-no outcome follows its mean.
        if len(np.unique(y[:64])) <= 2 and ((y == y.min()) | (y == y.max())).all():
            return bool(y.any())
        sizes = np.abs(fit.residuals)
        if not fit.crowded:
            sizes /= np.sqrt(1 - np.minimum(fit.leverage, ALONE))
        return self._patches.differ(sizes, fit.trusted * 1.0)
