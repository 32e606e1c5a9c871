"""One curve against another: their difference or their ratio, on the scale of y."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats, Mask
from engine.base.interval import Interval
from engine.bootstrap.gaussian import GaussianBootstrap
from engine.bootstrap.interface import Bootstrap
from engine.covariance.estimates import Estimates
from engine.errors import DataError
from engine.models.interface import Curve

# A contrast whose standard error is under this share of its parts' is of a point with itself.
_SAME_POINT = 1e-5
# The bootstrap's bias falls short at a peak. Calibration lets a few such points miss, but a curve
# against one point carries that point's bias everywhere, so its bias counts this many times.
_AGAINST_ONE_POINT = 1.25
# A value may be zero if it lies within this many standard errors of zero.
_CLEAR_OF_ZERO = 2.0
# Up to this share of the points may be so, as at a thin end of the data, and are then left out.
_MOST_NEAR_ZERO = 0.1
# A limit of zero has no logarithm. On the log scale a limit reaches at most this far, or as far as
# the delta method's does.
_LONGEST_LOG_REACH = float(np.log(10))


def on_y_scale(curve: Curve, critical: float = 0.0) -> Interval:
    return curve.finish(*curve.limits(critical), critical)


def slope_of(finished: Interval, curve: Curve) -> Floats:
    """The derivative of the map from a curve's working scale; zero where there is no error."""
    return np.asarray(np.nan_to_num(finished.standard_error / curve.standard_error, posinf=0.0))


class CurveContrast(ABC):
    """The second curve less the first, on some scale. The first may have a single point.

    Each curve's own limits may be lopsided, as a rate's are. They are combined by the method of
    variance estimates recovery (Zou and Donner 2008): with a and b the distances from each estimate
    to the limit on the side that matters, the contrast reaches sqrt(a^2 + b^2 - 2 r a b), where r
    is the correlation of the two estimates. What the two share cancels, and its skewness with it,
    so a positive r also takes that share off the lopsidedness.
    """

    def __init__(self, first: Curve, second: Curve) -> None:
        self.curves = first, second
        centres = [self._on_own_scale(curve, 0.0) for curve in self.curves]
        # Of the way from each curve's working scale to the contrast's.
        self.slopes = [slope_of(*pair) for pair in zip(centres, self.curves, strict=True)]
        self._parts = [
            curve.estimates.mapped(centre.estimate, slope)
            for curve, centre, slope in zip(self.curves, centres, self.slopes, strict=True)
        ]
        contrast = self._parts[1] - self._parts[0]
        if len(first.estimate) < len(second.estimate):
            contrast = replace(contrast, bias=_AGAINST_ONE_POINT * contrast.bias)
        one, other = (part.standard_error for part in self._parts)
        self._distinct = ~(contrast.standard_error < _SAME_POINT * np.hypot(one, other))
        self._estimates = contrast
        self.estimate = contrast.value * self._distinct
        self.standard_error = contrast.standard_error * self._distinct
        covariance = (one**2 + other**2 - self.standard_error**2) / 2
        self._correlation = np.clip(np.nan_to_num(covariance / (one * other)), -1.0, 1.0)
        self.usable = self._supported(first) & self._supported(second)
        self.informative = self.usable & self._distinct & first.informative & second.informative
        law = contrast.law
        self.bootstrap: Bootstrap = GaussianBootstrap(
            law.standard_error, law.freedom, contrast.bias, law.scores
        )

    @property
    def estimates(self) -> Estimates:
        return self._estimates

    def limits(self, critical: float) -> tuple[Floats, Floats]:
        (first_down, first_up), (second_down, second_up) = (
            self._reaches(curve, part, critical)
            for curve, part in zip(self.curves, self._parts, strict=True)
        )
        below, above = self._combined(first_up, second_down), self._combined(first_down, second_up)
        return self.estimate - below, self.estimate + above

    def of_other_estimates(self, *others: Estimates) -> Estimates:
        """The same contrast of other estimates of the two working curves, to first order."""
        first, second = (
            other.mapped(part.value + slope * (other.value - curve.estimate), slope)
            for other, curve, part, slope in zip(
                others, self.curves, self._parts, self.slopes, strict=True
            )
        )
        return second - first

    @abstractmethod
    def finish(self, lower: Floats, upper: Floats, critical: float) -> Interval: ...

    @abstractmethod
    def _on_own_scale(self, curve: Curve, critical: float) -> Interval:
        """A curve's band on the scale where the contrast is a difference."""

    def _supported(self, curve: Curve) -> Mask:
        return curve.usable

    def _reaches(self, curve: Curve, part: Estimates, critical: float) -> Floats:
        """(2, points): the distances from a curve's estimate down and up to its limits."""
        band, even = self._on_own_scale(curve, critical), critical * part.standard_error
        lopsided = np.array([band.estimate - band.lower, band.upper - band.estimate])
        return np.asarray(even + (1 - np.maximum(self._correlation, 0.0)) * (lopsided - even))

    def _combined(self, one: Floats, other: Floats) -> Floats:
        square = (one - other) ** 2 + 2 * (1 - self._correlation) * one * other
        return np.asarray(np.sqrt(square) * self._distinct)


