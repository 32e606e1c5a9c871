"""Local polynomial weights: (2.5) and (2.6), and their general form in Section 4."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import perm

import numpy as np

from engine.base.arrays import Floats, Mask, chunks
from engine.smoothing.kernels import Kernel
from engine.smoothing.polynomials import monomials, polynomial_basis, solve_moments
from engine.smoothing.smoother import Block, Smoother, as_selection, squared_distances, tiles


@dataclass(frozen=True)
class LocalPolynomial:
    """A recipe for a smoother. `bandwidth` is (covariates,).

    `terms` are (multiple of the bandwidth, coefficient) pairs: the smoother is their sum.
    """

    kernel: Kernel
    bandwidth: Floats
    degree: int = 1
    derivative: int = 0
    terms: tuple[tuple[float, float], ...] = ((1.0, 1.0),)

    @property
    def spread(self) -> Floats:
        """The kernel's standard deviation along each axis."""
        return self.bandwidth * self.kernel.spread

    def at(
        self, points: Floats, nodes: Floats, weights: Floats, wanted: Mask | None = None
    ) -> Smoother:
        """The smoother from weighted nodes to points; both are (count, covariates)."""
        build = partial(
            self._blocks, points / self.bandwidth, nodes / self.bandwidth, weights, wanted
        )
        return Smoother(build, len(points), len(nodes))

    def squared_gaps(self, points: Floats, nodes: Floats) -> Floats:
        """(points, nodes) squared distances, in standard deviations of the kernel."""
        return squared_distances(points / self.spread, nodes / self.spread)

    def roughness(self) -> float:
        """The integral of the squared equivalent kernel, D_1 in (4.1), by a sum over a lattice."""
        covariates = len(self.bandwidth)
        steps = {1: 2000, 2: 100, 3: 20}[covariates]
        reach = self.kernel.reach(steps) * min(max(multiple for multiple, _ in self.terms), 2.0)
        line = np.linspace(-reach, reach, 2 * steps + 1)
        lattice = np.stack(np.meshgrid(*[line] * covariates, indexing="ij"), axis=-1).reshape(
            -1, covariates
        )
        ones = np.ones(len(lattice))
        smoother = self.at(np.zeros((1, covariates)), lattice * self.bandwidth, ones)
        return float(smoother.variance(ones)[0] / (reach / steps) ** covariates)

    def _blocks(
        self, points: Floats, nodes: Floats, weights: Floats, wanted: Mask | None
    ) -> Iterator[Block]:
        """Points of one tile share a polynomial basis, so all their moments are one product."""
        pairs = monomials(points.shape[1], self.degree)[1]
        reach = self.kernel.reach(len(nodes)) * max(multiple for multiple, _ in self.terms)
        for tile in tiles(points, nodes, self._tile_side(len(nodes)), reach, wanted):
            here = points[tile.rows]
            centre = (here.min(axis=0) + here.max(axis=0)) / 2
            here, there = here - centre, nodes[tile.columns] - centre
            basis = polynomial_basis(there, 2 * self.degree) * weights[tile.columns]
            value = polynomial_basis(here, self.degree)
            target = self._differentiate(value)
            for part in chunks(len(here), len(there) // 2, at_least=8):
                total, own = None, np.zeros(part.stop - part.start)
                for multiple, coefficient in self.terms:
                    closeness = self.kernel.shape(
                        squared_distances(here[part] / multiple, there / multiple)
                    )
                    solution, sound = solve_moments((basis @ closeness.T)[pairs], target[:, part])
                    solution *= coefficient
                    closeness *= solution.T @ basis[: len(pairs)]
                    total = closeness if total is None else total + closeness
                    own += np.where(sound, (solution * value[:, part]).sum(axis=0), np.nan)
                assert total is not None
                total[np.isnan(own)] = 0.0
                yield Block(as_selection(tile.rows[part]), tile.columns, total, own)

    def _tile_side(self, nodes: int) -> float:
        """In bandwidths. High powers about a far centre are ill-conditioned, and wide tiles hold
        many zeros; but with few nodes, what costs is the number of tiles."""
        if self.degree > 3:
            side = 3.0
        elif len(self.bandwidth) > 1:
            side = 4.0
        else:
            side = {3: 8.0, 2: 16.0}.get(self.degree, 48.0 if nodes < 250 else 16.0)
        return side * self.kernel.spread

    def _differentiate(self, value: Floats) -> Floats:
        """The wanted derivative of 1, u, u^2, ..., in the units of x."""
        order = self.derivative
        if not order:
            return value
        factors = np.array([perm(k, order) for k in range(order, self.degree + 1)])
        target = np.zeros_like(value)
        target[order:] = value[:-order] * factors[:, None] / self.bandwidth[0] ** order
        return target
