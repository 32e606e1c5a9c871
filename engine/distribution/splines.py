"""Cubic B-splines in x and in the phase of each season, with a penalty on their curvature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy  # loads `interpolate` on first use

from engine.base.arrays import Floats, Indices, without_repeats
from engine.base.tables import Codes, cross_product
from engine.distribution.transformation import STRAIGHT, ShiftedLog

_ORDER = 4
_ROWS_PER_KNOT, _FEWEST_KNOTS = 4, 4
# More rows than this are put in about so many narrow bins, each at the mean of its rows.
_MOST_LEVELS = 2_000


@dataclass(frozen=True)
class BSplines:
    """In axis(x). `knots` is the whole knot vector; one that stands four times allows a jump."""

    knots: Floats
    axis: ShiftedLog = STRAIGHT
    period: float | None = None

    @classmethod
    def along(cls, x: Floats, count: int, breaks: Floats, axis: ShiftedLog) -> "BSplines":
        """With about `count` knots among the sorted x."""
        x, breaks = axis.forward(x), axis.forward(breaks)
        ends = np.concatenate([x[:1], breaks, x[-1:]])
        inner = [
            _knots(piece, count * len(piece) // len(x))[1:-1]
            for piece in np.split(x, np.searchsorted(x, breaks))
        ]
        return cls(np.sort(np.concatenate([np.repeat(ends, _ORDER), *inner])), axis)

    @classmethod
    def around(cls, phases: Floats, count: int, period: float) -> "BSplines":
        """The same on a circle, for phases in any order."""
        # Phases that differ by rounding alone are one.
        knots = _knots(np.sort(np.round(phases / period, 6) % 1 * period), count)
        turns = (knots + period * np.arange(-_ORDER, _ORDER + 1)[:, None]).ravel()
        first = _ORDER * len(knots)
        return cls(turns[first - 3 : first + len(knots) + _ORDER], period=period)

    @property
    def size(self) -> int:
        return len(self.knots) - _ORDER - 3 * bool(self.period)

    @property
    def unpenalised(self) -> int:
        """How many shapes have no curvature: a constant, or a line for each piece."""
        return 1 if self.period else 2 * (int(np.sum(self.knots[3:] == self.knots[:-3])) - 1)

    def at(self, x: Floats) -> Floats:
        """(points, size) B-splines, which stay level beyond the ends."""
        return self._columns(self._inside(x))

    def binned(self, x: Floats) -> tuple[Codes, Floats]:
        """Each row's level, and the (levels, size) B-splines. No bin spans a knot."""
        if len(x) <= _MOST_LEVELS:
            return Codes(np.arange(len(x)), len(x)), self.at(x)
        inside, edges = self._inside(x), self._steps(_MOST_LEVELS // self.size)
        codes = Codes.of(np.searchsorted(edges, inside, side="right"))
        return codes, self._columns(codes.totals(inside) / codes.totals())

    def points(self, per_knot: int) -> Floats:
        """Ascending x from end to end, so many from each knot to the next."""
        return self.axis.inverse(self._steps(per_knot))

    @cached_property
    def at_centres(self) -> Floats:
        """(size, size): the B-splines at the centre of each (its Greville abscissa). A smooth
        function's values there serve as its coefficients."""
        t = self.knots
        centres = (t[1:-3] + t[2:-2] + t[3:-1]) / 3
        # Keeps the last B-spline before a jump on its own side.
        centres += 1e-6 * ((t[:-4] + t[4:]) / 2 - centres)
        return self._columns(self._wrapped(centres[: self.size]))

    @cached_property
    def penalty(self) -> Floats:
        """(size, size): the sum of the squared second derivatives at the knots, each in units of
        the knots' spacing there. So the curve may bend more sharply where they lie closer."""
        t = self.knots / np.ptp(self.knots)
        coefficients = np.eye(self.size)[np.arange(len(t) - _ORDER) % self.size]
        wide, narrow = (t[4:-1] - t[1:-4])[:, None], (t[4:-2] - t[2:-4])[:, None]
        slopes = np.diff(coefficients, axis=0) / np.where(wide > 0, wide, np.inf)
        bends = (np.diff(slopes, axis=0) * narrow)[bool(self.period) :]
        return np.asarray(bends.T @ bends)

    def _inside(self, x: Floats) -> Floats:
        return self._wrapped(self.axis.forward(x))

    def _wrapped(self, u: Floats) -> Floats:
        low, high = self.knots[[3, -_ORDER]]
        return np.asarray(np.clip(low + (u - low) % self.period if self.period else u, low, high))

    def _columns(self, inside: Floats) -> Floats:
        coefficients = np.eye(self.size)[np.arange(len(self.knots) - _ORDER) % self.size]
        found = scipy.interpolate.BSpline.design_matrix(inside, self.knots, 3, extrapolate=True)
        return np.asarray(found @ coefficients if self.period else found.toarray())

    def _steps(self, per_knot: int) -> Floats:
        knots = np.unique(self.knots[3:-3])
        steps = np.arange(per_knot * (len(knots) - 1) + 1) / per_knot
        return np.asarray(np.interp(steps, np.arange(len(knots)), knots))


@dataclass(frozen=True)
class SplineBasis:
    """The (rows, coefficients) matrix B of some splines side by side. It is held as each row's
    level in each spline, and the spline's (levels, size) table."""

    parts: Sequence[tuple[Codes, Floats]]

    @classmethod
    def of(cls, splines: Sequence[BSplines], places: Floats) -> "SplineBasis":
        """`places` is (rows, splines)."""
        return cls([spline.binned(x) for spline, x in zip(splines, places.T, strict=True)])

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([0, *(table.shape[1] for _, table in self.parts)]).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    def where(self, rows: Indices) -> "SplineBasis":
        return SplineBasis([(codes.where(rows), table) for codes, table in self.parts])

    def __matmul__(self, coefficients: Floats) -> Floats:
        """The coefficients of any further splines are left out."""
        first, *others = (
            (table @ coefficients[span]).take(codes.of_row, axis=0)
            for (codes, table), span in zip(self.parts, self.spans, strict=True)
        )
        return np.asarray(sum(others, first))

    def totals(self, values: Floats) -> Floats:
        """B' values."""
        return np.concatenate([codes.totals(values) @ table for codes, table in self.parts])

    def totals_by(self, units: Codes, values: Floats) -> Floats:
        """(units, coefficients): the same within each unit."""
        return np.hstack([cross_product(units, c, values, table) for c, table in self.parts])

    def gram(self, weights: Floats) -> Floats:
        """B' diag(weights) B."""
        return np.vstack([table.T @ self.totals_by(codes, weights) for codes, table in self.parts])


def _knots(x: Floats, count: int) -> Floats:
    """Values of the sorted x, at even steps of a mixture: two parts their rank, one part their
    value. So knots follow the rows, and a thin stretch still has some."""
    distinct = without_repeats(x)
    if (count := max(min(count, len(x) // _ROWS_PER_KNOT), _FEWEST_KNOTS)) >= len(distinct):
        return np.asarray(distinct)
    mixture = np.linspace(0, 2, len(distinct)) + (distinct - distinct[0]) / np.ptp(distinct)
    places = np.interp(np.linspace(0, 3, count), mixture, np.arange(len(distinct)))
    return np.asarray(distinct[np.unique(np.rint(places).astype(np.intp))])
