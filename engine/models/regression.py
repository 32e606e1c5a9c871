"""A regression at some points, and its residual bootstrap (Section 2.3, steps 3 and 4)."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices, Mask, chunks
from engine.data.reach import near_rows
from engine.models.model import Draws, GaussianLimit, InnerWorld, nearly_all
from engine.models.regression_fit import RegressionFit
from engine.noise.squares import Differences
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoother import Smoother

# The absolute weights of a sound fit add up to little over one. Far more is extrapolation.
# These are the most, by covariates, for a local constant; and what each degree adds.
_MOST_SWING, _SWING_PER_DEGREE = {1: 5.0, 2: 1.5, 3: 2.0}, {1: 3.0, 2: 3.0, 3: 4.0}
# The Gaussian limit needs this many rows in a window, and more for each unit of squared skewness
# and of excess kurtosis; its critical value is then within about 2% of the bootstrap's.
_LIMIT_ROWS, _ROWS_PER_SKEW, _ROWS_PER_KURTOSIS = 1.0, 40.0, 4.0
# The second level only ranks values, so single precision serves unless the noise is this small.
_SINGLE_PRECISION_NOISE = 1e-3
_MOST_INDICES_KEPT = 1 << 22


def supported(fit: RegressionFit, points: Floats) -> Mask:
    return near_rows(points, fit.nodes.x, fit.design, fit.recipe.spread, fit.recipe.degree)


class RegressionModel:
    """`smoother` defaults to the fit's own recipe at the points."""

    def __init__(
        self,
        fit: RegressionFit,
        points: Floats,
        asymptotic_error: bool,
        smoother: Smoother | None = None,
    ) -> None:
        self._fit, self._points = fit, points
        nodes, recipe = fit.nodes, fit.recipe
        self.smoother = smoother or recipe.at(
            points, nodes.x, nodes.weights, supported(fit, points)
        )
        self.resample_size = fit.rows.n

        self.estimate = self.smoother.apply(fit.node_y)
        self._swing = self.smoother.absolute_sums()
        self.usable = self.smoother.usable
        if not recipe.derivative:
            extra = sum(abs(coefficient) for _, coefficient in recipe.terms)
            d = fit.rows.covariates
            most = _MOST_SWING[d] + _SWING_PER_DEGREE[d] * recipe.degree
            self.usable &= self._swing <= most * extra
        self.informative = self.usable

        self._norm = np.sqrt(self.smoother.variance(1 / nodes.weights))
        self._s = _asymptotic_norm(fit, points) if asymptotic_error else self._norm
        self._variance, self._noise_rows = fit.noise.seen_by(self.smoother, nodes.x, nodes.weights)
        self._sigma = np.sqrt(self._variance(fit.rows.y))
        self.standard_error = self._s * self._sigma

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        pool, scale = self._fit.errors
        return _data(
            self._fit.world_at_rows,
            pool,
            scale,
            rng.integers(len(pool), size=(count, self.resample_size)),
        )

    def refit(self, resamples: Floats, studentise: bool) -> Draws:
        return self._refit(resamples, self._truth, studentise)

    def inner_world(self, seed: np.random.SeedSequence, count: int) -> InnerWorld:
        fit, n = self._fit, self.resample_size
        quiet = np.nanmin(self._sigma) < _SINGLE_PRECISION_NOISE * np.abs(fit.rows.y).max()
        dtype: np.dtype[Any] = np.dtype("float64" if quiet else "float32")

        def draw() -> Iterator[Indices]:
            rng = np.random.default_rng(seed)
            for part in chunks(count, n // 2):
                yield rng.integers(len(fit.errors[0]), size=(part.stop - part.start, n))

        # One set of positions serves every first-level resample, whose residuals all differ.
        kept = list(draw()) if count * n <= _MOST_INDICES_KEPT else None

        def world(y: Floats, studentise: bool) -> Iterator[Draws]:
            fitted = fit.world_of(y)
            pool, scale = fit.error_pool(y, fit.residuals_of(y))
            truth = self._truth_of(fit.nodes.project(y)).astype(dtype)
            fitted, pool = fitted.astype(dtype), pool.astype(dtype)
            scale = None if scale is None else scale.astype(dtype)
            for indices in kept or draw():
                yield self._refit(_data(fitted, pool, scale, indices), truth, studentise)

        return world

    def gaussian_limit(self) -> GaussianLimit:
        fit = self._fit
        pool = fit.errors[0]
        sigma = self._sigma if fit.varying else np.sqrt(pool @ pool / len(pool))
        # What sigma* comes to on average: differences also pick up the slope of the fitted curve.
        slope = self._variance(fit.world_at_rows) if isinstance(fit.squares, Differences) else 0.0
        expected = self._s * np.sqrt(sigma**2 + slope)
        return GaussianLimit(
            shift=(self.smoother.apply(fit.node_world) - self._truth) / expected,
            spread=self._norm * sigma / expected,
            freedom=self.freedom,
        )

    @property
    def freedom(self) -> Floats:
        """The degrees of freedom of each standard error."""
        return np.broadcast_to(2 * self._noise_rows / self._fit.error_shape[1], self.usable.shape)

    def limit_is_accurate(self) -> bool:
        skewness, kurtosis = self._fit.error_shape
        needed = _LIMIT_ROWS + _ROWS_PER_SKEW * skewness**2 + _ROWS_PER_KURTOSIS * abs(kurtosis - 3)
        return nearly_all(((self._swing / self._norm) ** 2 >= needed)[self.usable])

    def finish(self, lower: Floats, upper: Floats, tail: float) -> tuple[Floats, Floats]:
        return lower, upper

    def _refit(self, y: Floats, truth: Floats, studentise: bool) -> Draws:
        errors = self.smoother.apply(self._fit.nodes.project(y))
        errors -= truth
        if not studentise:
            return Draws(errors, None)
        return Draws(errors, np.sqrt(self._variance(y)) * self._s.astype(errors.dtype))

    @cached_property
    def _truth(self) -> Floats:
        return self._truth_of(self._fit.node_y)

    def _truth_of(self, node_y: Floats) -> Floats:
        """What the resamples' true curve is at the points.

        For a derivative this is that of the curve itself, which differs from the estimate near
        the ends and where x is uneven.
        """
        order = self._fit.recipe.derivative
        if not order:
            return self.smoother.apply(node_y)
        before, here, after = self._neighbours.apply(node_y).reshape(3, -1)
        step = self._step
        return np.asarray(
            (after - before) / (2 * step) if order == 1 else (after - 2 * here + before) / step**2
        )

    @property
    def _step(self) -> float:
        """Short against the bandwidth, yet long enough to pass over a compact kernel's kinks."""
        return float(min(self._fit.recipe.spread[0], self._fit.design.extent[0]) / 4)

    @cached_property
    def _neighbours(self) -> Smoother:
        nodes = self._fit.nodes
        around = np.concatenate([self._points + k * self._step for k in (-1, 0, 1)])
        return self._fit.world.at(around, nodes.x, nodes.weights, np.tile(self.usable, 3))


def _data(fitted: Floats, pool: Floats, scale: Floats | None, indices: Indices) -> Floats:
    y = pool.take(indices, mode="wrap")
    if scale is not None:
        y *= scale
    y += fitted
    return y


def _asymptotic_norm(fit: RegressionFit, points: Floats) -> Floats:
    """s(X) from (4.1): kappa / (n h f), with f estimated by the fit's own kernel and bandwidth."""
    recipe, nodes = fit.recipe, fit.nodes
    own = LocalPolynomial(recipe.kernel, recipe.bandwidth, 0).at(points, nodes.x, nodes.weights).own
    return np.asarray(np.sqrt(recipe.roughness() * own / recipe.kernel.height))
