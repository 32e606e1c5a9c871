"""Local polynomials on a grid, from many nodes.

The Gaussian kernel is a product over the axes. So a node has a factor for each line of the grid,
and not a weight for each point, and sums over the nodes are matrix products of those factors.
"""

from functools import cached_property
from math import prod

import numpy as np

from engine.base.arrays import Floats, Mask
from engine.base.progress import report
from engine.smoothing.polynomials import monomials, solve_moments
from engine.smoothing.smoother import Smoother

# Nodes in one product: few enough that their factors stay in cache.
_NODES_AT_ONCE = 512


def grid_lines(points: Floats) -> list[Floats] | None:
    """The lines along each axis, if the (count, covariates) points are their product, in order."""
    lines = [np.unique(column) for column in points.T]
    if prod(map(len, lines)) != len(points):
        return None
    grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    return lines if np.array_equal(grid.reshape(points.shape), points) else None


class GridFits(Smoother):
    """The same smoother as `plain`, which forms the weights, and serves for many sets of values.

    Positions are in bandwidths. Quickest if the nodes ascend on the first axis.
    """

    def __init__(
        self,
        plain: Smoother,
        lines: list[Floats],
        nodes: Floats,
        weights: Floats,
        wanted: Mask | None,
        degree: int,
        reach: float,
    ) -> None:
        super().__init__(plain.build, plain.points, plain.nodes)
        self._lines, self._columns, self._weights = lines, np.ascontiguousarray(nodes.T), weights
        self._wanted, self._reach = True if wanted is None else wanted, reach
        self._powers, self._pairs = monomials(len(lines), degree)

    @property
    def own(self) -> Floats:
        solution, sound = self._solved
        return np.where(sound, solution[0], np.nan)

    def apply(self, values: Floats) -> Floats:
        if values.ndim > 1:
            return super().apply(values)
        sums = self._sums(self._weights * values, len(self._pairs), 1)
        return np.asarray(np.einsum("ij,ij->j", self._solved[0], sums))

    def variance(self, node_variances: Floats) -> Floats:
        if node_variances.ndim > 1:
            return super().variance(node_variances)
        sums = self._sums(self._weights**2 * node_variances, len(self._powers), 2)
        solution = self._solved[0]
        return np.asarray(np.abs(np.einsum("ij,ikj,kj->j", solution, sums[self._pairs], solution)))

    @cached_property
    def _solved(self) -> tuple[Floats, Mask]:
        moments = self._sums(self._weights, len(self._powers), 1)[self._pairs]
        value = np.zeros(moments.shape[1:])
        value[0] = 1.0
        solution, sound = solve_moments(moments, value)
        return solution * self._wanted, sound & self._wanted

    def _sums(self, values: Floats, terms: int, exponent: int) -> Floats:
        """(terms, points): the sums of the values, times the kernel to this exponent, times each of
        the first monomials in the nodes' offsets from the point."""
        powers, first = self._powers[:terms], self._lines[0]
        top = int(powers.max())
        # The monomials that differ only in their power of the last axis share one product.
        leading: dict[tuple[int, ...], list[int]] = {}
        for term, power in enumerate(powers.tolist()):
            leading.setdefault(tuple(power[:-1]), []).append(term)
        totals = np.zeros((terms, *map(len, self._lines)))
        for start in range(0, self.nodes, _NODES_AT_ONCE):
            report()
            part = slice(start, start + _NODES_AT_ONCE)
            x = self._columns[:, part]
            near = slice(
                *np.searchsorted(first, [x[0].min() - self._reach, x[0].max() + self._reach])
            )
            *factors, last = (
                _factors(line, column, top, exponent)
                for line, column in zip([first[near], *self._lines[1:]], x, strict=True)
            )
            factors[0] *= values[part]
            for power, members in leading.items():
                left = factors[0][power[0]]
                if len(power) > 1:
                    left = left[:, None] * factors[1][power[1]]
                right = last[: len(members)].reshape(-1, x.shape[1])
                products = right @ left.reshape(-1, x.shape[1]).T
                shape = len(members), last.shape[1], *left.shape[:-1]
                totals[members, near] += np.moveaxis(products.reshape(shape), 1, -1)
        return totals.reshape(terms, -1)


def _factors(line: Floats, x: Floats, top: int, exponent: int) -> Floats:
    """(top + 1, line, nodes): the kernel along one axis, times each power of the offset."""
    offsets = x - line[:, None]
    rough = offsets.astype(np.float32)
    factors = np.empty((top + 1, *offsets.shape))
    factors[0] = np.exp(rough * rough * -0.5)
    if exponent == 2:
        factors[0] *= factors[0]
    for power in range(top):
        np.multiply(factors[power], offsets, out=factors[power + 1])
    return factors
