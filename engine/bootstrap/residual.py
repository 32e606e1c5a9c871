"""The residual bootstrap of a regression: Hall and Horowitz (2013), Section 2.3, steps 2 to 4.

A resample is Y*_i = g(X_i) + sigma_i e*_i, where g is the fitted curve and the e*_i are drawn with
replacement from the centred residuals. sigma_i is one, unless rows have weights or the noise varies
(Remark 3). The estimate is linear in y, so its error is the bias, which is the same for all
resamples, plus the smoothed sigma_i e*_i.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices, chunks
from engine.bootstrap.interface import (
    FEW_ROWS,
    NEGLIGIBLE_SHARE,
    Draws,
    GaussianLimit,
    SecondLevel,
    SecondLevelOf,
)
from engine.smoothers.smoothed import Smoothed, Target
from engine.variance.scale import Scale

# The Gaussian limit needs this many rows in a window, and more for each unit of squared skewness
# and of excess kurtosis; its critical value is then within about 2% of the bootstrap's.
_LIMIT_ROWS, _ROWS_PER_SKEW, _ROWS_PER_KURTOSIS = 1.0, 40.0, 4.0
# Resamples are only ranked, so single precision serves, and takes half the time. That is worth
# having from this many rows times points, and is safe unless the noise is this small beside y.
_WEIGHTS_FOR_SINGLE_PRECISION, _NOISE_FOR_SINGLE_PRECISION = 50_000, 1e-3
_MOST_INDICES_KEPT = 1 << 22


@dataclass(frozen=True)
class ErrorPool:
    """What resamples draw their errors from, at whichever points they are refitted."""

    fit: Smoothed
    scale: Scale
    varying: bool
    from_differences: bool

    def of(self, y: Floats) -> tuple[Floats, Floats | None]:
        """Step 2: centred residuals to draw from, and each row's scale of error, if they differ."""
        fit, residuals = self.fit, self.fit.residuals_of(y)
        scale: Floats | None = None if fit.root_weights is None else 1 / fit.root_weights
        if self.varying:
            sigma = self.scale.at_rows(y)
            residuals = residuals / sigma
            scale = sigma if scale is None else sigma * scale
        pool = fit.of_trusted(residuals)
        pool = pool - pool.mean(axis=-1, keepdims=True)
        if self.varying:
            pool /= np.sqrt(_mean_square(pool))
        return pool, scale

    @cached_property
    def observed(self) -> tuple[Floats, Floats | None]:
        return self.of(self.fit.rows.y)

    @cached_property
    def shape(self) -> tuple[float, float]:
        return shape_of(self.observed[0])

    @cached_property
    def along_x(self) -> Callable[[Floats], Floats]:
        return self.scale.along_x(self.fit.rows.y)


