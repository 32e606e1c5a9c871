"""Independent rows whose variances the outcome's own model gives."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.design import Design
from engine.data.rows import Rows
from engine.noise.gaussian import GaussianErrors, NodeVariances
from engine.noise.interface import Errors, Noise, Structure
from engine.smoothing.bandwidth.from_trend import least_error
from engine.smoothing.bandwidth.regression import regression_bandwidth
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoothed import Smoothed, Target
from engine.smoothing.spline import Spline, Trend, fine_enough


class AsModelled:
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
        if rule == "cv":
            return regression_bandwidth(rule, rows, design, recipe, warnings)
        return least_error(fine_enough(partial(_trend, rows), lambda trend: trend), recipe, design)

    def about(self, smoothed: Smoothed) -> Noise:
        return ModelledNoise(smoothed)


class ModelledNoise:
    absent = False

    def __init__(self, fit: Smoothed) -> None:
        assert fit.rows.modelled is not None
        self.settings: dict[str, object] = {"dependence": "independent"}
        self._freedom = fit.rows.modelled.freedom
        self._nodes = NodeVariances(fit.nodes, fit.rows.weights, fit.rows.modelled.variances)

    def along_x(self, x: Floats) -> Floats:
        return self._nodes.along_x(x)

    def errors(self, target: Target) -> Errors:
        smoother, variances = target.smoother, self._nodes.variances
        error = np.sqrt(smoother.variance(variances))
        return GaussianErrors(
            error, self._freedom, target.bias, partial(smoother.scores, variances)
        )

    def findings(self) -> Iterator[BandWarning]:
        yield from ()


def _trend(rows: Rows, terms: int) -> Trend:
    assert rows.modelled is not None
    spline = Spline(rows, rows.weights, terms)
    nodes, modes = spline.nodes, spline.modes(spline.nodes.weights)
    variances = NodeVariances(nodes, rows.weights, rows.modelled.variances).variances
    noise = (nodes.weights**2 * variances) @ modes.shapes**2
    return Trend.given_noise(modes, nodes.project(rows.y), noise)
