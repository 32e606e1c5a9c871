"""The adaptive smoother: local quadratics at a ladder of bandwidths, mixed at each point.

The ladder is the geometric grid h_j = h sqrt(2)^j about a pilot bandwidth h, and its j-th *rung*
is the local quadratic fit f_j at h_j. At x, each rung is judged by a local Mallows' Cp,

    L_j(x) = a sum_i K((x_i - x) / 3h) (y_i - f_j(x_i))^2 / var(y_i)
           + b sum_i K((x_i - x) / 8h) hat_j(i),

and the rungs are averaged with exponential weights p_j(x), proportional to exp(-L_j(x)). That
average m = sum_j p_j f_j is too smooth to cover the truth. With d = sum_j p_j (f_(j-1) - f_j), its
change over one rung, the estimate is m + step * d. The standard error counts the noise, d, and the
variance of the rungs about m; see `Tuning`.

Where rows are clumped or thin, a quadratic may run wild. A rung is *admitted* at x in so far as
its bandwidth is above the local floor and its weights do not extrapolate. What is not admitted
passes to the next wider rung, and from the widest to the pilot's local line.

The constants were fitted to the paper's settings and the benchmarks' `TUNING` designs.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats, Mask, chunks
from engine.data.rows import Rows
from engine.smoothers.binning import Binning, bin_rows
from engine.smoothers.combined import DerivativeSum, derivatives, parts_of, summed, terms_at
from engine.smoothers.kernels import Kernel
from engine.smoothers.local_polynomial import LocalPolynomial
from engine.smoothers.smoother import Block, Smoother
from engine.smoothers.widening import Widening

# j runs from minus the first of these up to the second. Where the curve needs it, it starts as low
# as minus the third: nodes that suit the pilot can still bear a local quadratic at h / 8.
_DEPTH, _TOP, _GREATEST_DEPTH = 2, 6, 6
# The finest rung must have a loss this much below the others', or one wild row would do.
_EVIDENCE_TO_DEEPEN = 1.0
# The factors a and b of the loss, and their Gaussian windows in multiples of the pilot's spread.
# Cp itself has b = 2a and one window. The wider one seldom lets noise pull the choice down.
_SQUARES, _SQUARES_WINDOW = 0.77, 3.0
_FREEDOM, _FREEDOM_WINDOW = 1.34, 8.0
# A small sample can hide a whole feature. Up to this many rows, the noise counts this share more.
_FEW_ROWS, _MORE_FOR_FEW = 100, 0.2
# Losses are taken on cells this many times the finest rung's standard deviation.
_LOSS_CELL = 1.4
# A rung is admitted in full where the L1 norm of its weights is under the first of these, and not
# at all over the second. A local quadratic at the end of an even design has about 2.
_L1_NORMS = (2.5, 4.0)
# Likewise as its bandwidth falls from the second to the first of these multiples of a line's floor.
_FLOORS = (1.0, 1.5)
_GAUSSIAN = Kernel("gaussian")


@dataclass(frozen=True)
class Tuning:
    """The estimate is m + step * d. Its squared standard error is

    noise * sum_j p_j var(f_(j-1)) + disagreement * sum_j p_j (f_j - m)^2 + change * d^2.
    """

    step: float
    noise: float
    disagreement: float
    change: float


FOR_CURVES = Tuning(1.6, 1.1, 2.0, 0.7)
FOR_DENSITIES = Tuning(1.6, 0.9, 2.0, 0.7)
# A derivative's rungs differ by noise far more than by bias, so their disagreement tells little.
FOR_DERIVATIVES = Tuning(1.8, 1.35, 0.3, 0.0)


@dataclass(frozen=True)
class Mixture:
    """A fit at some points. `smoother` holds its weights, as if any mixing were fixed."""

    estimate: Floats
    smoother: Smoother
    # (sources, points): the allowance for bias, as a factor of a covariance.
    allowance: Floats
    # What the variance of the weights is multiplied by, before that allowance is added.
    factor: Floats | float = 1.0

    def standard_error(self, of_weights: Floats) -> Floats:
        allowance: Floats = (self.allowance**2).sum(axis=0)
        return np.sqrt(self.factor * of_weights**2 + allowance)


def unmixed(
    specification: LocalPolynomial,
    terms: DerivativeSum,
    points: Floats,
    nodes: Binning,
    y: Floats,
    wanted: Mask,
) -> Mixture:
    """A sum of derivatives at one bandwidth. `y` is at the nodes."""
    smoother = derivatives(specification, terms, points, nodes, wanted)
    allowance = _for_bends(specification, terms, points, nodes, y)
    return Mixture(smoother.apply(y), smoother, allowance[None][: int(allowance.any())])


class Ladder:
    """`pilot` is the local line at h, and `y` is at the nodes. `variance_at` gives the variance of
    a unit-weight value at (count, 1) positions. `rows` are any that the nodes stand for."""

    def __init__(
        self,
        pilot: LocalPolynomial,
        nodes: Binning,
        y: Floats,
        variance_at: Callable[[Floats], Floats],
        rows: Rows | None = None,
        depth: int = _DEPTH,
    ) -> None:
        self._pilot, self._nodes, self._y = pilot, nodes, y
        self._variance_at, self._rows, self.depth = variance_at, rows, depth
        self.node_variances = variance_at(nodes.x) / nodes.weights
        self._few = min(_FEW_ROWS / rows.tally.total, 1.0) ** 2 if rows else 0.0
        multiples = np.exp2(np.arange(-depth, _TOP + 1) / 2)
        self._rungs = [replace(pilot, bandwidth=pilot.bandwidth * k, degree=2) for k in multiples]

        # Cells of nodes would hold other rows than cells of rows, and so shift the choice of rung.
        # Those of a deeper ladder are about as fine as the nodes.
        by_row = rows if depth == _DEPTH else None
        x, weights, row_y = (
            (by_row.x, by_row.weights, by_row.y) if by_row else (nodes.x, nodes.weights, y)
        )
        cells = bin_rows(x, weights, _LOSS_CELL * self._rungs[0].spread)
        cell_y, precision = cells.project(row_y), cells.weights / variance_at(cells.x)
        admitted = self._above_floor(cells.x)
        fits, hats = np.zeros((2, len(self._rungs) + 1, len(cells.x)))
        for index, rung in enumerate(self._rungs):
            # For all but the finest rungs the cells are as good as the nodes, and fewer.
            source, values = (nodes, y) if index < 3 else (cells, cell_y)
            smoother = rung.at(cells.x, source.x, source.weights, admitted[index] > 0)
            fits[index], hats[index] = smoother.apply_once(values), smoother.hat_diagonal
            admitted[index] *= smoother.usable
        if (admitted[-1] < 1).any():
            line = pilot.at(cells.x, cells.x, cells.weights, admitted[-1] < 1)
            fits[-1] = np.where(line.usable, line.apply(cell_y), cell_y)
            hats[-1] = line.hat_diagonal
        self._cells = cells.x
        self._judge: Ladder | None = None
        self._squares = precision * (cell_y - _as_used(fits, admitted)) ** 2
        self._freedom = _as_used(np.fmin(hats * cells.weights, 1.0), admitted)

    def judged_by(self, other: "Ladder") -> "Ladder":
        """As deep as another ladder of the same pilot, and mixed by that one's losses."""
        ladder = copy(self._at_depth(other.depth))
        ladder._judge = other
        return ladder

    def deepened(self, floor: float) -> "Ladder":
        """With finer rungs, down to a kernel of this standard deviation, if the finest so far is
        the best anywhere: as at a spike that the pilot flattens."""
        depth = min(int(np.ceil(2 * np.log2(self._pilot.spread[0] / floor))), _GREATEST_DEPTH)
        if depth <= _DEPTH:
            return self
        losses = self._losses_at(self._cells[:: len(self._cells) // 2048 + 1])
        if not (losses[0] < losses[1:].min(axis=0) - _EVIDENCE_TO_DEEPEN).any():
            return self
        return self._at_depth(depth)

    def _at_depth(self, depth: int) -> "Ladder":
        if depth == self.depth:
            return self
        return Ladder(self._pilot, self._nodes, self._y, self._variance_at, self._rows, depth)

    def mix(
        self, points: Floats, wanted: Mask, terms: DerivativeSum, tuning: Tuning, order: int = 0
    ) -> Mixture:
        """Of a sum of derivatives, of which `order` is the highest that is asked for."""
        estimate, noise = np.empty((2, len(points)))
        allowance = np.empty((len(self._rungs) + 2, len(points)))
        coefficients = np.empty((len(self._rungs) + 1, len(points)))
        parts = parts_of(len(points), len(self._y))

        def smoothers_at(part: slice) -> tuple[list[Smoother], Floats]:
            return self._smoothers(points[part], wanted[part], terms_at(terms, part), order)

        smoothers: list[Smoother] = []
        for part in parts:
            smoothers, admitted = smoothers_at(part)
            estimate[part], noise[part], allowance[:-1, part], coefficients[:, part] = self._mix(
                smoothers, admitted, points[part], tuning
            )
        allowance[-1] = self._for_bends(points, terms, coefficients)

        def blocks() -> Iterator[Block]:
            for part in parts:
                found = smoothers if len(parts) == 1 else smoothers_at(part)[0]
                yield summed(found, coefficients[:, part], part)

        smoother = Smoother(blocks, len(points), len(self._y))
        return Mixture(
            estimate, smoother, allowance, noise / smoother.variance(self.node_variances)
        )

    def _smoothers(
        self, points: Floats, wanted: Mask, terms: DerivativeSum, order: int
    ) -> tuple[list[Smoother], Floats]:
        """Those of the rungs and then of the line; and how far each rung is admitted."""

        def smoother(specification: LocalPolynomial, needed: Mask) -> Smoother:
            specification = replace(specification, degree=specification.degree + order)
            return derivatives(specification, terms, points, self._nodes, wanted & needed)

        admitted = self._above_floor(points)
        rungs = [smoother(r, share > 0) for r, share in zip(self._rungs, admitted, strict=True)]
        if not max(terms):
            admitted *= np.interp([rung.l1_norms() for rung in rungs], _L1_NORMS, (1, 0))
        admitted *= [rung.usable for rung in rungs]
        return [*rungs, smoother(self._pilot, admitted[-1] < 1)], admitted

    def _mix(
        self, smoothers: list[Smoother], admitted: Floats, points: Floats, tuning: Tuning
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The estimate; its variance; a factor of its allowance for bias; and the coefficient of
        each smoother in it, which is NaN at a point where there is no fit."""
        fits = _as_used(np.array([each.apply(self._y) for each in smoothers]), admitted)
        variances = np.array([each.variance(self.node_variances) for each in smoothers])
        losses = (self._judge or self)._losses_at(points)
        shares = np.exp(losses.min(axis=0) - losses)
        shares /= shares.sum(axis=0)

        finer = np.vstack([shares[1:], np.zeros(len(points))])
        finer[0] += shares[0]
        centre = (shares * fits).sum(axis=0)
        change = (finer * fits).sum(axis=0) - centre
        disagreement = np.sqrt(tuning.disagreement * shares) * (fits - centre)
        noise = (finer * _as_used(variances, admitted)).sum(axis=0)
        coefficients = _passed_on(shares + tuning.step * (finer - shares), admitted)
        return (
            centre + tuning.step * change,
            tuning.noise * (1 + _MORE_FOR_FEW * self._few) * noise,
            np.vstack([disagreement, np.sqrt(tuning.change) * change]),
            np.where(smoothers[-1].usable | (admitted[-1] == 1), coefficients, np.nan),
        )

    def _for_bends(self, points: Floats, terms: DerivativeSum, coefficients: Floats) -> Floats:
        """The allowance for bends between rows, in so far as the mixture interpolates there."""
        allowance = np.zeros(len(points))
        for each, coefficient in zip([*self._rungs, self._pilot], coefficients, strict=True):
            if (np.abs(coefficient) > 0.01).any():
                allowance += coefficient * _for_bends(each, terms, points, self._nodes, self._y)
        return allowance

    def _above_floor(self, points: Floats) -> Floats:
        """(rungs, points): from 1 where a rung is well above the local floor, to 0 below it."""
        if not isinstance(self._pilot, Widening):
            return np.ones((len(self._rungs), len(points)))
        bandwidths = np.array([rung.bandwidth for rung in self._rungs])
        return np.interp(bandwidths / self._pilot.floor_at(points[:, 0]), _FLOORS, (0, 1))

    def _losses_at(self, points: Floats) -> Floats:
        """(rungs, points): L_j(x). Between rows that lie far apart it is interpolated."""
        if isinstance(self._pilot, Widening) and len(self._pilot.bridges):
            inside, a, b, t = self._pilot.on_bridges(points[:, 0])
            starts = np.append(points[:, 0], b)
            starts[inside] = a
            losses, ends = np.split(self._window_sums(starts[:, None]), [len(points)], axis=1)
            losses[:, inside] += t * (ends - losses[:, inside])
            return losses
        return self._window_sums(points)

    def _window_sums(self, points: Floats) -> Floats:
        losses = np.empty((len(self._rungs), len(points)))
        for part in chunks(len(points), len(self._cells)):
            distances = self._pilot.squared_gaps(points[part], self._cells)
            seen = np.flatnonzero(
                distances.min(axis=0) < (_GAUSSIAN.reach(0) * _FREEDOM_WINDOW) ** 2
            )
            near, wide = (
                _GAUSSIAN.shape(distances[:, seen] / width**2).T
                for width in (_SQUARES_WINDOW, _FREEDOM_WINDOW)
            )
            losses[:, part] = _SQUARES * self._squares[:, seen] @ near
            losses[:, part] += _FREEDOM * self._freedom[:, seen] @ wide
        return losses


def _for_bends(
    specification: LocalPolynomial, terms: DerivativeSum, points: Floats, nodes: Binning, y: Floats
) -> Floats:
    if max(terms) or not isinstance(specification, Widening):
        return np.zeros(len(points))
    return terms[0] * specification.allowance_for_bends(points, nodes, y)


def _as_used(values: Floats, admitted: Floats) -> Floats:
    """From (rungs + 1, points) values of the rungs and the line, those of the rungs as they are
    used: in so far as one is not admitted, it is the next wider one."""
    used = values.copy()
    for rung in reversed(range(len(admitted))):
        used[rung] = admitted[rung] * used[rung] + (1 - admitted[rung]) * used[rung + 1]
    return used[:-1]


def _passed_on(coefficients: Floats, admitted: Floats) -> Floats:
    """The transpose of `_as_used`: (rungs, points) coefficients to (rungs + 1, points)."""
    passed = np.vstack([coefficients, np.zeros(coefficients.shape[1])])
    for rung, share in enumerate(admitted):
        passed[rung + 1] += (1 - share) * passed[rung]
        passed[rung] *= share
    return passed