class ResidualBootstrap:
    """The standard error is s(x) sigma, as in (2.2). s is the norm of the smoother's weights, or
    with `asymptotic_error` its limit. A resample is held as its errors sigma_i e*_i."""

    def __init__(self, pool: ErrorPool, target: Target, asymptotic_error: bool) -> None:
        self._pool, self._fit, self._target = pool, pool.fit, target
        fit, nodes = pool.fit, pool.fit.nodes
        self._norm = np.sqrt(target.smoother.variance(1 / nodes.weights))
        self._s = _asymptotic_norm(fit, target.points) if asymptotic_error else self._norm
        smoother, seen = (target.coarse, target.sites) if fit.outlined else (target.smoother, nodes)
        self._estimator = pool.scale.estimator_for(smoother, seen.x, seen.weights)
        self._sigma = np.sqrt(self._variance_of(fit.rows.y))
        self.standard_error = self._s * self._sigma

    @property
    def resample_size(self) -> int:
        return self._fit.rows.n

    @property
    def bias(self) -> Floats:
        return self._target.bias

    @property
    def freedom(self) -> Floats:
        """A variance from m squares of kurtosis k has about 2 m / k degrees of freedom."""
        return np.broadcast_to(2 * self._estimator.rows / self._pool.shape[1], self._norm.shape)

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        pool, scale = self._pool.observed
        return self._errors(pool, scale, rng.integers(len(pool), size=(count, self._fit.rows.n)))

    def refit(self, resamples: Floats, studentise: bool) -> Draws:
        return self._refit(self._fit.fitted_values, self.bias, resamples, studentise)

    def second_level(self, seed: np.random.SeedSequence, count: int) -> SecondLevelOf:
        fit, n = self._fit, self._fit.rows.n

        def draw() -> Iterator[Indices]:
            rng = np.random.default_rng(seed)
            for part in chunks(count, n // 2):
                yield rng.integers(len(self._pool.observed[0]), size=(part.stop - part.start, n))

        # One set of positions serves every first-level resample, whose residuals all differ.
        kept = list(draw()) if count * n <= _MOST_INDICES_KEPT else None

        def second_level_of(resamples: Floats) -> SecondLevel:
            y = fit.fitted_values + resamples
            (pools, scales), curves = self._pool.of(y), fit.fitted_values_of(y)
            bias = self._target.smoother.apply(fit.nodes.project(curves))
            bias -= self._target.truth_of(fit.nodes.project(y))

            def draws(index: int, studentise: bool) -> Iterator[Draws]:
                scale = None if scales is None else np.broadcast_to(scales, y.shape)[index]
                for indices in kept or draw():
                    errors = self._errors(pools[index], scale, indices)
                    yield self._refit(curves[index], bias[index], errors, studentise)

            skewness = np.vecdot(pools, pools * pools) / np.vecdot(pools, pools) ** 1.5 * n**0.5
            return SecondLevel(bias, *self._spreads(curves, pools, scales), skewness, draws)

        return second_level_of

    def gaussian_limit(self) -> GaussianLimit:
        expected = self._s * np.sqrt(self._noise_share * self._noise**2 + self._curve_variance)
        return GaussianLimit(self._target.bias / expected, self._norm * self._noise / expected)

    def limit_is_accurate(self) -> bool:
        skewness, kurtosis = self._pool.shape
        return bool(self._window_rows >= rows_for_limit(skewness, kurtosis - 3))

    def worth_resampling(self) -> bool:
        return self._fit.rows.n <= FEW_ROWS or not self.limit_is_accurate()

    @cached_property
    def _window_rows(self) -> float:
        """The effective number of rows, (sum |l_j|)^2 / sum l_j^2, in all but the thinnest
        windows."""
        rows = np.sort(((self._target.l1_norm / self._norm) ** 2)[self._target.usable])
        return float(rows[int(NEGLIGIBLE_SHARE * len(rows))]) if len(rows) else np.inf

    @cached_property
    def _noise(self) -> Floats:
        """The standard deviation of the errors that are drawn."""
        pool = self._pool.observed[0]
        return self._sigma if self._pool.varying else np.sqrt([pool @ pool / len(pool)])

    @cached_property
    def _curve_variance(self) -> Floats | float:
        """What a resample's variance estimate picks up from the fitted curve itself: its slope in
        differences, and the fit's bias in residuals, which fades as the rows grow many."""
        if self._pool.from_differences or self._fit.rows.n <= FEW_ROWS:
            return self._variance_of(self._fit.fitted_values)
        return 0.0

    @cached_property
    def _noise_share(self) -> float:
        """The share of the noise that such an estimate sees: (2.8) misses what the fit follows."""
        fit = self._fit
        if self._pool.from_differences:
            return 1.0
        # The squares of a fit's weights add up to this share of its leverage.
        kernel, leverage = fit.specification.kernel, fit.of_trusted(fit.leverage)
        missed = leverage * (1 + (1 - kernel.roughness / kernel.height) * (1 - leverage))
        kept = float(1 - missed.mean())
        return kept / float(1 - leverage.mean()) if self._pool.varying else kept

    @cached_property
    def _dtype(self) -> np.dtype[Any]:
        large = self._fit.rows.n * len(self._norm) >= _WEIGHTS_FOR_SINGLE_PRECISION
        least_noise = _NOISE_FOR_SINGLE_PRECISION * np.abs(self._fit.rows.y).max()
        single = large and np.fmin.reduce(self._sigma) >= least_noise
        return np.dtype("float32" if single else "float64")

    def _variance_of(self, y: Floats) -> Floats:
        """The estimate of sigma^2: (..., n) to (..., points), or to (..., 1) if it is constant."""
        return self._estimator.variance(y)

    def _errors(self, pool: Floats, scale: Floats | None, indices: Indices) -> Floats:
        errors = pool.astype(self._dtype).take(indices, mode="wrap")
        if scale is not None:
            errors *= scale.astype(self._dtype)
        return errors

    def _refit(self, curve: Floats, bias: Floats, errors: Floats, studentise: bool) -> Draws:
        """Of the resamples that are the (n,) curve plus each of the (count, n) errors."""
        smoothed = self._target.smoother.apply(self._fit.nodes.project(errors))
        smoothed += bias.astype(smoothed.dtype)
        if not studentise:
            return Draws(smoothed, None)
        sigma = np.sqrt(self._variance_of(errors + curve.astype(errors.dtype)))
        return Draws(smoothed, sigma * self._s.astype(sigma.dtype))

    def _spreads(
        self, curves: Floats, pools: Floats, scales: Floats | None
    ) -> tuple[Floats, Floats]:
        """For resamples from each curve and pool: the standard deviation of their estimates, and
        the root mean square of their standard errors. Both are (count, points)."""
        fit, variances = self._fit, _mean_square(pools)
        deviation = self._norm * np.sqrt(variances)
        if scales is not None and self._pool.varying:
            variances = scales**2 if fit.rows.weights is None else scales**2 * fit.rows.weights
            at_nodes = np.maximum(fit.nodes.project(variances), variances.min())
            deviation = np.sqrt(self._target.smoother.variance(at_nodes / fit.nodes.weights))
        expected = self._noise_share * self._estimator.expected(variances)
        return deviation, self._s * np.sqrt(expected + self._variance_of(curves))


def rows_for_limit(skewness: Floats | float, excess_kurtosis: Floats | float) -> Floats:
    """The effective rows from which a weighted mean of such errors passes for normal. The first
    terms of its Edgeworth expansion go as skewness / sqrt(rows) and excess kurtosis / rows."""
    spread = _ROWS_PER_SKEW * np.square(skewness) + _ROWS_PER_KURTOSIS * np.abs(excess_kurtosis)
    return np.asarray(_LIMIT_ROWS + spread)


def shape_of(residuals: Floats) -> tuple[float, float]:
    """Skewness and kurtosis about zero."""
    squares = residuals * residuals
    variance, n = squares.mean(), len(residuals)
    if not variance > 0:
        return 0.0, 3.0
    third, fourth = squares @ residuals / n, squares @ squares / n
    return float(third / variance**1.5), float(fourth / variance**2)


def _mean_square(values: Floats) -> Floats:
    return np.asarray(np.vecdot(values, values)[..., None] / values.shape[-1])


def _asymptotic_norm(fit: Smoothed, points: Floats) -> Floats:
    """s(X) from (4.1): kappa / (n h f), with f estimated by the fit's own kernel and bandwidth."""
    specification, nodes = fit.specification, fit.nodes
    constant = replace(specification.of_the_curve(), degree=0)
    hat_diagonal = constant.at(points, nodes.x, nodes.weights).hat_diagonal
    return np.asarray(
        np.sqrt(specification.roughness() * hat_diagonal / specification.kernel.height)
    )
