"""What is asked of the curve besides its band: tests of shape, and the places of features."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.base.arrays import Floats
from engine.base.choices import MAX_GROUPS, Extremum, Shape
from engine.base.progress import report
from engine.data.points import Points
from engine.inference.cells import Partition, Regressogram
from engine.inference.contrasts import Against
from engine.inference.crossings import crossings
from engine.inference.curves import Bands, Drawn
from engine.inference.extremes import Extremes
from engine.inference.shapes import CONSTRAINTS, WindowScores
from engine.inference.trace import Located, Trace
from engine.models.cells import GroupNodes
from engine.models.interface import Fit

# Tests take this many cells and widths of window. Where the curve is so detailed that a cell would
# be wider than the kernel's standard deviation, each further width doubles the cells, so
# long as all curves together have no more cells than the most groups would.
_CELLS, _WIDTHS, _MOST_FURTHER_WIDTHS = 48, 4, 2
# Features are sought on a line of at least and at most this many points: the grid, if it will do.
_FEWEST_POINTS, _MOST_POINTS = 201, 801


@dataclass(frozen=True)
class Answers:
    p_values: dict[Shape, float]
    # For each of the main curves, what was found on it.
    found: Sequence[Sequence[Located]]
    # For each, the x at which its band holds the value to be crossed.
    reached: Sequence[Floats]


@dataclass(frozen=True)
class Questions:
    shapes: Sequence[Shape]
    find: Sequence[Extremum]
    crosses: float | None
    against: Against
    extremes: Extremes
    bias_in_error: bool  # the method's standard error allows for bias

    def answers(self, fit: Fit, points: Points, bands: Bands) -> Answers:
        found: list[list[Located]] = []
        reached = []
        for drawn in bands.main if self.find or self.crosses is not None else ():
            report()
            trace = _trace(fit, points, drawn, self.bias_in_error)
            found.append(list(self.extremes.locate(self.find, trace)))
            if self.crosses is not None:
                found[-1].extend(crossings(trace, self.crosses, self.extremes.level))
                reached.append(trace.reaches(self.crosses))
        p_values = self._p_values(fit, points, bands) if self.shapes else {}
        return Answers(p_values, found, reached)

    def _p_values(self, fit: Fit, points: Points, bands: Bands) -> dict[Shape, float]:
        """A reference shifts the curve and leaves its shape, so it plays no part."""
        further = np.ceil(np.log2(_kernel_widths(fit, points) / _CELLS))
        affordable = np.log2(MAX_GROUPS / len(bands.main))
        further = int(np.clip(further, 0, min(_MOST_FURTHER_WIDTHS, affordable)))
        groups = [GroupNodes(fit, k, each.curve.fitted) for k, each in enumerate(bands.groups)]
        partition = Partition(fit, groups, points.region[0], _CELLS << further)

        @cache
        def curves(less_x: bool) -> list[Regressogram]:
            if len(fit.groups) == 1:
                return [partition.of_curve_less_x() if less_x else partition.of_curve()]
            others = range(1, len(fit.groups))
            return [partition.of_contrast(group, self.against.lenient) for group in others]

        @cache
        def scores(less_x: bool, degree: int) -> WindowScores:
            return WindowScores(curves(less_x), degree, _WIDTHS + further)

        return {
            shape: scores(shape == "identity", CONSTRAINTS[shape][0]).p_value(CONSTRAINTS[shape][1])
            for shape in self.shapes
        }


def _trace(fit: Fit, points: Points, drawn: Drawn, bias_in_error: bool) -> Trace:
    units, (low, high), x = fit.footprint.rows.x_units, points.region[0], points.grid[:, 0]
    needed = int(np.clip(2 * _kernel_widths(fit, points), _FEWEST_POINTS, _MOST_POINTS))
    if points.islands is not None:
        x = x[:: len(x) // _MOST_POINTS + 1]
    elif not needed <= len(x) <= _MOST_POINTS:
        x = units.transform.even_steps(low, high, needed)
    if fit.terms and len(breaks := fit.terms.fit.breaks.places):
        inside = breaks[(low < breaks) & (breaks <= high)]
        x = np.union1d(x, [inside, np.nextafter(inside, -np.inf)])
    same = np.array_equal(x, points.grid[:, 0])
    curve = drawn.curve.on_grid if same else drawn.curve.at(x[:, None])
    whole_turn = units.circle and np.isclose(high - low, units.circle.period)
    return Trace(drawn, x, curve, float(high - low) if whole_turn else None, bias_in_error)


def _kernel_widths(fit: Fit, points: Points) -> float:
    """The length of the region, in standard deviations of the narrowest kernel."""
    ends = fit.footprint.rows.x_units.unwrapped(points.region[0])
    return float(np.ptp(ends) / fit.footprint.spread[0])
