"""Multiscale tests of a curve's shape.

A curve of any of these shapes makes certain contrasts of its cell means zero, or gives them one
sign, whatever the design. The slope of a weighted least-squares line is never negative if the curve
rises, and the quadratic coefficient of a parabola is never negative if it is convex. Those are
taken in Gaussian windows of several widths, as in SiZer (Chaudhuri and Marron 1999), and each is
turned into a normal score z with its own standard error and degrees of freedom.

A shape that gives a sign is tested by the most contrary z at each width, and one that gives zero by
the sum of z^2 at each width. Each of those is divided by its own upper quantile, and the
statistic is the largest. Its p-value is from the scores' joint normal law when every contrast is
zero, which is the least favourable case of each shape.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from engine.base.arrays import Floats, Indices
from engine.base.choices import Shape
from engine.base.progress import report
from engine.covariance.law import Factor
from engine.inference.cells import Regressogram, too_few_cells
from engine.inference.level import normal_score

# For each shape: the degree of the coefficient that it constrains, and the sign that it rules out,
# or zero if it rules out both.
CONSTRAINTS: dict[Shape, tuple[int, int]] = {
    "equal": (0, 0),
    "identity": (0, 0),
    "flat": (1, 0),
    "increasing": (1, -1),
    "decreasing": (1, 1),
    "linear": (2, 0),
    "convex": (2, -1),
    "concave": (2, 1),
}
# The draws are the same for every request, so a p-value does not depend on the seed. With this
# many, one near 0.05 has a standard error of 0.003 against its exact value.
_DRAWS = 4095
# The widest window's statistic is measured against the value that the first share of its draws
# exceed. That share falls by the second factor at each width, as most departures are broad.
_TAIL, _TAIL_DECAY = 0.03, 0.7
# The standard deviation of the narrowest window holds at least this many rows.
_FEWEST_ROWS = 3.0
# Neighbouring windows' scores are almost collinear, so this is added to their variances.
_RIDGE = 1e-6
# Without noise, a contrast smaller than this is rounding.
_ROUNDING = 1e-9


class WindowScores:
    """The normal scores of some curves' local coefficients of one degree, with their null law.

    `widths` counts the windows that are narrower than the region.
    """

    def __init__(self, curves: Sequence[Regressogram], degree: int, widths: int) -> None:
        scores, factors, curve_of, width_of = [], [], [], []
        for index, curve in enumerate(curves):
            report()
            if np.count_nonzero(curve.weights) <= degree:
                raise too_few_cells()
            contrasts, width = _contrasts(curve, degree, widths)
            estimates = curve.estimates.combined(contrasts)
            error = np.nan_to_num(estimates.standard_error)
            floor = _ROUNDING * max(np.abs(curve.estimates.value[curve.weights > 0]).max(), 1.0)
            statistics = estimates.value / np.maximum(error, floor)
            freedom = np.nan_to_num(estimates.law.freedom, nan=np.inf, posinf=np.inf)
            scores.append(normal_score(statistics, freedom))
            factors.append(estimates.factor)
            curve_of.append(np.full(len(width), index))
            width_of.append(width)
        self._observed, self._factors = np.concatenate(scores), factors
        # A run is the windows of one curve and one width.
        curves_, widths_ = np.concatenate(curve_of), np.concatenate(width_of)
        starts = np.flatnonzero(np.diff(curves_ * (widths + 1) + widths_, prepend=-1))
        self._runs = [slice(*ends) for ends in zip(starts, [*starts[1:], None], strict=True)]
        self._places = list(zip(curves_[starts], widths_[starts], strict=True))
        self._shape = len(curves), widths + 1

    def p_value(self, ruled_out: int) -> float:
        """Of the shape that rules out this sign of the coefficients, or both if it is zero."""
        parts = self._contrary(ruled_out) if ruled_out else self._squares()
        ranks = ((1 - _TAIL * _TAIL_DECAY ** np.arange(parts.shape[1])) * _DRAWS).astype(np.intp)
        yardsticks = np.sort(parts[..., 1:])[:, np.arange(len(ranks)), ranks, None]
        statistic = np.fmax.reduce(parts / yardsticks, axis=(0, 1))
        return float(np.mean(statistic >= statistic[0]))

    def _contrary(self, ruled_out: int) -> Floats:
        """(1, widths, 1 + draws): the score that lies furthest on the side that is ruled out."""
        furthest = np.zeros((self._shape[1], 1 + _DRAWS), np.float32)
        for run, (_, width) in zip(self._runs, self._places, strict=True):
            scores = self._scores[run]
            contrary = scores.max(axis=0) if ruled_out > 0 else -scores.min(axis=0)
            furthest[width] = np.maximum(furthest[width], contrary)
        return furthest[None]

    def _squares(self) -> Floats:
        """(1, widths, 1 + draws): sums of squares. With several curves there are two such layers:
        the largest of their sums, and the total."""
        sums = np.zeros((*self._shape, 1 + _DRAWS), np.float32)
        for run, place in zip(self._runs, self._places, strict=True):
            sums[place] = np.einsum("ij,ij->j", self._scores[run], self._scores[run])
        return sums if len(sums) == 1 else np.array([sums.max(axis=0), sums.sum(axis=0)])

    @cached_property
    def _scores(self) -> Floats:
        """(windows, 1 + draws): the observed scores, and then draws from their null law."""
        covariance = _gram(self._factors)
        deviations = np.sqrt(np.diag(covariance))
        deviations[deviations < _ROUNDING] = np.inf
        correlations = covariance / deviations / deviations[:, None]
        np.fill_diagonal(correlations, 1 + _RIDGE)
        root = np.linalg.cholesky(correlations).astype(np.float32)
        scores = np.empty((len(root), 1 + _DRAWS), np.float32)
        scores[:, 0] = self._observed
        np.matmul(root, _normals(len(root)), out=scores[:, 1:])
        return scores


def _contrasts(curve: Regressogram, degree: int, widths: int) -> tuple[Floats, Indices]:
    """The (windows, cells) weights of each window's coefficient, and its width's number."""
    windows = list(_windows(curve, widths))
    weights = np.vstack(windows) * curve.weights / curve.weights.max()
    weights /= weights.sum(axis=1, keepdims=True)
    # Gram-Schmidt gives the polynomial that is orthogonal in a window to all of lower degree.
    polynomials = [np.ones_like(weights)]
    for _ in range(degree):
        higher = polynomials[-1] * curve.axis
        for lower in 2 * polynomials:
            weighted = weights * lower
            overlap = np.vecdot(weighted, higher) / np.vecdot(weighted, lower)
            higher = higher - overlap[:, None] * lower
        polynomials.append(higher)
    contrasts = weights * polynomials[-1]
    contrasts /= np.abs(contrasts).sum(axis=1, keepdims=True)
    sound = np.isfinite(contrasts).all(axis=1)
    return contrasts[sound], np.repeat(range(len(windows)), list(map(len, windows)))[sound]


def _windows(curve: Regressogram, widths: int) -> Iterator[Floats]:
    """For each width, (windows, cells) weights: first the whole region, and then Gaussian windows
    whose standard deviation halves from a quarter of the cells. They lie that far apart."""
    places = np.cumsum(curve.weights > 0) - 1.0
    count = places[-1] + 1
    yield np.ones((1, len(places)))
    for deviation in count / 4 / 2.0 ** np.arange(widths):
        if deviation < max(0.5, _FEWEST_ROWS * count / curve.rows):
            return
        centres = np.linspace(0, count - 1, round(count / max(deviation, 1.0)))
        yield np.exp(-0.5 * (np.subtract.outer(centres, places) / deviation) ** 2)


def _gram(factors: Sequence[Factor]) -> Floats:
    """The covariance matrix of all the factors' estimates, in their order."""
    ends = np.cumsum([0, *(factor.points for factor in factors)])
    gram = np.zeros((ends[-1], ends[-1]))
    for name in dict.fromkeys(name for factor in factors for name in factor.blocks):
        held = {k: factor.blocks[name] for k, factor in enumerate(factors) if name in factor.blocks}
        places = np.concatenate([np.arange(ends[k], ends[k + 1]) for k in held])
        columns, start = np.zeros((max(map(len, held.values())), len(places))), 0
        for block in held.values():
            columns[: len(block), start : start + block.shape[1]] = block
            start += block.shape[1]
        gram[np.ix_(places, places)] += np.nan_to_num(columns.T @ columns)
    return gram


def _normals(count: int) -> Floats:
    """(count, draws). A longer table begins with a shorter one."""
    return _table(1 << max(count - 1, 63).bit_length())[:count]


@lru_cache(maxsize=2)
def _table(count: int) -> Floats:
    """A Latin hypercube: each row holds the same evenly spaced normal quantiles, shuffled."""
    quantiles = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS).astype(np.float32)
    return np.random.default_rng(0).permuted(np.tile(quantiles, (count, 1)), axis=1)
