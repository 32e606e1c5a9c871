"""An x that wraps round, cut open where the rows are thinnest."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats

# Positions within this many units in the last place of the largest x differ only by rounding.
_ROUNDING = 8


@dataclass(frozen=True)
class Circle:
    """In the caller's units. Every position has one image from `seam` to a period later, and the
    default region is the period that begins at `start`."""

    period: float
    seam: float
    start: float

    def wrap(self, given: Floats) -> Floats:
        return self._past_seam(_about_zero(given, self.period))

    def _past_seam(self, x: Floats) -> Floats:
        turns = (x < self.seam) * 1.0 - (x >= self.seam + self.period)
        return np.asarray(x + turns * self.period)


def cut_open(
    x: Floats, repeats: Floats | None, period: float, dated: bool
) -> tuple[Circle, Floats]:
    """The circle that the (n,) x lie on, and their images. Each occurs once, or `repeats` times.

    The seam is in the widest gap, so rows on part of the circle stay in one stretch, and the band
    does not depend on where the caller's zero is.
    """
    low, high = float(x.min()), float(x.max())
    tolerance = _ROUNDING * float(np.spacing(max(-low, high)))
    x = _about_zero(x, period)
    x[x >= period / 2 - tolerance] -= period
    ordered = np.sort(x)
    steps = np.diff(ordered)
    firsts = np.append(0, np.flatnonzero(steps > tolerance) + 1)
    distinct = ordered[firsts]
    if len(firsts) <= np.count_nonzero(steps):
        # The same hour of two days is one position, though a date's fraction is rounded.
        x = distinct[np.searchsorted(distinct, x, side="right") - 1]

    gaps = np.diff(distinct, prepend=distinct[-1] - period)
    counts = np.diff(firsts, append=len(x))
    if repeats is not None:
        counts = np.add.reduceat(repeats[np.argsort(x)].astype(np.intp), firsts)
    widest = np.flatnonzero(gaps >= gaps.max() - 2 * tolerance)
    after = widest[np.argmin(counts[widest] + counts[widest - 1])]
    seam = float(distinct[after] - gaps[after] / 2)
    signed = -period / 2 <= low < 0 and high <= period / 2
    start = float(np.floor(low)) if dated else -period / 2 if signed else 0.0
    circle = Circle(period, seam - period if seam > 0 else seam, start)
    return circle, circle._past_seam(x)


def _about_zero(x: Floats, period: float) -> Floats:
    """The images within half a period of zero. Neither step rounds."""
    x = np.fmod(x, period)
    return np.asarray(x + period * ((x < -period / 2) * 1.0 - (x >= period / 2)))
