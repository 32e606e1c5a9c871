"""Kernel density weights (Section 2.7), with linear boundary kernels at the ends of a support."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from engine.base.arrays import Floats, Mask, chunks
from engine.data.rows import Rows
from engine.smoothers.binning import Binning, Unbinned, bin_rows
from engine.smoothers.kernels import Kernel
from engine.smoothers.local_polynomial import LocalPolynomial
from engine.smoothers.periodic import Periodic
from engine.smoothers.smoother import Block, Smoother, as_selection, squared_distances, tiles

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-np.inf, np.inf)

# In kernel standard deviations, by covariates: the cells that stand for the rows.
_CELL_WIDTH = {1: 1 / 12, 2: 1 / 4}
_GAUSSIAN_REACH, _TILE_SIDE = 4.5, 6.0
# A histogram shows rounding to steps of over this many kernel standard deviations.
_SHOWS_ROUNDING, _MOST_PARTS = 0.7, 32
_ABSCISSAS, _QUADRATURE_WEIGHTS = np.polynomial.legendre.leggauss(40)


class KernelDensity:
    """The estimate, anywhere."""

    def __init__(
        self,
        rows: Rows,
        specification: LocalPolynomial,
        support: Bounds,
        binned: bool,
        rounding: float,
    ) -> None:
        self._rounding = rounding if rounding > _SHOWS_ROUNDING * specification.spread[0] else 0.0
        self.rows, self.specification, self.support = rows, specification, support
        # Where the rows can lie: within the support, or once round the circle.
        self.frame = support
        if circle := rows.x_units.circle:
            ends = np.array([circle.seam, circle.seam + circle.period])
            low, high = rows.x_units.unwrapped(ends)
            self.frame = (float(low), float(high))
        self.nodes: Binning = Unbinned(rows.x, rows.weights)
        if binned:
            width = _CELL_WIDTH[rows.covariates] * specification.spread
            self.nodes = bin_rows(rows.x, rows.weights, width, ascending=True)
        n, weights = rows.tally.total, rows.weights if rows.counts is None else None
        self.mass = self.nodes.weights / n
        # A row's mass at each node, and overall, averaged in proportion to mass.
        self.row_mass = None if weights is None else self.nodes.project(weights) / n
        self.typical_row_mass = (1.0 if weights is None else float(np.mean(weights**2))) / n

    def smoother(self, points: Floats) -> Smoother:
        return density_smoother(self.specification, points, self.nodes.x, self.support)

    def density(self, points: Floats) -> Floats:
        return np.maximum(self.smoother(points).apply(self.mass), 0.0)

    def mass_per_row(self, points: Floats) -> Floats:
        """The probability that one row near each point carries: 1 / n, without weights."""
        if self.row_mass is None:
            return np.full(len(points), self.typical_row_mass)
        plain = self.specification.of_the_curve()
        smoother = density_smoother(plain, points, self.nodes.x, UNBOUNDED)
        total, mass = smoother.apply(np.stack([self.mass * self.row_mass, self.mass]))
        return np.where((total > 0) & (mass > 0), total / mass, self.typical_row_mass)

    def inside(self, points: Floats) -> Mask:
        return np.asarray((points[:, 0] >= self.support[0]) & (points[:, 0] <= self.support[1]))

    def reach(self) -> Floats:
        kernel = self.specification.kernel
        widest = min(max(multiple for multiple, _ in self.specification.terms), 4.0)
        return self.specification.bandwidth * widest * (1.0 if kernel.compact else _GAUSSIAN_REACH)

    def histogram(self, centres: Floats, width: float) -> Floats:
        """The density in each cell, each node's mass being shared by its two nearest centres."""
        x, mass = self.nodes.x[:, 0], self.mass
        if parts := min(int(2 * self._rounding / width), _MOST_PARTS):
            # A rounded value stands for its whole step, or the part of it inside the frame.
            x = (x[:, None] + self._rounding * ((np.arange(parts) + 0.5) / parts - 0.5)).ravel()
            x, mass = 2 * np.clip(x, *self.frame) - x, np.repeat(mass / parts, parts)
        x = np.clip(x, self.frame[0] + width / 2, self.frame[1] - width / 2)
        after = np.searchsorted(centres, x)
        histogram = np.zeros(len(centres))
        for cell in (after - 1, after):
            exists = (cell >= 0) & (cell < len(centres))
            share = np.maximum(1 - np.abs(x[exists] - centres[cell[exists]]) / width, 0.0)
            histogram += np.bincount(cell[exists], share * mass[exists], len(centres))
        return histogram / width


def density_smoother(
    specification: LocalPolynomial, points: Floats, nodes: Floats, support: Bounds
) -> Smoother:
    """From probability mass at the nodes to density at the points. The degree is not used."""
    if isinstance(specification, Periodic):
        return specification.folded(
            lambda plain, repeated, _: density_smoother(plain, points, repeated, support),
            points,
            nodes,
        )
    build = partial(
        _blocks,
        specification,
        points / specification.bandwidth,
        nodes / specification.bandwidth,
        support,
    )
    return Smoother(build, len(points), len(nodes))


def _blocks(
    specification: LocalPolynomial, points: Floats, nodes: Floats, support: Bounds
) -> Iterator[Block]:
    kernel = specification.kernel
    low, high = np.array(support) / specification.bandwidth[0]
    reach = kernel.reach(len(nodes)) * max(multiple for multiple, _ in specification.terms)
    inside = (points[:, 0] >= low) & (points[:, 0] <= high)
    for tile in tiles(points, nodes, _TILE_SIDE * kernel.spread, reach, inside):
        centre = points[tile.rows[0]]
        there = nodes[tile.columns] - centre
        for part in chunks(len(tile.rows), len(there)):
            here = points[tile.rows[part]] - centre
            total = np.zeros((len(here), len(there)))
            for multiple, coefficient in specification.terms:
                weights = kernel.shape(squared_distances(here / multiple, there / multiple))
                if support != UNBOUNDED:
                    level, tilt = _boundary_terms(
                        kernel, (low - centre - here) / multiple, (high - centre - here) / multiple
                    )
                    weights *= level + tilt * (there.T - here) / multiple
                total += weights * (
                    coefficient * kernel.height / np.prod(specification.bandwidth * multiple)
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
