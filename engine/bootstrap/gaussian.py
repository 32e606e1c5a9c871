"""Errors that are known by their covariance alone, and are resampled as Gaussian."""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Floats
from engine.bootstrap.interface import Draws, GaussianLimit, SecondLevelOf

# From a generator and a count to (count, points) standard normals, correlated as the errors are.
DrawScores = Callable[[np.random.Generator, int], Floats]


def cube_root_of_chi_square(relative_variance: Floats, normals: Floats) -> Floats:
    """Of a chi-square with mean one and this variance v, from standard normals. By Wilson and
    Hilferty's approximation it is normal, with mean 1 - v / 9 and variance v / 9."""
    ninth = relative_variance / 9
    return np.asarray(1 - ninth + np.sqrt(ninth) * normals)


class GaussianBootstrap:
    def __init__(
        self,
        standard_error: Floats,
        freedom: Floats | float,
        bias: Floats | float,
        scores: DrawScores,
    ) -> None:
        self.standard_error, self.resample_size = standard_error, len(standard_error) + 1
        self.freedom = np.broadcast_to(freedom, standard_error.shape)
        self.bias, self._scores = bias, scores

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        """A score for each point, and last one for the error of the standard errors."""
        return np.column_stack([self._scores(rng, count), rng.standard_normal(count)])

    def refit(self, resamples: Floats, studentise: bool) -> Draws:
        root = cube_root_of_chi_square(2 / self.freedom, resamples[:, -1:])
        ratio = np.maximum(root, 0.05) ** 1.5
        errors = self.bias + self.standard_error * resamples[:, :-1]
        return Draws(errors, self.standard_error * ratio if studentise else None)

    def second_level(self, seed: np.random.SeedSequence, count: int) -> SecondLevelOf:
        raise TypeError("Gaussian errors have no shape for a double bootstrap to follow")

    def gaussian_limit(self) -> GaussianLimit:
        return GaussianLimit(self.bias / self.standard_error, np.ones_like(self.standard_error))

    def limit_is_accurate(self) -> bool:
        return True

    def worth_resampling(self) -> bool:
        return False
