"""No noise at all: y is a polynomial that the smoother reproduces."""

from collections.abc import Iterator

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.design import Design
from engine.data.rows import Rows
from engine.noise.gaussian import GaussianErrors
from engine.noise.interface import Errors, Noise, Structure
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoothed import Smoothed, Target


class NoNoise:
    absent = True

    def __init__(self) -> None:
        self.settings: dict[str, object] = {"dependence": "independent", "noise": "constant"}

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
        return np.asarray(np.maximum(design.extent / 4, design.floor) / recipe.kernel.spread)

    def about(self, smoothed: Smoothed) -> Noise:
        return self

    def along_x(self, x: Floats) -> Floats:
        return np.zeros(len(x))

    def errors(self, target: Target) -> Errors:
        none = np.zeros(len(target.points))
        return GaussianErrors(none, np.inf, 0.0, lambda _, count: np.zeros((count, len(none))))

    def findings(self) -> Iterator[BandWarning]:
        yield from ()
