"""Independent errors, of constant or varying size: the paper's own model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.design import Design
from engine.data.rows import Rows
from engine.noise.interface import Errors, Noise, Structure
from engine.noise.patches import Patches
from engine.noise.residual_bootstrap import ErrorPool, ResidualBootstrap, shape_of
from engine.noise.scale import ConstantScale, Scale, VaryingScale
from engine.noise.squares import Differences, Residuals, Squares
from engine.smoothing.bandwidth.regression import regression_bandwidth
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoothed import ALONE, Smoothed, Target

# A correlation of neighbours counts if it is this large, and this many standard errors from zero.
_CORRELATION, _STANDARD_ERRORS = 0.08, 3.3


@dataclass(frozen=True)
class Independent:
    varying: bool | None  # None leaves it to a test
    from_differences: bool
    asymptotic_error: bool

    def study(self, rows: Rows) -> Structure:
        return self

    def bandwidth(
        self,
        rule: str,
        rows: Rows,
        design: Design,
        recipe: LocalPolynomial,
        warnings: list[BandWarning],
    ) -> Floats:
        return regression_bandwidth(rule, rows, design, recipe, warnings)

    def about(self, smoothed: Smoothed) -> Noise:
        return IndependentNoise(smoothed, self)


class IndependentNoise:
    def __init__(self, fit: Smoothed, choice: Independent) -> None:
        self._fit, self._choice, rows = fit, choice, fit.rows
        self._squares: Squares = (
            self._differences
            if choice.from_differences
            else Residuals(fit.residuals_of, fit.trusted * 1.0, fit.leverage)
        )
        varying = self._varies() if choice.varying is None else choice.varying
        scale: Scale = ConstantScale(self._squares, rows.n)
        if varying:
            kurtosis = shape_of(fit.of_trusted(fit.residuals))[1]
            scale = VaryingScale(self._squares, self._patches, fit.design.extent, rows.y, kurtosis)
        self._pool = ErrorPool(fit, scale, varying, choice.from_differences)
        self.settings: dict[str, object] = {
            "dependence": "independent",
            "noise": "varying" if varying else "constant",
        }
        self.absent = not self._squares.variance(rows.y) > 0

    def along_x(self, x: Floats) -> Floats:
        return self._pool.along_x(x)

    def errors(self, target: Target) -> Errors:
        return ResidualBootstrap(self._pool, target, self._choice.asymptotic_error)

    def findings(self) -> Iterator[BandWarning]:
        fit, differences = self._fit, self._differences
        if fit.rows.covariates > 1:
            return
        residuals = fit.residuals if fit.root_weights is None else fit.residuals / fit.root_weights
        variance = fit.residuals @ fit.residuals / fit.rows.n
        correlation = 1 - differences.variance(residuals) / variance
        if correlation > max(_CORRELATION, _STANDARD_ERRORS / np.sqrt(fit.rows.n)):
            message = (
                f"Neighbouring residuals are correlated ({correlation:.2f}). The method assumes "
                "independent errors, so the band is too narrow. If the curve has detail that was "
                "smoothed away, use a smaller bandwidth; otherwise average or thin the rows."
            )
            yield BandWarning(code="correlated_residuals", message=message)
        elif self._squares is differences and differences.variance(fit.rows.y) > 4 * variance:
            message = (
                "From one row to the next the curve moves more than the noise does, which makes "
                "the band wider than it need be. Set variance to residual."
            )
            yield BandWarning(code="steep_curve", message=message)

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
        sizes *= fit.trusted
        return self._patches.differ(sizes, fit.trusted * 1.0)
