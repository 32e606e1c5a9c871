"""Weights that even out clusters of very different sizes.

The rows of a large cluster repeat one another's error, so with equal weights a few such clusters
decide the curve. Under a random intercept, generalised least squares gives each of a cluster's m
rows the weight 1 / (1 + rho (m - 1)), one over its design effect. Here rho is the intraclass
correlation times the share of a cluster's pairs of rows that lie in one window.
"""

from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.tables import Codes
from engine.covariance.random_intercept import intraclass_correlation
from engine.data.rows import Rows
from engine.smoothers.blocks import equal_blocks

# The rows' column that holds these weights, if they were applied.
CLUSTER_WEIGHT = "cluster_weight"
# Rows are near if they lie in the same one of this many stretches, each about a window wide.
_STRETCHES = 5
# The weights fade to equal ones between each pair of values, so that the curve never leaps: as they
# shift the overall level by this many standard errors, which shows that size matters;
_SHIFT = (1.5, 2.5)
# as the weights' standard deviation falls, and their gain with it; and as that of the caller's own
# weights grows, since those then say what the curve is the mean of.
_OWN_SPREAD, _CALLERS_SPREAD = (0.2, 0.1), (0.0, 0.1)
_ROWS_PER_BLOCK, _MOST_BLOCKS = 40, 16


def evened(rows: Rows) -> Rows:
    given = rows.weights_or_ones
    kept = _fading(float(given.std()), _CALLERS_SPREAD)
    codes = Codes.of(rows.columns["cluster"]).of_row
    sizes, x = np.bincount(codes), rows.x[:, 0]
    if not kept or rows.covariates > 1 or sizes.min() == sizes.max():
        return rows
    residuals = _rough_residuals(x, rows.y)
    correlation = max(intraclass_correlation(codes, residuals / (residuals.std() + 1e-300)), 0.0)
    weights = 1 / (1 + correlation * _nearness(x, codes, sizes) * (sizes - 1))
    weights /= weights @ sizes / rows.n
    # Each cluster's part in the shift that the weights make to the overall level.
    totals = np.bincount(codes, residuals)
    shifts = (weights - 1) * (totals - sizes * (weights @ totals) / rows.n)
    kept *= _fading(abs(shifts.sum()) / (np.linalg.norm(shifts) + 1e-300), _SHIFT)
    kept *= _fading(float(weights[codes].std()), _OWN_SPREAD)
    if not kept:
        return rows
    factors = (weights**kept)[codes]
    columns = rows.columns | {CLUSTER_WEIGHT: factors}
    return replace(
        rows, weights=given * factors / np.mean(given * factors), sampled=True, columns=columns
    )


def _fading(value: float, ends: tuple[float, float]) -> float:
    """One at the first end and beyond it, and zero at the second."""
    return float(np.clip((ends[1] - value) / (ends[1] - ends[0]), 0.0, 1.0))


def _rough_residuals(x: Floats, y: Floats) -> Floats:
    """About a straight line in each block of x."""
    blocks = equal_blocks(x, int(np.clip(len(x) // _ROWS_PER_BLOCK, 1, _MOST_BLOCKS)))
    x, y = (values - blocks.spread(blocks.sum(values) / blocks.counts) for values in (x, y))
    return np.asarray(y - x * blocks.spread(blocks.sum(x * y) / (blocks.sum(x**2) + 1e-300)))


def _nearness(x: Floats, codes: Indices, sizes: Indices) -> float:
    """The share of the pairs of rows within clusters that are near."""
    blocks = equal_blocks(x, _STRETCHES)
    stretch = blocks.spread(np.arange(len(blocks.starts)) * 1.0).astype(np.intp)
    near = np.bincount(codes * _STRETCHES + stretch)
    return float(near @ (near - 1) / (sizes @ (sizes - 1)))
