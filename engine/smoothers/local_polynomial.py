"""Local polynomial regression: (2.5) and (2.6) of Hall and Horowitz (2013) for a local line, and
the general form of their Section 4.

At each point x a polynomial is fitted to the nodes (x_j, y_j) by least squares, with weights
K((x_j - x) / h) w_j. Its value at x, or a derivative, is the estimate: sum_j l_j(x) y_j. A node is
a row, or stands for several (see `binning`).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import comb, perm
from typing import Self

import numpy as np

from engine.base.arrays import Floats, Mask, chunks
from engine.base.progress import report
from engine.smoothers.kernels import Kernel
from engine.smoothers.polynomials import monomials, polynomial_basis, solve_moments
from engine.smoothers.separable import MeshSums, Summands
from engine.smoothers.smoother import (
    EVERY,
    Block,
    Smoother,
    Tile,
    as_selection,
    squared_distances,
    tiles,
)

# With several covariates and more nodes than this, forming all their weights is worth avoiding.
MANY_NODES = 4_000
# A mesh is tried from this many pairs of a point and a node, and by covariates from this weight of
# rows. Among fewer, its errors would often tip the choice between bandwidths that score alike.
_PAIRS_FOR_MESH, _ROWS_FOR_MESH = 100_000, {1: np.inf, 2: 0, 3: 2_500}
# Its tiles' side in bandwidths: one holds most data, and a quadratic's moments can still bear it.
_MESH_SIDE = {2: 40.0, 3: 25.0}
# The leverage of an average node from which a fit rests on too few of them for a mesh.
_HIGH_LEVERAGE = 0.1
# The side of a tile in kernel standard deviations: by covariates, and at most for higher degrees.
_TILE_SIDE, _CUBIC_TILE_SIDE, _QUARTIC_TILE_SIDE = {1: 16.0, 2: 16.0, 3: 7.0}, 8.0, 3.0
_FEW_NODES = 250

_AddUp = Callable[[Summands], list[Floats]]


@dataclass(frozen=True)
class LocalPolynomial:
    """A specification for a smoother. `bandwidth` is (covariates,).

    `terms` are (multiple of the bandwidth, coefficient) pairs: the smoother is their sum. A `rough`
    one may take the kernel in single precision, or on a mesh (see `separable`). It is still an
    exact least-squares fit, under a kernel that is slightly off.
    """

    kernel: Kernel
    bandwidth: Floats
    degree: int = 1
    derivative: int = 0
    terms: tuple[tuple[float, float], ...] = ((1.0, 1.0),)
    rough: bool = False

    @property
    def spread(self) -> Floats:
        """The kernel's standard deviation along each axis."""
        return self.bandwidth * self.kernel.spread

    def of_the_curve(self) -> Self:
        """The plain fit at this bandwidth: no derivative, and no correction for bias."""
        return replace(self, derivative=0, terms=((1.0, 1.0),))

    def at(
        self, points: Floats, nodes: Floats, weights: Floats, wanted: Mask | None = None
    ) -> Smoother:
        """The smoother from weighted nodes to points; both are (count, covariates)."""
        points, nodes = points / self.bandwidth, nodes / self.bandwidth
        local = _Neighbourhoods(self, points, nodes, weights, wanted)
        return (_ManyFits if local.may_mesh and len(nodes) > MANY_NODES else _Fits)(local)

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


class _Fits(Smoother):
    """One set of values is smoothed more quickly through the moments, without forming weights."""

    def __init__(self, local: "_Neighbourhoods") -> None:
        self._local = local
        super().__init__(local.blocks, len(local.points), len(local.nodes))

    def apply_once(self, values: Floats) -> Floats:
        if self._kept or len(self._local.specification.terms) > 1:
            return self.apply(values)
        fitted, self._hat_diagonal, _ = self._local.fitted(values, None)
        return fitted

    def with_variance(self, values: Floats, node_variances: Floats) -> tuple[Floats, Floats]:
        specification = self._local.specification
        # A variance from moments squares their condition number, which high degrees cannot bear.
        if self._kept or len(specification.terms) > 1 or specification.degree > 2:
            return super().with_variance(values, node_variances)
        fitted, self._hat_diagonal, variance = self._local.fitted(values, node_variances)
        return fitted, variance


