"""The adaptive band. Its standard error allows for bias, so its critical value is the noise's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.bootstrap.resampling import Resampling, upper_quantile
from engine.data.rows import Rows
from engine.inference.interface import Limits
from engine.inference.level import Level, student
from engine.inference.quiet import calibrating
from engine.inference.simultaneous import critical_for_paths, neighbour_correlations
from engine.models.interface import Curve, Fit, Model

# The allowance for bias grows where noise throws the estimate, so the largest error along x, over
# its standard error, is less than fixed weights would give. A working response that is right only
# to first order thickens the tails by more than that. Both multiples were measured.
_LARGEST_ERROR, _IF_LINEARISED = 0.96, 1.03
# Holding several curves at once raises the critical value, but their bias does not grow with it.
# So this multiple, also measured, is taken off the allowance for bias, and never off the noise.
_IF_SEVERAL = 0.94
# Whether a stretch excludes zero must not turn on a seed, so a simultaneous band that resamples
# always draws from this one.
_SIMULTANEOUS_SEED = 0


@dataclass(frozen=True)
class Adaptive:
    level: Level
    simultaneous: bool
    resampling: Resampling
    linearised: bool
    # The normal critical value that holds for several curves at once, if there are several.
    shared: float | None = None

    def fit(self, model: Model, rows: Rows, warnings: list[BandWarning]) -> Fit:
        return model.at_adaptive_bandwidth(rows, warnings)

    def for_all(self, curves: Sequence[Curve]) -> "Adaptive":
        return replace(self, shared=self._normal_critical(curves)) if len(curves) > 1 else self

    def limits(self, on_grid: Curve, shown: Curve) -> Limits:
        errors, critical = on_grid.bootstrap, self.level.critical
        resampled = self.resampling.is_used(errors)
        if on_grid.informative.any():
            by_resamples = resampled and self.shared is None
            critical = self._resampled(on_grid) if by_resamples else self._student(on_grid)
        if self.simultaneous:
            critical = max(critical * self._multiple(on_grid), self.level.critical)
        warnings = list(self.resampling.findings(errors, self.level.value))
        return Limits(*shown.limits(critical), critical, resampled, warnings=warnings)

    def _multiple(self, curve: Curve) -> float:
        multiple = _IF_LINEARISED if self.linearised else _LARGEST_ERROR
        if self.shared is None or not curve.informative.any():
            return multiple
        noise = (curve.bootstrap.standard_error / curve.standard_error)[curve.informative]
        return max(multiple * _IF_SEVERAL, float(np.median(noise)))

    def _normal_critical(self, curves: Sequence[Curve]) -> float:
        if not self.simultaneous:
            return self.level.critical
        paths = [neighbour_correlations(c.estimates.law.factor, calibrating(c)) for c in curves]
        return critical_for_paths(paths, self.level)

    def _student(self, curve: Curve) -> float:
        """At the typical point's degrees of freedom. Only the noise's share of the standard error
        is in doubt, so those are more than the noise's own. Satterthwaite's rule has the fourth
        power of the ratio; the third is used, as the fourth undercovers with a few clusters."""
        errors = curve.bootstrap
        freedom = errors.freedom * np.fmax(curve.standard_error / errors.standard_error, 1) ** 3
        normal = self.shared or self._normal_critical([curve])
        return float(np.median(student(normal, freedom[calibrating(curve)])))

    def _resampled(self, curve: Curve) -> float:
        """The bootstrap-t quantile: of the largest error along x if the band is simultaneous, and
        otherwise the mean of each point's own."""
        points = calibrating(curve)
        needed = (self.level.needed(batch[:, points]) for batch in self._pivots(curve))
        if self.simultaneous:
            needed = (batch.max(axis=1, keepdims=True) for batch in needed)
        return float(np.mean(upper_quantile(needed, self.resampling.count, self.level.value)))

    def _pivots(self, curve: Curve) -> Iterator[Floats]:
        """Batches of (resamples, points) studentised errors, less their mean."""
        errors, resampling = curve.bootstrap, self.resampling
        if self.simultaneous:
            resampling = replace(resampling, seed=_SIMULTANEOUS_SEED)
        for _, batch in resampling.batches(errors):
            draws = errors.refit(batch, studentise=True)
            assert draws.standard_errors is not None
            yield np.nan_to_num((errors.bias - draws.errors) / draws.standard_errors)
