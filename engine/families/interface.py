"""What a regression asks of its outcome."""

from collections.abc import Callable, Iterable
from typing import Protocol

from engine.base.arrays import Floats
from engine.base.interval import Interval
from engine.base.warning import BandWarning
from engine.data.rows import Rows
from engine.families.links import Link, Offsets
from engine.smoothers.combined import DerivativeSum
from engine.smoothers.pilots import PilotFor
from engine.smoothers.smoothed import Smoothed, Target


class Response(Protocol):
    """The outcome of some rows. Its curve is smoothed on a working scale."""

    # What a derivative's terms are multiplied by, to be in the units of y.
    unit: float
    link: Link
    # Whether there is noise even in rows that all lie on one curve.
    always_noisy: bool

    def working(self, pilot_for: PilotFor) -> Rows:
        """Rows whose weighted mean is the curve, to first order about the pilot's own fit."""

    def derivative(
        self, order: int, working: Callable[[int], Floats]
    ) -> tuple[Floats | float, DerivativeSum]:
        """A derivative on the scale of y, to first order: an offset, plus a sum of the working
        curve's derivatives. `working` estimates those at the points."""

    def finish(self, working: Interval, target: Target) -> Interval:
        """The same on the scale of y."""

    def findings(self, fit: Smoothed) -> Iterable[BandWarning]: ...


class AdjustableResponse(Response, Protocol):
    """One that can also be fitted with other terms."""

    def with_terms(self, pilot_for: PilotFor) -> Rows:
        """As `working`, for a pilot that fits the other terms too."""

    def averaged_over(self, offsets: Offsets) -> Response:
        """The same, but going back to y's scale as the mean over these values of the terms."""


Family = Callable[[Rows], AdjustableResponse]
