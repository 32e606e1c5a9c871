"""Kernel density weights (Section 2.7), with linear boundary kernels at the ends of a support."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from engine.base.arrays import Floats, chunks
from engine.smoothing.kernels import Kernel
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoother import Block, Smoother, as_selection, squared_distances, tiles

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-np.inf, np.inf)

_TILE_SIDE = 6.0
_ABSCISSAS, _QUADRATURE_WEIGHTS = np.polynomial.legendre.leggauss(40)


def density_smoother(
    recipe: LocalPolynomial, points: Floats, nodes: Floats, support: Bounds
) -> Smoother:
    """From probability mass at the nodes to density at the points. The degree is not used."""
    build = partial(_blocks, recipe, points / recipe.bandwidth, nodes / recipe.bandwidth, support)
    return Smoother(build, len(points), len(nodes))


def _blocks(
    recipe: LocalPolynomial, points: Floats, nodes: Floats, support: Bounds
) -> Iterator[Block]:
    kernel = recipe.kernel
    low, high = np.array(support) / recipe.bandwidth[0]
    reach = kernel.reach(len(nodes)) * max(multiple for multiple, _ in recipe.terms)
    inside = (points[:, 0] >= low) & (points[:, 0] <= high)
    for tile in tiles(points, nodes, _TILE_SIDE * kernel.spread, reach, inside):
        centre = points[tile.rows[0]]
        there = nodes[tile.columns] - centre
        for part in chunks(len(tile.rows), len(there)):
            here = points[tile.rows[part]] - centre
            total = np.zeros((len(here), len(there)))
            for multiple, coefficient in recipe.terms:
                weights = kernel.shape(squared_distances(here / multiple, there / multiple))
                if support != UNBOUNDED:
                    level, tilt = _boundary_terms(
                        kernel, (low - centre - here) / multiple, (high - centre - here) / multiple
                    )
                    weights *= level + tilt * (there.T - here) / multiple
                total += weights * (
                    coefficient * kernel.height / np.prod(recipe.bandwidth * multiple)
                )
            yield Block(as_selection(tile.rows[part]), tile.columns, total, np.zeros(len(here)))


def _boundary_terms(kernel: Kernel, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """a and b such that (a + b u) K(u) has mass one and mean zero between low and high."""
    reach = kernel.reach(0)
    low, high = np.maximum(low, -reach), np.minimum(high, reach)
    u = (low + high) / 2 + (high - low) / 2 * _ABSCISSAS
    mass = kernel.shape(u * u) * kernel.height * (high - low) / 2 * _QUADRATURE_WEIGHTS
    zeroth, first, second = ((mass * u**k).sum(axis=1, keepdims=True) for k in range(3))
    determinant = zeroth * second - first**2
    return second / determinant, -first / determinant
