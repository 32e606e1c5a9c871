"""The noise variance, one value for all rows or one for each patch (Remark 3)."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from engine.base.arrays import Floats, Indices
from engine.noise.patches import Patches
from engine.noise.squares import Squares
from engine.smoothing.smoother import Smoother

# Candidate standard deviations of the smoothing window, as shares of the extent.
_WIDTHS = 0.4 / 1.6 ** np.arange(9)
# A window widens until it holds this many rows; more if their squares are erratic, as with rare
# events, where this is then about the number of events.
_FEWEST_ROWS, _ROWS_PER_KURTOSIS = 20.0, 8.0
# Keeps the variance positive where y is constant, as a share of the mean variance.
_LEAST_SHARE = 1e-8


class Scale(Protocol):
    def at_rows(self, y: Floats) -> Floats:
        """The standard deviation of a unit-weight error: (..., n) to (..., n) or (..., 1)."""

    def along_x(self, y: Floats) -> Callable[[Floats], Floats]:
        """The variance of a unit-weight error, as a function of (count, covariates) positions."""

    def seen_by(
        self, smoother: Smoother, nodes: Floats, weights: Floats
    ) -> tuple[Callable[[Floats], Floats], Floats]:
        """A map from y to the variance averaged as each point's fit averages it, (..., points) or
        (..., 1); and the number of rows on which that average rests."""


class ConstantScale:
    def __init__(self, squares: Squares, n: int) -> None:
        self._squares, self._n = squares, n

    def at_rows(self, y: Floats) -> Floats:
        return np.sqrt(self._variance(y))

    def along_x(self, y: Floats) -> Callable[[Floats], Floats]:
        variance = self._squares.variance(y)
        return lambda x: np.full(len(x), variance)

    def seen_by(
        self, smoother: Smoother, nodes: Floats, weights: Floats
    ) -> tuple[Callable[[Floats], Floats], Floats]:
        return self._variance, np.array([float(self._n)])

    def _variance(self, y: Floats) -> Floats:
        return np.asarray(self._squares.variance(y))[..., None]


class VaryingScale:
    """A kernel average of the squares, which is positive, and linear in them.

    The window is chosen once, by cross-validation over patches, and like the bandwidth (Remark 2)
    it stays the same in every resample.
    """

    def __init__(
        self, squares: Squares, patches: Patches, extent: Floats, y: Floats, kurtosis: float
    ) -> None:
        self._squares, self._patches = squares, patches
        self._centres, self._extent = patches.centres / extent, extent
        self._freedom = patches.groups.sum(squares.freedom)
        sums = self._sums(y)
        distances = cdist(self._centres, self._centres, "sqeuclidean")
        least = self._least_widths(
            distances, max(_FEWEST_ROWS, _ROWS_PER_KURTOSIS * (kurtosis - 1))
        )
        windows = (
            np.exp(-np.minimum(distances / (2 * np.maximum(width**2, least)), 300))
            for width in _WIDTHS
        )
        self._window = self._averaging(
            min(windows, key=lambda window: self._deviance(window, sums))
        )

    def at_rows(self, y: Floats) -> Floats:
        return self._patches.groups.spread(np.sqrt(self._sums(y) @ self._window.T))

    def along_x(self, y: Floats) -> Callable[[Floats], Floats]:
        variances = self._window @ self._sums(y)
        return lambda x: variances[self._patch_of(x)]

    def seen_by(
        self, smoother: Smoother, nodes: Floats, weights: Floats
    ) -> tuple[Callable[[Floats], Floats], Floats]:
        patch = self._patch_of(nodes)
        shares = np.zeros((smoother.points, len(self._patches)))
        for block in smoother.blocks():
            present, column = np.unique(patch[block.columns], return_inverse=True)
            member = (column[:, None] == np.arange(len(present))) / weights[block.columns, None]
            shares[np.arange(smoother.points)[block.rows, None], present] = (
                block.weights**2 @ member
            )
        average = (shares / shares.sum(axis=1, keepdims=True) @ self._window).T

        def variance(y: Floats) -> Floats:
            sums = self._sums(y)
            return np.asarray(sums @ average.astype(sums.dtype, copy=False))

        return variance, 1 / (self._freedom @ average**2)

    def _sums(self, y: Floats) -> Floats:
        return self._patches.groups.sum(self._squares.by_row(y))

    def _patch_of(self, nodes: Floats) -> Indices:
        return np.asarray(KDTree(self._centres).query(nodes / self._extent)[1])

    def _least_widths(self, distances: Floats, rows: float) -> Floats:
        """For each patch, the squared width whose window holds about this many rows."""
        nearest = np.argsort(distances, axis=1, kind="stable")
        held = np.cumsum(self._freedom[nearest], axis=1)
        last = np.minimum((held < min(rows, self._freedom.sum() / 2)).sum(axis=1), len(held) - 1)
        return np.take_along_axis(np.sort(distances, axis=1), last[:, None], axis=1) / 3

    def _averaging(self, window: Floats) -> Floats:
        average = window / np.maximum(window @ self._freedom, 1e-300)[:, None]
        return np.asarray(average + _LEAST_SHARE / self._freedom.sum())

    def _deviance(self, window: Floats, sums: Floats) -> float:
        """How badly the other patches predict each patch, by the chi-square likelihood."""
        predicted = self._averaging(window - np.diag(np.diag(window))) @ sums
        return float(np.sum(sums / predicted + self._freedom * np.log(predicted)))
