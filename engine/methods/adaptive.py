"""The adaptive band. Its standard error allows for bias, so its critical value is the noise's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats, chunks
from engine.base.progress import report
from engine.base.warning import BandWarning
from engine.data.rows import Rows
from engine.fits.interface import Fit, Model, Problem
from engine.methods.interface import Limits
from engine.methods.level import Level, student
from engine.methods.resampling import Resampling, upper_quantile
from engine.noise.interface import Errors


@dataclass(frozen=True)
class Adaptive:
    level: Level
    simultaneous: bool
    resampling: Resampling

    def fit(self, problem: Problem, rows: Rows, warnings: list[BandWarning]) -> Fit:
        return problem.mixed(rows, warnings)

    def limits(self, on_grid: Model, shown: Model) -> Limits:
        errors, critical = on_grid.errors, self.level.critical
        resampled = self.resampling.is_used(errors)
        if on_grid.informative.any() and resampled:
            critical = self._quantile(self._resampled(errors), on_grid)
        elif on_grid.informative.any():
            if self.simultaneous:
                critical = self._quantile(self._simulated(errors), on_grid)
            widened = student(np.array(critical), errors.freedom[on_grid.informative])
            critical = float(np.median(widened))
        warnings = list(self.resampling.findings(errors, self.level.value))
        return Limits(*shown.limits(critical), critical, resampled, warnings=warnings)

    def _resampled(self, errors: Errors) -> Iterator[Floats]:
        for _, batch in self.resampling.batches(errors):
            draws = errors.refit(batch, studentise=True)
            assert draws.standard_errors is not None
            yield np.nan_to_num((errors.bias - draws.errors) / draws.standard_errors)

    def _simulated(self, errors: Errors) -> Iterator[Floats]:
        rng, count = np.random.default_rng(self.resampling.seed), self.resampling.count
        for part in chunks(count, len(errors.standard_error), at_least=64):
            report(0.95 * part.start / count)
            yield errors.gaussian_scores(rng, part.stop - part.start)

    def _quantile(self, scores: Iterator[Floats], model: Model) -> float:
        """Of the largest score along x if the band is simultaneous; else the typical point's."""
        needed = (self.level.needed(batch[:, model.informative]) for batch in scores)
        if self.simultaneous:
            needed = (batch.max(axis=1, keepdims=True) for batch in needed)
        return float(np.mean(upper_quantile(needed, self.resampling.count, self.level.value)))
