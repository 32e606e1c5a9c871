"""The direct plug-in rule of Ruppert, Sheather and Wand (1995) for a local linear fit."""

from math import nan, pi, sqrt

import numpy as np

from engine.arrays import Floats
from engine.bandwidth.summary import Summary
from engine.smoothing.kernels import Kernel
from engine.smoothing.local_polynomial import LocalPolynomial, polynomial_basis

_GAUSSIAN = Kernel("gaussian")
# Their constants C2 (by the sign of theta_24) and C3 for the Gaussian kernel.
_C2_NEGATIVE, _C2_POSITIVE = 3 / (8 * sqrt(pi)), 15 / (16 * sqrt(pi))
_C3 = 4 * (1 / 2 + 2 * sqrt(2) - 4 / 3 * sqrt(3)) / sqrt(2 * pi)
# Their limits on the blocks of the first stage, and the ends left out of the curvature.
_MOST_BLOCKS, _ROWS_PER_BLOCK, _EDGE = 5, 20, 0.05
# Cells of half a bandwidth change the rule's answer by under 1%.
_CELL = 0.5


def direct_plugin(data: Summary, low: float, high: float) -> float:
    """The Gaussian bandwidth for data on [low, high]; NaN where the rule has no answer."""
    n, length = data.rows.sum(), high - low
    variance, theta_24 = _blocked_quartics(data)
    constant = _C2_NEGATIVE if theta_24 < 0 else _C2_POSITIVE
    pilot = (constant * variance * length / (abs(theta_24) * n)) ** (1 / 7)
    if not 0 < pilot < np.inf:
        return nan

    theta_22 = _mean_squared_curvature(data, pilot, low + _EDGE * length, high - _EDGE * length)
    pilot = (_C3 * variance**2 * length / (theta_22 * n) ** 2) ** (1 / 9)
    if not 0 < pilot < np.inf:
        return nan

    variance = residual_variance(data, LocalPolynomial(_GAUSSIAN, np.array([pilot])))
    return float((_GAUSSIAN.roughness * variance * length / (theta_22 * n)) ** (1 / 5))


def residual_variance(data: Summary, recipe: LocalPolynomial) -> float:
    """The residual sum of squares of a fit, over its degrees of freedom."""
    data = data.coarsened(_CELL * recipe.spread)
    smoother = recipe.at(data.x, data.x, data.weights)
    squares, own = data.squares(smoother.apply(data.y)), smoother.own
    freedom = data.rows + data.weights * (smoother.variance(1 / data.weights) - 2 * own)
    return float(squares[smoother.usable].sum() / freedom[smoother.usable].sum())


def _blocked_quartics(data: Summary) -> tuple[np.float64, np.float64]:
    """The noise variance and mean g'' g'''' from quartics on blocks counted by Mallows' Cp."""
    n = data.rows.sum()
    most = int(max(min(n // _ROWS_PER_BLOCK, _MOST_BLOCKS), 1))
    rank = np.cumsum(data.rows) - data.rows / 2
    fits = []
    for count in range(1, most + 1):
        edges = np.unique(np.searchsorted(rank, np.arange(count + 1) * n / count))
        blocks = [_quartic(data.where(slice(a, b))) for a, b in zip(edges, edges[1:], strict=False)]
        fits.append(np.sum(blocks, axis=0))
    squares, products = np.array(fits).T
    counts = np.arange(1, most + 1)
    best = int(np.argmin(squares / (squares[-1] / (n - 5 * most)) - (n - 10 * counts)))
    return squares[best] / (n - 5 * counts[best]), products[best] / n


def _quartic(block: Summary) -> tuple[float, float]:
    """The residual sum of squares, and the sum of g'' g'''' over the rows."""
    half = (block.x[-1, 0] - block.x[0, 0]) / 2
    if not half > 0:
        return nan, nan
    basis = polynomial_basis((block.x - block.x[0]) / half - 1, 4)
    weighted = basis.T * block.weights
    moments = weighted @ basis
    c = np.linalg.solve(moments + 1e-13 * moments[0, 0] * np.eye(5), weighted @ block.y)
    second: Floats = basis[:, :3] @ (c[2:] * [2, 6, 12])
    return block.squares(basis @ c).sum(), block.rows @ second * 24 * c[4] / half**6


def _mean_squared_curvature(data: Summary, bandwidth: float, low: float, high: float) -> np.float64:
    recipe = LocalPolynomial(_GAUSSIAN, np.array([bandwidth]), degree=3, derivative=2)
    data = data.coarsened(_CELL * recipe.spread)
    inner = (data.x[:, 0] >= low) & (data.x[:, 0] <= high)
    curvature = recipe.at(data.x, data.x, data.weights, inner).apply(data.y)
    return np.float64(data.rows @ curvature**2 / data.rows.sum())
