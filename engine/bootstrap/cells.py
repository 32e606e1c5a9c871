"""The residual bootstrap of binned rows, at a cost that does not depend on their number.

A resample matters only through its sums over cells. The ordinary residuals add up to something
normal there, which is drawn at once. The few extreme ones, which keep a window's sum from being
normal, are drawn one by one, and count in the resample's variance as well: how many of them fall
in a cell is Poisson, so their sum there is compound Poisson.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from engine.base.arrays import Floats, chunks
from engine.bootstrap.gaussian import cube_root_of_chi_square
from engine.bootstrap.interface import (
    FEW_ROWS,
    MOST_ROWS_ALWAYS_RESAMPLED,
    Draws,
    SecondLevel,
    SecondLevelOf,
)
from engine.bootstrap.residual import ResidualBootstrap, rows_for_limit

# The ordinary residuals must pass for normal in windows this many times thinner than these.
_MARGIN = 4.0
# This many of the largest residuals are always extreme, as they may rule the variance; and at most
# the second number, or the third share of the rows.
_FEWEST_EXTREME, _MOST_EXTREME, _MOST_EXTREME_SHARE = 16, 4096, 0.25
# Keeps a resample's variance positive, as a share of the ordinary residuals' mean part in it.
_LEAST_VARIANCE = 0.05
# A bias of this many standard errors magnifies every detail of a small sample's resamples.
_LARGE_BIAS, _BIASED_SHARE = 2.5, 0.1


@dataclass(frozen=True)
class ResidualSplit:
    """Residuals, scaled to unit variance: the extreme ones, and what the ordinary ones add to the
    second, third and fourth moments. As few are extreme as leave the rest nearly normal in sum."""

    extreme: Floats
    second: float
    third: float
    fourth: float

    @classmethod
    def of(cls, residuals: Floats, window_rows: float) -> "ResidualSplit":
        n, squares = len(residuals), residuals * residuals
        most = max(min(_MOST_EXTREME, int(_MOST_EXTREME_SHARE * n)), 1)
        largest = np.argpartition(squares, -most)[-most:]
        extreme = residuals[largest[np.argsort(-squares[largest], kind="stable")]]
        totals = np.array([[squares.sum()], [squares @ residuals], [squares @ squares]]) / n
        unit = np.sqrt(totals[0]) or 1.0
        taken = np.cumsum([extreme**2, extreme**2 * extreme, extreme**2 * extreme**2], axis=1) / n
        second, third, fourth = (totals - taken) / unit ** np.array([[2], [3], [4]])
        enough = _MARGIN * rows_for_limit(third, fourth - 3 * second**2) <= window_rows
        enough[: _FEWEST_EXTREME - 1], enough[-1] = False, True
        last = int(enough.argmax())
        return cls(extreme[: last + 1] / unit, max(second[last], 1e-12), third[last], fourth[last])


class CellBootstrap(ResidualBootstrap):
    """A resample holds the mean error at each site (a node of the coarsest cells), what the errors
    add to the sum of squares in each patch (a set of rows that share a variance), and one normal
    score for the part of that sum which is left to chance."""

    @property
    def resample_size(self) -> int:
        return len(self._target.sites.x) + len(self._estimator.average) + 1

    def stands_for_rows(self) -> bool:
        """Whether this gives the critical value that resampling the rows would."""
        large = np.abs(self.bias) > _LARGE_BIAS * self.standard_error
        return (
            self._fit.rows.n > FEW_ROWS or large.sum() <= _BIASED_SHARE * self._target.usable.sum()
        )

    def worth_resampling(self) -> bool:
        # The limit takes no account of how a local estimate of the noise smooths it again.
        most = FEW_ROWS if self._pool.varying else MOST_ROWS_ALWAYS_RESAMPLED
        return self._fit.rows.n <= most or not self.limit_is_accurate()

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        split, weights, variances = self._split, self._target.sites.weights, self._site_variances
        rates = weights * (len(split.extreme) / len(self._pool.observed[0]))
        # Each extreme residual that is drawn falls at a site and in a resample.
        slots = count * np.repeat(np.arange(len(weights)), rng.poisson(count * rates))
        slots += rng.integers(count, size=len(slots))
        extreme = split.extreme[rng.integers(len(split.extreme), size=len(slots))]
        sums, squares = (
            np.bincount(slots, values, len(weights) * count).reshape(-1, count)
            for values in (extreme, extreme * extreme)
        )
        ordinary = rng.standard_normal(sums.shape) * np.sqrt(split.second * weights)[:, None]
        sums = sums + ordinary - (rates * split.extreme.mean())[:, None]
        sums *= (np.sqrt(variances) / weights)[:, None]
        # Skewed residuals that add up to much have large squares too.
        squares = self._into_patches @ (squares + split.third / split.second * ordinary)
        return np.vstack([sums, squares, rng.standard_normal(count)], dtype=np.float32).T

    def refit(self, resamples: Floats, studentise: bool) -> Draws:
        sites, split = len(self._target.sites.x), self._split
        errors = self._target.coarse.apply(resamples[:, :sites]) * self._error_scale
        errors += self.bias
        if not studentise:
            return Draws(errors, None)
        # The relative variance of one square, given the residual itself: the kurtosis less the
        # squared skewness for a difference, and one less than that for a residual.
        unexplained = (split.fourth - split.third**2 / split.second) / split.second**2
        unexplained -= not self._pool.from_differences
        # Their mean is taken as a chi-square.
        root = cube_root_of_chi_square(
            max(unexplained, 0.0) / self._estimator.rows, resamples[:, -1:]
        )
        ordinary, per_square = self._variance_terms
        variance = ordinary * root * root * root + resamples[:, sites:-1] @ per_square
        variance = np.maximum(variance, _LEAST_VARIANCE * ordinary) + self._curve_variance
        return Draws(errors, np.sqrt(variance) * self._s)

    def second_level(self, seed: np.random.SeedSequence, count: int) -> SecondLevelOf:
        """Among so many rows, a resample's residuals have the shape of the data's. Its bias and its
        standard error are its own."""
        fit, target, rng = self._fit, self._target, np.random.default_rng(seed)
        sites = target.sites
        hat = fit.generating_fit.at(sites.x, sites.x, sites.weights)
        fitted = sites.project(fit.fitted_nodes)

        def second_level_of(resamples: Floats) -> SecondLevel:
            y = fitted + resamples[:, : len(sites.x)] * np.sqrt(self._node_variances.max())
            curves = np.where(hat.usable, hat.apply(y), y)
            truths = (
                target.truth_of(sites.expand(y))
                if fit.specification.derivative
                else target.coarse.apply(y)
            )
            bias = target.coarse.apply(curves) - truths
            errors = self.refit(resamples, studentise=True).standard_errors
            assert errors is not None
            ratios = errors / self.standard_error

            def draws(index: int, studentise: bool) -> Iterator[Draws]:
                for part in chunks(count, self.resample_size, at_least=64):
                    inner = self.refit(self.resample(rng, part.stop - part.start), studentise)
                    moved = bias[index] + ratios[index] * (inner.errors - self.bias)
                    scaled = inner.standard_errors
                    yield Draws(moved, None if scaled is None else ratios[index] * scaled)

            return SecondLevel(bias, errors, errors, np.zeros(len(resamples)), draws)

        return second_level_of

    @cached_property
    def _split(self) -> ResidualSplit:
        return ResidualSplit.of(self._pool.observed[0], self._window_rows)

    @cached_property
    def _node_variances(self) -> Floats:
        """Of a row of unit weight."""
        fit, scale = self._fit, self._pool.observed[1]
        if scale is None or not self._pool.varying:
            return np.full(len(fit.nodes.x), self._noise[0] ** 2)
        variances = scale**2 if fit.rows.weights is None else scale**2 * fit.rows.weights
        return fit.nodes.project(variances).clip(variances.min())

    @cached_property
    def _site_variances(self) -> Floats:
        """As shares of the largest node's, so that single precision holds them."""
        shares: Floats = self._node_variances / self._node_variances.max()
        if self._target.sites is self._fit.nodes:
            return shares
        return self._target.sites.project(shares).clip(shares.min())

    @cached_property
    def _into_patches(self) -> csr_array:
        """(patches, sites): sums squares of unit variance, at the sites' variances."""
        patch = self._estimator.patch_of(self._target.sites.x)
        shape = len(self._estimator.average), len(patch)
        return csr_array((self._site_variances, (patch, np.arange(len(patch)))), shape=shape)

    @cached_property
    def _error_scale(self) -> Floats:
        """(points,): gives the smoothed errors of the sites the variance of those of the nodes."""
        target = self._target
        exact = target.smoother.variance(self._node_variances / self._fit.nodes.weights)
        return np.sqrt(exact / target.coarse.variance(self._site_variances / target.sites.weights))

    @cached_property
    def _variance_terms(self) -> tuple[Floats, Floats]:
        """The ordinary residuals' part of a variance estimate, and the (patches, points) weight of
        a square in it."""
        weights, average = self._target.sites.weights, self._estimator.average
        rows = self._into_patches @ (weights / self._site_variances) @ average
        per_square = average * (self._node_variances.max() * self._noise_share / rows)
        return self._split.second * (self._into_patches @ weights @ per_square), per_square