class _ManyFits(_Fits):
    """From so many nodes that even a repeated set of values, or of variances, goes through the
    moments. Only points of high leverage get weights: a mesh's errors would not average out there.
    """

    _high_leverage: Smoother | None = None
    # For nodes of variance 1 / weight. Nearly every caller wants it, and beside a fit it is cheap.
    _unit_variance: Floats | None = None

    def apply(self, values: Floats) -> Floats:
        if values.ndim > 1 or self._kept:
            return super().apply(values)
        if self._unit_variance is None:
            fitted, self._unit_variance = self._from_moments(values, 1 / self._local.weights)
            return fitted
        return self._from_moments(values, None)[0]

    def variance(self, node_variances: Floats) -> Floats:
        if node_variances.ndim > 1 or self._kept:
            return super().variance(node_variances)
        unit = self._unit_variance
        if unit is not None and np.array_equal(node_variances, 1 / self._local.weights):
            return unit.copy()
        return self._from_moments(np.zeros(self.nodes), node_variances)[1]

    def _from_moments(self, values: Floats, variances: Floats | None) -> tuple[Floats, Floats]:
        local = self._local
        fitted, hat_diagonal, variance = local.fitted(values, variances)
        if (exact := self._high_leverage) is None:
            high = ~(hat_diagonal * local.weights.mean() < _HIGH_LEVERAGE)
            exact = self._high_leverage = _Fits(replace(local, wanted=high & local.chosen))
            exact.l1_norms()  # forms the weights, and with them the hat diagonal
            self._hat_diagonal = np.where(high, exact.hat_diagonal, hat_diagonal)
        if variances is not None:
            variance = np.where(exact.usable, exact.variance(variances), variance)
        return np.where(exact.usable, exact.apply(values), fitted), variance


