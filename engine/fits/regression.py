"""A regression: the bandwidth, the fit at the rows, and the noise about it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import comb

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.design import Design, survey
from engine.data.reach import Footprint
from engine.data.rows import Rows
from engine.errors import DataError
from engine.fits import diagnostics
from engine.fits.interface import Fit, Model, Reshape
from engine.noise.interface import Dependence, Noise
from engine.outcomes.mean import in_given_units
from engine.smoothing.bandwidth.regression import regression_bandwidth
from engine.smoothing.choice import Smoothing
from engine.smoothing.ladder import DEPTHS, Ladder, rung_multiples
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoothed import Smoothed, Target


@dataclass(frozen=True)
class Regression:
    smoothing: Smoothing
    dependence: Dependence

    def fixed(self, rows: Rows, reshape: Reshape, warnings: list[BandWarning]) -> Fit:
        design, recipe, exact = self._prepare(rows, warnings)
        fit = Smoothed(rows, design, reshape(recipe), self.smoothing.bins(rows))
        noise = self.dependence.about(fit)
        return self._fit(fit, noise, partial(Curve, fit, noise), exact, warnings)

    def mixed(self, rows: Rows, warnings: list[BandWarning]) -> Fit:
        """The plain fit measures the noise, and the ladder goes as deep as the curve needs."""
        design, recipe, exact = self._prepare(rows, warnings)
        for depth in DEPTHS:
            finest = recipe.spread * rung_multiples(depth)[0]
            fit = Smoothed(rows, design, recipe, self.smoothing.bins(rows), 2 * finest)
            noise = self.dependence.about(fit)
            if exact:
                return self._fit(fit, noise, partial(Curve, fit, noise), exact, warnings)
            ladder = Ladder(recipe, depth, fit.nodes, fit.node_y, noise.along_x, rows)
            if finest[0] <= design.floor[0] or not ladder.too_coarse():
                break
        return self._fit(fit, noise, partial(Curve, fit, noise, ladder=ladder), exact, warnings)

    def _prepare(
        self, rows: Rows, warnings: list[BandWarning]
    ) -> tuple[Design, LocalPolynomial, bool]:
        """The design, the smoother, and whether that reproduces y exactly."""
        smoothing, degree = self.smoothing, self.smoothing.degree
        design = survey(rows, degree)
        warnings.extend(diagnostics.about_regression(rows, design))
        terms = comb(degree + rows.covariates, degree)
        if rows.n < 2 * terms + 2:
            raise DataError(
                "too_few_rows",
                f"A local polynomial with {terms} terms needs at least {2 * terms + 2} rows, and "
                f"there are {rows.n}. Lower the degree.",
            )
        exact = diagnostics.is_polynomial(rows, design, degree)
        if not isinstance(smoothing.bandwidth, str):
            bandwidth = smoothing.given(rows, design)
        elif exact:
            bandwidth = np.maximum(design.extent / 4, design.floor) / smoothing.kernel.spread
        else:
            recipe = smoothing.recipe(rows, design.extent)
            bandwidth = regression_bandwidth(smoothing.bandwidth, rows, design, recipe, warnings)
        return design, smoothing.recipe(rows, bandwidth), exact

    def _fit(
        self,
        fit: Smoothed,
        noise: Noise,
        at: Callable[[Floats], Model],
        exact: bool,
        warnings: list[BandWarning],
    ) -> Fit:
        noiseless, recipe = exact or noise.absent, fit.recipe
        warnings.extend([diagnostics.NO_NOISE] if noiseless else noise.findings())
        footprint = Footprint(fit.rows, fit.design, recipe.bandwidth, recipe.spread, recipe.degree)
        settings = noise.settings | {"binning": "on" if self.smoothing.bins(fit.rows) else "off"}
        return Fit(at, footprint, settings | ({"noise": "constant"} if exact else {}), noiseless)


class Curve:
    """A regression at some points."""

    def __init__(
        self, fit: Smoothed, noise: Noise, given: Floats, ladder: Ladder | None = None
    ) -> None:
        self._fit, points = fit, fit.rows.x_units.inward(given)
        mixture = ladder and ladder.mix(points, fit.supported(points))
        target = Target(fit, points, mixture.smoother if mixture else None)
        self.errors = noise.errors(target)
        self.estimate = mixture.estimate if mixture else target.smoother.apply(fit.node_y)
        self.standard_error = mixture.standard_error if mixture else self.errors.standard_error
        self.usable = self.informative = target.usable

    def limits(self, critical: float) -> tuple[Floats, Floats]:
        reach = critical * self.standard_error
        return self.estimate - reach, self.estimate + reach

    def finish(self, lower: Floats, upper: Floats, critical: float) -> Floats:
        columns = np.stack([self.estimate, lower, upper, self.standard_error])
        return in_given_units(columns, self._fit.rows, self._fit.recipe.derivative)
