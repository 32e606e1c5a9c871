"""A linear map from values at nodes to values at points, held as dense blocks near its diagonal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices, Mask
from engine.base.progress import report

# Weights that one smoother may keep (128 MB). Past this they are computed again for each use.
_MOST_KEPT = 1 << 24

Selection = slice | Indices


@dataclass(frozen=True)
class Tile:
    """Points that lie close together, and the nodes within reach of any of them."""

    rows: Indices
    columns: Selection


@dataclass(frozen=True)
class Block:
    """The weights of some points on the nodes within their reach. Unusable rows are zero."""

    rows: Selection
    columns: Selection
    weights: Floats
    # The weight that a row of unit weight would get at each point itself; NaN where unusable.
    own: Floats


def tiles(
    points: Floats, nodes: Floats, side: float, reach: float, wanted: Mask | None
) -> Iterator[Tile]:
    """Group the wanted points in boxes of this side. Quickest if nodes ascend on the first axis."""
    rows = np.arange(len(points)) if wanted is None else np.flatnonzero(wanted)
    if not len(rows) or not len(nodes):
        return
    boxes = np.floor((points[rows] - points[rows].min(axis=0)) / side)
    members_of = [rows]
    if boxes.any():
        order = np.lexsort(boxes.T[::-1])
        members_of = np.split(
            rows[order], np.flatnonzero(np.diff(boxes[order], axis=0).any(axis=1)) + 1
        )
    highest_so_far = np.maximum.accumulate(nodes[:, 0])
    lowest_to_come = np.minimum.accumulate(nodes[::-1, 0])[::-1]
    for members in members_of:
        low, high = points[members].min(axis=0) - reach, points[members].max(axis=0) + reach
        start = int(np.searchsorted(highest_so_far, low[0]))
        stop = int(np.searchsorted(lowest_to_come, high[0], side="right"))
        if points.shape[1] == 1:
            if stop > start:
                yield Tile(members, slice(start, stop))
            continue
        outside = np.maximum(
            np.abs(nodes[start:stop] - (low + high) / 2) - ((high - low) / 2 - reach), 0
        )
        inside = np.flatnonzero(np.einsum("ij,ij->i", outside, outside) <= reach**2)
        if len(inside):
            yield Tile(members, start + inside)


def squared_distances(points: Floats, nodes: Floats) -> Floats:
    """(points, nodes) from (points, covariates) and (nodes, covariates).

    With several covariates this is one product, which is accurate only near the origin.
    """
    if points.shape[1] == 1:
        steps: Floats = points - nodes.T
        steps *= steps
        return steps
    left = np.column_stack([-2 * points, (points**2).sum(axis=1), np.ones(len(points))])
    right = np.column_stack([nodes, np.ones(len(nodes)), np.einsum("ij,ij->i", nodes, nodes)])
    return np.asarray(left @ right.T)


def as_selection(rows: Indices) -> Selection:
    """A slice where the rows are consecutive, since slices index without a copy."""
    consecutive = rows[-1] - rows[0] == len(rows) - 1 and bool((rows[1:] > rows[:-1]).all())
    return slice(int(rows[0]), int(rows[-1]) + 1) if consecutive else rows


class Smoother:
    """Weights l_j(x) of `nodes` nodes at each of `points` points."""

    def __init__(self, build: Callable[[], Iterator[Block]], points: int, nodes: int) -> None:
        self.points, self.nodes = points, nodes
        self._build = build
        self._kept: dict[np.dtype[Any], list[Block]] = {}
        self._own: Floats | None = None

    def blocks(self, dtype: np.dtype[Any] = np.dtype(float)) -> Iterator[Block]:  # noqa: B008
        if dtype in self._kept:
            yield from self._kept[dtype]
            return
        kept, size, own = [], 0, np.full(self.points, np.nan)
        for block in self._build():
            report()
            if dtype != block.weights.dtype:
                block = replace(block, weights=block.weights.astype(dtype))
            own[block.rows] = block.own
            size += block.weights.size
            kept.append(block)
            if size > _MOST_KEPT:
                kept.clear()
            yield block
        self._own = own
        if size <= _MOST_KEPT:
            self._kept[dtype] = kept

    @property
    def own(self) -> Floats:
        """At each point, the weight of a unit-weight row there; NaN where no fit is possible."""
        if self._own is None:
            self.apply(np.zeros(self.nodes))
        assert self._own is not None
        return self._own

    @property
    def usable(self) -> Mask:
        return ~np.isnan(self.own)

    def apply(self, values: Floats) -> Floats:
        """(..., nodes) to (..., points)."""
        flat = values.reshape(prod(values.shape[:-1]), self.nodes)
        result = np.zeros((len(flat), self.points), values.dtype)
        for block in self.blocks(values.dtype):
            if isinstance(block.rows, slice):
                np.matmul(flat[:, block.columns], block.weights.T, out=result[:, block.rows])
            else:
                result[:, block.rows] = flat[:, block.columns] @ block.weights.T
        return result.reshape(*values.shape[:-1], self.points)

    def absolute_sums(self) -> Floats:
        result = np.zeros(self.points)
        for block in self.blocks():
            result[block.rows] = np.abs(block.weights).sum(axis=1)
        return result

    def variance(self, node_variances: Floats) -> Floats:
        """The variance at each point, for independent nodes: (..., nodes) to (..., points)."""
        result = np.zeros((*node_variances.shape[:-1], self.points))
        for block in self.blocks():
            result[..., block.rows] = (
                node_variances[..., block.columns] @ np.square(block.weights).T
            )
        return result

    def scores(self, node_variances: Floats, rng: np.random.Generator, count: int) -> Floats:
        """(count, points): the smoothed noise of independent Gaussian nodes, standardised."""
        noise = rng.standard_normal((count, self.nodes)) * np.sqrt(node_variances)
        return self.apply(noise) / np.sqrt(self.variance(node_variances))
