"""The rows as the model of y's distribution sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices, Mask
from engine.base.tables import Codes
from engine.data.calendar import Cycle, length_of, phase_in
from engine.data.rows import Rows
from engine.distribution.smoother import AdditiveSmoother
from engine.distribution.splines import BSplines, SplineBasis
from engine.distribution.transformation import ShiftedLog

# A series is cut into runs, which are taken as independent of one another. Each is this many times
# as long as the noise persists, within these numbers of runs.
_RUN_MEMORIES, _FEWEST_RUNS, _MOST_RUNS = 4, 10, 40


@dataclass(frozen=True)
class Predictors:
    """x, with the places where the curve may jump and the cycles that repeat along it."""

    rows: Rows
    breaks: Floats
    cycles: Sequence[Cycle]

    @cached_property
    def places(self) -> Floats:
        """(rows, 1 + cycles): x in working units, then its phase in each cycle."""
        clock = self.rows.columns.get("clock", self.rows.given_x[:, 0])
        return np.column_stack([self.rows.x, *(phase_in(cycle, clock) for cycle in self.cycles)])

    def working(self, x: Floats) -> Floats:
        """From the caller's units."""
        return self.rows.x_units.inward(x[:, None])[:, 0]

    def clock_at(self, x: Floats) -> Floats:
        """x as a wall clock shows it, in the time zone of the next row."""
        if (clock := self.rows.columns.get("clock")) is None:
            return x
        given = self.rows.given_x[:, 0]
        following = np.minimum(np.searchsorted(given, x), len(given) - 1)
        return np.asarray(x + (clock - given)[following])

    def splines(self, knots: Sequence[int], axis: ShiftedLog) -> list[BSplines]:
        """The trend's, along this axis unless x wraps round; then each season's."""
        (x, *phases), period = self.places.T, self.rows.period
        seasons = zip(phases, knots[1:], map(length_of, self.cycles), strict=True)
        return [
            BSplines.around(x, knots[0], period)
            if period
            else BSplines.along(x, knots[0], self.working(self.breaks), axis),
            *(BSplines.around(*season) for season in seasons),
        ]


@dataclass(frozen=True)
class SplineDesign:
    """All but y. `weights` is (rows,), and rows of one unit may share their errors."""

    splines: Sequence[BSplines]
    basis: SplineBasis
    weights: Floats
    units: Codes | None

    def where(self, rows: Indices) -> "SplineDesign":
        units = None if self.units is None else Codes.of(self.units.of_row[rows])
        return replace(self, basis=self.basis.where(rows), weights=self.weights[rows], units=units)

    @cached_property
    def smoother(self) -> AdditiveSmoother:
        return self.smoother_with(1.0)

    def smoother_with(self, precisions: Floats | float) -> AdditiveSmoother:
        return AdditiveSmoother(self.splines, self.basis, self.weights * precisions, self.units)

    @cached_property
    def effective_rows(self) -> float:
        """Kish's: how many rows of equal weight these are worth."""
        return float(self.weights.sum() ** 2 / (self.weights @ self.weights))

    def mean(self, values: Floats | Mask) -> float:
        return float(self.weights @ values / self.weights.sum())


def dependent_units(rows: Rows, dependence: str, residuals: Callable[[], Floats]) -> Codes | None:
    """The clusters, or the runs of a series; None for independent rows. A series' noise persists
    for (1 + r) / (1 - r) steps, as an autoregression's does, with r from the residuals' signs."""
    if dependence == "independent":
        return None
    if dependence == "clustered":
        codes = Codes.of(rows.columns["cluster"])
        # Numbered by their first rows, so that the clusters' names play no part.
        firsts = np.unique(codes.of_row, return_index=True)[1]
        return Codes.of(firsts[codes.of_row])
    times = Codes.of(rows.columns.get("time", rows.x[:, 0]))
    at_times = times.totals(residuals())
    signs = np.sign(at_times - np.median(at_times))
    # Signs of normal errors have the correlation 2 arcsin(r) / pi, and no wild row moves it.
    r = np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1]))
    runs = np.clip(times.count * (1 - r) / (1 + r + 1e-9) / _RUN_MEMORIES, _FEWEST_RUNS, _MOST_RUNS)
    return Codes.of(times.of_row * int(runs) // times.count)