@dataclass(frozen=True)
class _Neighbourhoods:
    """The weighted least-squares problem at each point. Positions are in bandwidths.

    Points of one tile share a polynomial basis b, centred on the tile, so that all their moment
    matrices M(x) = sum_j K(x - x_j) w_j b(x_j) b(x_j)' come from one matrix product.
    """

    specification: LocalPolynomial
    points: Floats
    nodes: Floats
    weights: Floats
    wanted: Mask | None

    def blocks(self) -> Iterator[Block]:
        """The weights l_j(x) = b(x)' M(x)^-1 b(x_j) K(x - x_j) w_j; for a derivative, that of b(x)
        takes the place of the first b(x)."""
        specification, degree = self.specification, self.specification.degree
        products = monomials(self.points.shape[1], degree)[1]
        for tile, points, nodes in self._tiles(self.wanted):
            at_nodes = polynomial_basis(nodes, 2 * degree, self.weights[tile.columns])
            at_points = polynomial_basis(points, degree)
            targets = self._differentiate(at_points)
            kernels = [
                (specification.kernel.between(points / k, nodes / k, specification.rough), share)
                for k, share in specification.terms
            ]
            for part in chunks(len(points), len(nodes) // 4, at_least=16):
                total, hat_diagonal = None, np.zeros(part.stop - part.start)
                for kernel, share in kernels:
                    weights = kernel(part)
                    moments = (at_nodes @ weights.T)[products]
                    solution, sound = solve_moments(moments, targets[:, part])
                    solution *= share
                    weights *= solution.T @ at_nodes[: len(products)]
                    total = weights if total is None else total + weights
                    at_itself = (solution * at_points[:, part]).sum(axis=0)
                    hat_diagonal += np.where(sound, at_itself, np.nan)
                assert total is not None
                total[np.isnan(hat_diagonal)] = 0.0
                yield Block(as_selection(tile.rows[part]), tile.columns, total, hat_diagonal)

    def fitted(self, values: Floats, variances: Floats | None) -> tuple[Floats, Floats, Floats]:
        """Without forming the weights: the fits to (nodes,) values, the hat diagonal, and the fits'
        variances, which are zero if the nodes' are not given. Each is (points,).

        With a = M(x)^-1 b(x), the fit is a' sum_j K w_j b(x_j) y_j, and its variance is the
        sandwich a' (sum_j K^2 w_j^2 v_j b(x_j) b(x_j)') a.
        """
        degree, (count, covariates) = self.specification.degree, self.points.shape
        powers, products = monomials(covariates, degree)
        sizes = [len(powers) + len(products)] + [len(powers)] * (variances is not None)
        sums, offsets = [np.zeros((size, count)) for size in sizes], np.zeros(self.points.shape)
        columns = [each for each in (self.weights, values, variances) if each is not None]
        for tile, points, nodes, add_up in self._summed_tiles(sum(sizes)):
            rows = as_selection(tile.rows)
            offsets[rows] = points
            summands = partial(_summands, degree, nodes, [each[tile.columns] for each in columns])
            for total, found in zip(sums, add_up(summands), strict=True):
                total[:, rows] = found
        moments, meat = sums[0], sums[-1]
        fitted, hat_diagonal, variance = np.zeros((3, count))
        for part in chunks(count, len(products) ** 2 // 2, at_least=16):
            at_points = polynomial_basis(offsets[part], degree)
            solution, sound = solve_moments(moments[products, part], self._differentiate(at_points))
            fitted[part] = np.einsum("ij,ij->j", solution, moments[len(powers) :, part])
            hat_diagonal[part] = np.where(sound, np.einsum("ij,ij->j", solution, at_points), np.nan)
            if variances is not None:
                variance[part] = np.einsum("ij,ikj,kj->j", solution, meat[products, part], solution)
        return fitted, hat_diagonal, np.abs(variance)

    @property
    def chosen(self) -> Mask:
        return np.ones(len(self.points), bool) if self.wanted is None else self.wanted

    @property
    def may_mesh(self) -> bool:
        specification, (count, covariates) = self.specification, self.points.shape
        plain = (
            specification.rough
            and not specification.kernel.compact
            and specification.terms == ((1.0, 1.0),)
        )
        dear = count * len(self.nodes) > _PAIRS_FOR_MESH
        return (
            plain
            and dear
            and specification.degree <= 2
            and self.weights.sum() > _ROWS_FOR_MESH[covariates]
        )

    def _summed_tiles(self, sums: int) -> Iterator[tuple[Tile, Floats, Floats, _AddUp]]:
        """As `_tiles`, and the quicker way to add up so many sums in each."""
        left = self.chosen.copy()
        if self.may_mesh:
            for tile, points, nodes in self._tiles(left, _MESH_SIDE[self.points.shape[1]]):
                if len(nodes) and (mesh := MeshSums(points, nodes)).pays(sums):
                    left[tile.rows] = False
                    yield tile, points, nodes, mesh
        if left.any():
            for tile, points, nodes in self._tiles(left):
                yield tile, points, nodes, partial(self._pair_sums, points, nodes)

    def _pair_sums(self, points: Floats, nodes: Floats, summands: Summands) -> list[Floats]:
        """What `MeshSums` gives, from the kernel at every pair of a point and a node."""
        report()
        kernel = self.specification.kernel.between(points, nodes, self.specification.rough)
        values = summands(EVERY)
        totals: list[Floats] = [np.empty((len(each), len(points))) for each in values]
        for part in chunks(len(points), len(nodes), at_least=32):
            heights = kernel(part).T
            totals[0][:, part] = values[0] @ heights
            if len(values) > 1:
                totals[1][:, part] = values[1] @ np.square(heights, out=heights)
        return totals

    def _tiles(
        self, wanted: Mask | None, side: float = 0.0
    ) -> Iterator[tuple[Tile, Floats, Floats]]:
        """Each tile, with its points and its nodes as offsets from its centre."""
        widest = max(multiple for multiple, _ in self.specification.terms)
        reach = self.specification.kernel.reach(len(self.nodes)) * widest
        points, nodes = np.ascontiguousarray(self.points.T), np.ascontiguousarray(self.nodes.T)
        for tile in tiles(points.T, nodes.T, side or self._tile_side(), reach, wanted):
            here, near = points.take(tile.rows, axis=1), tile.columns
            there = nodes[:, near] if isinstance(near, slice) else nodes.take(near, axis=1)
            centre = (here.min(axis=1, keepdims=True) + here.max(axis=1, keepdims=True)) / 2
            yield tile, (here - centre).T, (there - centre).T

    def _tile_side(self) -> float:
        """In bandwidths. High powers about a far centre are ill-conditioned, and wide tiles hold
        many zeros; but with few nodes, what costs is the number of tiles."""
        degree, covariates = self.specification.degree, self.points.shape[1]
        side = _TILE_SIDE[covariates]
        if covariates == 1 and degree < 2 and len(self.nodes) < _FEW_NODES:
            side *= 3
        if degree > 2:
            side = min(side, _CUBIC_TILE_SIDE if degree == 3 else _QUARTIC_TILE_SIDE)
        return side * self.specification.kernel.spread

    def _differentiate(self, basis: Floats) -> Floats:
        """The wanted derivative of 1, u, u^2, ..., in the units of x."""
        specification, order = self.specification, self.specification.derivative
        if not order:
            return basis
        factors = np.array([perm(k, order) for k in range(order, specification.degree + 1)])
        target = np.zeros_like(basis)
        target[order:] = basis[:-order] * factors[:, None] / specification.bandwidth[0] ** order
        return target


def _summands(degree: int, x: Floats, columns: list[Floats], part: slice) -> list[Floats]:
    """What some nodes add to the moments. Their columns are weights, values, and any variances."""
    weights, values, *variances = (column[part] for column in columns)
    basis = polynomial_basis(x[part], 2 * degree, weights)
    terms = comb(degree + x.shape[1], degree)
    noise = [basis * (weights * each) for each in variances]
    return [np.concatenate([basis, basis[:terms] * values]), *noise]
