"""Binning that is exact for straight lines, in any number of covariates.

The rows of each cell are replaced by covariates + 1 nodes with the same weight, mean and
covariance, whose values lie on the cell's least-squares plane. The nodes then act as independent
weighted rows, and the error is of second order in the cell's width. Only occupied cells exist,
so outliers and long tails cost nothing.
"""

from functools import cache
from itertools import combinations_with_replacement
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csc_array

from engine.base.arrays import Floats, Indices, without_repeats
from engine.data.ordering import radix_order

# A cell thinner than this share of its width, in some direction, has no slope in that direction.
_FLAT = 1e-6


class Groups:
    """A partition of n rows, with sums over each part."""

    def __init__(self, starts: Indices, n: int, order: Indices | None = None) -> None:
        self.starts, self.order = starts, order
        self.counts = np.diff(starts, append=n)
        self._places: Indices | None = None
        if order is not None:
            self._places = np.empty(n, np.intp)
            self._places[order] = np.repeat(np.arange(len(starts)), self.counts)

    @classmethod
    def by_label(cls, labels: Floats | Indices) -> "Groups":
        """Group equal rows of the (n, columns) whole-number labels, in ascending order."""
        # NumPy is slow along a short last axis.
        columns = np.array(labels.T, float, order="C")
        columns -= columns.min(axis=1, keepdims=True)
        sizes = columns.max(axis=1) + 1.0
        if np.prod(sizes) < 2**53:
            key = np.append(np.cumprod(sizes[:0:-1])[::-1], 1.0) @ columns
            if np.prod(sizes) < 2**32:
                order = radix_order(key.astype(np.uint16 if np.prod(sizes) < 2**16 else np.uint32))
            else:
                order = np.argsort(key, kind="stable")
            changes = np.diff(key.take(order)) > 0
        else:
            order = np.lexsort(columns[::-1])
            changes = np.diff(columns[:, order]).any(axis=0)
        return cls(np.append(0, np.flatnonzero(changes) + 1), len(labels), order)

    @classmethod
    def of_ties(cls, steps: Floats) -> "Groups":
        """The runs of equal x, given the (n - 1,) spacings of the sorted rows."""
        return cls(np.append(0, np.flatnonzero(steps) + 1), len(steps) + 1)

    def sum(self, values: Floats) -> Floats:
        """(..., n) to (..., groups)."""
        if self._places is not None and values.ndim == 1 and values.dtype == float:
            return np.asarray(np.bincount(self._places, values, len(self.starts)), float)
        ordered = values if self.order is None else values.take(self.order, axis=-1)
        return np.add.reduceat(ordered, self.starts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        """(..., groups) to (..., n): each row gets its group's value."""
        if self._places is None:
            return np.repeat(values, self.counts, axis=-1)
        return values.take(self._places, axis=-1)


class Binning(Protocol):
    """Nodes that stand for rows: x is (nodes, covariates), weights is (nodes,)."""

    x: Floats
    weights: Floats

    def project(self, values: Floats) -> Floats:
        """Values at rows, (n,) or (count, n), to values at nodes."""

    def expand(self, values: Floats) -> Floats:
        """Values at nodes back to values at rows."""

    def shares(self) -> tuple[Indices, Floats]:
        """`expand` as a sparse matrix: each row's nodes, and its share in each. Both are (k, n)."""


class Unbinned:
    """Each row is its own node."""

    def __init__(self, x: Floats, weights: Floats | None) -> None:
        self.x = x
        self.weights = np.ones(len(x)) if weights is None else weights

    def project(self, values: Floats) -> Floats:
        return values

    def expand(self, values: Floats) -> Floats:
        return values

    def shares(self) -> tuple[Indices, Floats]:
        return np.arange(len(self.x))[None], np.ones((1, len(self.x)))


class Cells:
    """The nodes of each group of rows. See the module's docstring."""

    def __init__(self, x: Floats, weights: Floats | None, groups: Groups, width: Floats) -> None:
        self.groups, self._row_weights = groups, weights
        covariates = x.shape[1]
        self._total = groups.counts.astype(float) if weights is None else groups.sum(weights)
        self._offsets = np.array(x.T, order="C")
        centres = np.array([self._mean(column) for column in self._offsets])
        self._offsets -= groups.spread(centres)
        covariance = np.empty((len(self._total), covariates, covariates))
        for a, b in combinations_with_replacement(range(covariates), 2):
            covariance[:, a, b] = covariance[:, b, a] = self._mean(
                self._offsets[a] * self._offsets[b]
            )
        covariance /= np.outer(width, width)
        one_axis = covariance[:, 0], np.ones_like(covariance)
        variances, axes = one_axis if covariates == 1 else np.linalg.eigh(covariance)
        lengths = np.sqrt(np.where(variances > _FLAT**2, variances, 0.0))
        inverse = np.divide(1.0, lengths, out=np.zeros_like(lengths), where=lengths > 0)
        corners, turned = _simplex(covariates), axes.transpose(0, 2, 1)
        offsets = corners @ (lengths[:, :, None] * turned) * width
        # (cells, corners, covariates): a corner's offset times the inverse of the covariance.
        self._levers = corners @ (inverse[:, :, None] * turned) / width
        self.x: Floats = (centres.T[:, None, :] + offsets).reshape(-1, covariates)
        self.weights = self.share(self._total)
        self._projections: dict[np.dtype[Any], csc_array] = {}

    def share(self, totals: Floats) -> Floats:
        """Split each cell's total evenly among its nodes."""
        corners = self._levers.shape[1]
        return np.repeat(totals / corners, corners)

    def project(self, values: Floats) -> Floats:
        if values.ndim > 1:
            return np.asarray(self._projection(values.dtype) @ values.T).T
        nodes = self._mean(values)[:, None]
        for axis, offsets in enumerate(self._offsets):
            nodes = nodes + self._mean(values * offsets)[:, None] * self._levers[:, :, axis]
        return nodes.ravel()

    def expand(self, values: Floats) -> Floats:
        nodes = values.reshape(*values.shape[:-1], *self._levers.shape[:2])
        corners = nodes.shape[-1]
        rows = self.groups.spread(np.einsum("...k->...", nodes) / corners)
        for axis, offsets in enumerate(self._offsets):
            tilt = self.groups.spread(
                np.einsum("...k,...k->...", nodes, self._levers[:, :, axis]) / corners
            )
            tilt *= offsets
            rows += tilt
        return rows

    def shares(self) -> tuple[Indices, Floats]:
        cells, corners = self._levers.shape[:2]
        nodes = np.arange(cells * corners).reshape(cells, corners).T
        shares = self.expand(np.tile(np.eye(corners), cells))
        return self.groups.spread(nodes * 1.0).astype(np.intp), shares

    def _projection(self, dtype: np.dtype[Any]) -> csc_array:
        """(nodes, n), which repays its making when there are many sets of values."""
        if dtype not in self._projections:
            nodes, shares = self.shares()
            shares *= (1.0 if self._row_weights is None else self._row_weights) / self.weights[
                nodes
            ]
            starts = np.arange(0, nodes.size + 1, len(nodes))
            entries = shares.T.ravel().astype(dtype), nodes.T.ravel(), starts
            self._projections[dtype] = csc_array(entries, (len(self.x), nodes.shape[1]))
        return self._projections[dtype]

    def _mean(self, values: Floats) -> Floats:
        weighted = values if self._row_weights is None else values * self._row_weights
        return self.groups.sum(weighted) / self._total


def bin_rows(
    x: Floats, weights: Floats | None, width: Floats, *, ascending: bool = False
) -> Binning:
    """Cells of this (covariates,) width, or the rows themselves if those are no more.

    `ascending` promises that the first covariate is sorted, which saves checking.
    """
    n, covariates = x.shape
    if covariates == 1 and (ascending or (x[1:] >= x[:-1]).all()):
        groups = Groups(_sorted_starts(x[:, 0], float(width[0])), n)
    else:
        groups = Groups.by_label(np.floor(x.T.copy() / width[:, None] + _OFF_LATTICE).T)
    if len(groups.starts) * (covariates + 1) >= n:
        return Unbinned(x, weights)
    return Cells(x, weights, groups, width)


# Cell edges avoid round multiples of the width, where rounding would decide the side of a row.
_OFF_LATTICE = 0.3819660112501051


def _sorted_starts(x: Floats, width: float) -> Indices:
    first, last = np.floor(x[[0, -1]] / width + _OFF_LATTICE)
    if last - first > len(x) / 8:
        return np.append(0, np.flatnonzero(np.diff(np.floor(x / width + _OFF_LATTICE))) + 1)
    starts = np.searchsorted(x, (np.arange(first + 1, last + 1) - _OFF_LATTICE) * width)
    return without_repeats(np.append(0, starts[starts < len(x)]))


@cache
def _simplex(covariates: int) -> Floats:
    """covariates + 1 points with mean zero and identity covariance: Helmert's contrasts."""
    corners = np.zeros((covariates + 1, covariates))
    for k in range(1, covariates + 1):
        corners[:k, k - 1], corners[k, k - 1] = -1.0, k
        corners[:, k - 1] *= np.sqrt((covariates + 1) / (k * (k + 1)))
    return corners