class Difference(CurveContrast):
    def __init__(self, first: Curve, second: Curve) -> None:
        # Variances are squares, which must not overflow whatever the size of y.
        sizes = np.concatenate([on_y_scale(curve).standard_error for curve in (first, second)])
        self._unit = float(sizes.max(where=np.isfinite(sizes), initial=0.0)) or 1.0
        super().__init__(first, second)

    def finish(self, lower: Floats, upper: Floats, critical: float) -> Interval:
        return Interval(self.estimate, lower, upper, self.standard_error).scaled(self._unit)

    def _on_own_scale(self, curve: Curve, critical: float) -> Interval:
        return on_y_scale(curve, critical).scaled(1 / self._unit)


class Ratio(CurveContrast):
    """A difference of logarithms. `positive` says that the curves cannot be zero or negative, as a
    probability or a rate cannot. Otherwise a point where one of them may be is not usable."""

    def __init__(self, first: Curve, second: Curve, positive: bool) -> None:
        self._positive = positive
        super().__init__(first, second)

    def finish(self, lower: Floats, upper: Floats, critical: float) -> Interval:
        ratio, lower, upper = np.exp([self.estimate, lower, upper])
        return Interval(ratio, lower, upper, ratio * self.standard_error)

    def require_positive(self) -> None:
        """Raise DataError if an estimate is not positive, or if many may be zero."""
        first, second = self.curves
        if not (reached := first.usable & second.usable).any():
            return
        lowest = np.minimum(on_y_scale(first).estimate, on_y_scale(second).estimate)[reached].min()
        if not lowest > 0 or np.mean(~self.usable[reached]) > _MOST_NEAR_ZERO:
            raise DataError(
                "ratio_not_positive",
                "A ratio needs values that are clearly above zero, but the curve may be zero or "
                f"negative: its estimate falls to {lowest:.3g}. Use `contrast: difference`, or a "
                "`region` where the curve is positive; for an amount that cannot be negative, "
                "`outcome: count`.",
            )

    def _supported(self, curve: Curve) -> Mask:
        centre = on_y_scale(curve)
        least = 0.0 if self._positive else _CLEAR_OF_ZERO * centre.standard_error
        return np.asarray(curve.usable & (centre.estimate > least))

    def _on_own_scale(self, curve: Curve, critical: float) -> Interval:
        band = on_y_scale(curve, critical)
        centre, error = np.log(band.estimate), band.standard_error / band.estimate
        least = centre - np.maximum(critical * error, _LONGEST_LOG_REACH)
        return Interval(centre, np.fmax(np.log(band.lower), least), np.log(band.upper), error)


@dataclass(frozen=True)
class Against:
    """Sets a second curve against a first, as the request asks."""

    ratio: bool
    positive: bool  # the outcome's curve cannot be zero or negative
    strict: bool = True  # a ratio of values that may be zero is a failure, and not just unusable

    def __call__(self, first: Curve, second: Curve) -> CurveContrast:
        if not self.ratio:
            return Difference(first, second)
        ratio = Ratio(first, second, self.positive or isinstance(first, Ratio))
        if self.strict:
            ratio.require_positive()
        return ratio

    @property
    def lenient(self) -> "Against":
        return replace(self, strict=False)
