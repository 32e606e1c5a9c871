"""Local polynomial weights: (2.5) and (2.6), and their general form in Section 4."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from math import factorial

import numpy as np

from engine.arrays import Floats, Indices, Mask, chunks
from engine.smoothing.kernels import Kernel
from engine.smoothing.smoother import Block, Smoother, as_selection, squared_distances, tiles

# Keeps a singular system solvable; a fit that leans on it is then found and marked unusable.
_RIDGE = 1e-14
_WORST_MISFIT = 1e-5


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
        powers, pairs = _monomials(points.shape[1], self.degree)
        size = len(pairs)
        reach = self.kernel.reach(len(nodes)) * max(multiple for multiple, _ in self.terms)
        for tile in tiles(points, nodes, self._tile_side(), reach, wanted):
            here = points[tile.rows]
            centre = (here.min(axis=0) + here.max(axis=0)) / 2
            here, there = here - centre, nodes[tile.columns] - centre
            basis = _evaluate(there, powers) * weights[tile.columns, None]
            value = _evaluate(here, powers[:size])
            target = self._differentiate(value)
            for part in chunks(len(here), len(there), at_least=8):
                total, own = None, np.zeros(len(here[part]))
                for multiple, coefficient in self.terms:
                    closeness = self.kernel.shape(
                        squared_distances(here[part] / multiple, there / multiple)
                    )
                    solution, usable = _solve((closeness @ basis)[:, pairs], target[part])
                    solution *= coefficient
                    closeness *= solution @ basis[:, :size].T
                    total = closeness if total is None else total + closeness
                    own += np.where(usable, np.einsum("ij,ij->i", solution, value[part]), np.nan)
                assert total is not None
                total[np.isnan(own)] = 0.0
                yield Block(as_selection(tile.rows[part]), tile.columns, total, own)

    def _tile_side(self) -> float:
        """In bandwidths. High powers about a far centre are ill-conditioned."""
        several = len(self.bandwidth) > 1
        side = 3.0 if self.degree > 3 else 5.0 if several else 6.0 if self.degree > 1 else 12.0
        return side * self.kernel.spread

    def _differentiate(self, value: Floats) -> Floats:
        """The wanted derivative of 1, u, u^2, ..., in the units of x."""
        order = self.derivative
        if not order:
            return value
        factors = [factorial(k) / factorial(k - order) for k in range(order, self.degree + 1)]
        target = np.zeros_like(value)
        target[:, order:] = value[:, :-order] * factors / self.bandwidth[0] ** order
        return target


@cache
def _monomials(covariates: int, degree: int) -> tuple[Indices, Indices]:
    """Exponents up to twice the degree, lowest first; and where each product of two terms is."""
    every = product(range(2 * degree + 1), repeat=covariates)
    powers = sorted((power for power in every if sum(power) <= 2 * degree), key=sum)
    place = {power: index for index, power in enumerate(powers)}
    terms = np.array([power for power in powers if sum(power) <= degree])
    return np.array(powers), np.array([[place[tuple(a + b)] for b in terms] for a in terms])


def polynomial_basis(x: Floats, degree: int) -> Floats:
    """Every monomial of the (count, covariates) x up to the degree, as (count, terms)."""
    powers, pairs = _monomials(x.shape[1], degree)
    return _evaluate(x, powers[: len(pairs)])


def _evaluate(x: Floats, powers: Indices) -> Floats:
    ladder = np.empty((int(powers[-1].sum()) + 1, *x.T.shape))
    ladder[0] = 1.0
    for power in range(1, len(ladder)):
        np.multiply(ladder[power - 1], x.T, out=ladder[power])
    values: Floats = ladder[powers[:, 0], 0]
    for axis in range(1, x.shape[1]):
        values *= ladder[powers[:, axis], axis]
    return values.T


def _solve(moments: Floats, target: Floats) -> tuple[Floats, Mask]:
    """Solve (points, k, k) systems for (points, k) targets, and say which are sound."""
    diagonal = np.einsum("ijj->ij", moments)
    scale = 1 / np.sqrt(np.maximum(diagonal, 1e-100))
    scaled = moments * scale[:, :, None] * scale[:, None, :]
    np.einsum("ijj->ij", scaled)[...] = 1 + _RIDGE
    wanted = target * scale
    solution = np.linalg.solve(scaled, wanted[:, :, None])[:, :, 0]
    # What the ridge added is the amount by which the weights fail to reproduce a polynomial.
    usable = _RIDGE * np.abs(solution).max(axis=1) <= _WORST_MISFIT * np.abs(wanted).max(axis=1)
    usable &= ((diagonal > 1e-100) | (target == 0)).all(axis=1) & (diagonal[:, 0] > 1e-100)
    return np.where(usable[:, None], solution * scale, 0.0), usable
