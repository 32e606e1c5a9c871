"""The mean of y, which is smoothed as it is."""

from collections.abc import Callable, Iterable

from engine.base.arrays import Floats
from engine.base.interval import Interval
from engine.base.warning import BandWarning
from engine.data.rows import Rows
from engine.diagnostics.outliers import about_wild_rows
from engine.families.links import IDENTITY, Offsets
from engine.smoothers.combined import DerivativeSum
from engine.smoothers.pilots import PilotFor
from engine.smoothers.smoothed import Smoothed, Target


class Gaussian:
    always_noisy, link = False, IDENTITY

    def __init__(self, rows: Rows) -> None:
        self._rows, self.unit = rows, float(rows.y_units.scale)

    def working(self, pilot_for: PilotFor) -> Rows:
        return self._rows

    def with_terms(self, pilot_for: PilotFor) -> Rows:
        return self._rows

    def averaged_over(self, offsets: Offsets) -> "Gaussian":
        return self

    def derivative(
        self, order: int, working: Callable[[int], Floats]
    ) -> tuple[Floats | float, DerivativeSum]:
        return 0.0, {order: 1.0}

    def finish(self, working: Interval, target: Target) -> Interval:
        return working.shifted(self._rows.y_units.centre).scaled(self.unit)

    def findings(self, fit: Smoothed) -> Iterable[BandWarning]:
        return about_wild_rows(fit)
