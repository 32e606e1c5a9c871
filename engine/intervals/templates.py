"""Interval templates: the limits at a nominal level, which is given as a normal critical value.

A template also scores each resample: how many normal units the truth lies above its estimate.
The resample's own band covers the truth exactly when that score is within the critical value.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from engine.base.arrays import Floats
from engine.intervals.normal import needed_critical
from engine.intervals.resampling import resamples
from engine.models.density import DensityModel
from engine.models.model import Model
from engine.options import BandOptions


class Template(Protocol):
    def needed(self, model: Model) -> Iterator[Floats]:
        """Batches of (resamples, points): the least critical value at which each band covers."""

    def limits(self, model: Model, critical: float) -> tuple[Floats, Floats]:
        """The lower and upper limits."""

    def resolves(self, critical: float) -> bool:
        """Whether the resamples reach as far into the tails as this level lies."""


class Normal:
    """The estimate, plus or minus a multiple of its standard error: (2.2) and (2.9)."""

    def __init__(self, options: BandOptions, seed: int) -> None:
        self._options, self._seed = options, seed

    def needed(self, model: Model) -> Iterator[Floats]:
        for _, batch in resamples(model, self._options.resamples, self._seed):
            draws = model.refit(batch, studentise=True)
            assert draws.standard_errors is not None
            scores = self._scores(model, draws.errors, draws.standard_errors)
            yield needed_critical(scores, self._options.tails)

    def limits(self, model: Model, critical: float) -> tuple[Floats, Floats]:
        reach = critical * model.standard_error
        return model.estimate - reach, model.estimate + reach

    def resolves(self, critical: float) -> bool:
        return True

    def _scores(self, model: Model, errors: Floats, standard_errors: Floats) -> Floats:
        return -errors / standard_errors


class SquareRoot(Normal):
    """Normal limits for the root of a density, whose variance does not depend on its height."""

    def limits(self, model: Model, critical: float) -> tuple[Floats, Floats]:
        root, reach = np.sqrt(model.estimate), critical * self._root_error(model)
        return np.maximum(root - reach, 0.0) ** 2, (root + reach) ** 2

    def _scores(self, model: Model, errors: Floats, standard_errors: Floats) -> Floats:
        roots = np.sqrt(np.maximum(model.estimate + errors, 0.0))
        return np.asarray((np.sqrt(model.estimate) - roots) / self._root_error(model))

    def _root_error(self, model: Model) -> Floats:
        assert isinstance(model, DensityModel)
        return np.asarray(np.sqrt(model.unit) / 2)
