"""Smoothers for an outcome to iterate with, while its working response and weights settle."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from engine.base.arrays import Floats
from engine.data.design import Design
from engine.data.rows import Rows
from engine.smoothers.binning import Binning, bin_rows
from engine.smoothers.local_polynomial import LocalPolynomial
from engine.smoothers.spline import Spline, Trend

# Cells are this share of the kernel's spread, and there are at least this many.
_CELL, _FEWEST_CELLS = 1 / 3, 48


class Pilot(Protocol):
    nodes: Binning
    # Each row's leverage in any terms but the curve, as of the last fit.
    other_leverage: Floats | float

    def __call__(self, values: Floats, precisions: Floats) -> tuple[Floats, Floats]:
        """At the nodes: the fit, and the weight that a row of unit precision has in it there."""


# From the rows' weights.
PilotFor = Callable[[Floats | None], Pilot]


class SplinePilot:
    """Chooses its own smoothness, so it serves before there is a bandwidth."""

    other_leverage: Floats | float = 0.0

    def __init__(self, rows: Rows, weights: Floats | None) -> None:
        self._spline = Spline(rows, weights)
        self.nodes = self._spline.nodes

    def __call__(self, values: Floats, precisions: Floats) -> tuple[Floats, Floats]:
        modes = self._spline.modes(precisions)
        trend = Trend.given_noise(modes, values, np.ones(len(modes.waves)))
        return trend.at_nodes, modes.shapes**2 @ trend.kept


class LocalPilot:
    other_leverage: Floats | float = 0.0

    def __init__(
        self, rows: Rows, design: Design, specification: LocalPolynomial, weights: Floats | None
    ) -> None:
        self._specification = specification.of_the_curve()
        width = np.minimum(_CELL * specification.spread, design.extent / _FEWEST_CELLS)
        self.nodes = bin_rows(rows.x, weights, width, ascending=True)

    def __call__(self, values: Floats, precisions: Floats) -> tuple[Floats, Floats]:
        hat = self._specification.at(self.nodes.x, self.nodes.x, precisions)
        fitted = hat.apply(values)
        return np.where(hat.usable, fitted, values), np.where(
            hat.usable, hat.hat_diagonal, 1 / precisions
        )
