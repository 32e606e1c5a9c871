"""What calibration needs to know of a fit, be it a regression or a density."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.base.arrays import Floats, Mask


@dataclass(frozen=True)
class Draws:
    """Estimates from resamples, as (resamples, points), less the truth of the world they came from.

    `standard_errors` is None unless it was asked for.
    """

    errors: Floats
    standard_errors: Floats | None


@dataclass(frozen=True)
class GaussianLimit:
    """For large n, error / standard error is normal, with these (points,) means and spreads."""

    shift: Floats
    spread: Floats
    freedom: Floats  # of the standard error, as for Student's t


# From one first-level resample, and whether standard errors are wanted, to its own resamples.
InnerWorld = Callable[[Floats, bool], Iterator[Draws]]


class Estimate(Protocol):
    """A fit at some points. Every array is (points,)."""

    estimate: Floats
    standard_error: Floats
    usable: Mask  # the data support a value here

    def limit_is_accurate(self) -> bool:
        """Whether the windows hold enough rows for the Gaussian limit to stand for resampling."""


def nearly_all(holds: Mask) -> bool:
    """So many that the rest cannot move a quantile over the region by much."""
    return bool(holds.sum() >= 0.95 * len(holds))


class Model(Estimate, Protocol):
    """A fit that can be resampled."""

    informative: Mask  # there are enough data here to say how far the level must be raised
    resample_size: int

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        """Step 3: `count` data sets from the fitted model, as (count, resample_size)."""

    def refit(self, resamples: Floats, studentise: bool) -> Draws:
        """Step 4: the same estimator, at the same bandwidth, on each."""

    def inner_world(self, seed: np.random.SeedSequence, count: int) -> InnerWorld:
        """The second level of the double bootstrap (Section 2.5)."""

    def gaussian_limit(self) -> GaussianLimit:
        """Corollary 4.1."""

    def finish(self, lower: Floats, upper: Floats, tail: float) -> tuple[Floats, Floats]:
        """The limits, mended by what is known of the values; `tail` is the risk on each side."""
