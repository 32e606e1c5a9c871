"""Whether independent rows plainly reject a bandwidth, and what to use in its place.

A plug-in rule estimates the curvature from a pilot that is itself smooth. It is blind to what the
pilot misses: many cycles, a few levels of x with unrelated means, or detail where the noise is
small. The residuals show all of these.

Bandwidths are compared by the corrected Akaike criterion (Hurvich, Simonoff and Tsai 1998), with a
variance of its own for each of a few blocks b of x:

    AICc = sum over b of n_b log(RSS_b / n_b) + 2 n_b (tr_b + 1) / (n_b - tr_b - 2),

where tr_b adds up the hat diagonal over the block's n_b rows. The first term is minus twice the
Gaussian log-likelihood, n_b (log v + RSS_b / (n_b v)), at v = RSS_b / n_b and less a constant. Rows
that are weighted by their family's model have variance 1 by that model, so their v is at least 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.bandwidth.summary import Summary
from engine.base.arrays import Floats, Indices
from engine.base.tables import Codes
from engine.data.design import Marginal
from engine.smoothers.binning import bin_rows
from engine.smoothers.local_polynomial import LocalPolynomial

# A finer bandwidth must lower the criterion by the first figure, and by the second for each of its
# degrees of freedom. Its squared error is about one for each, in the same units. The plug-in rule
# is at its best on an even design, and cross-validation on a few levels, so those need much more.
# So does a family's model: a chance cluster of rare events looks far stronger than it is.
_STRONG_EVIDENCE, _SOME_EVIDENCE = (15.0, 0.5), (6.0, 0.1)
_AS_GOOD = 4.0
_ROWS_PER_BLOCK, _MOST_BLOCKS = 50, 12
# No block's variance counts as less than this share of the mean, or a stretch where y is constant
# would decide alone.
_LEAST_VARIANCE = 3e-3
# Unless x is a few replicated levels, a fit with more degrees of freedom than this share of the
# rows is following correlated errors from row to row.
_MOST_FREEDOM = 0.25
# The search goes down by this factor, until a fit has more degrees of freedom than this.
_STEP, _MOST_TRIED = 2**0.5, 1_000
# Fits are made on cells of this many kernel standard deviations.
_CELL = 0.5


@dataclass(frozen=True)
class _Candidate:
    bandwidth: Floats
    residuals: Floats  # (nodes,)
    variances: Floats  # (blocks,)
    freedom: float
    criterion: float


def unless_rejected(
    data: Summary, specification: LocalPolynomial, axis: Marginal, modelled: bool
) -> Floats:
    """The specification's bandwidth, or the one of least AICc if that is finer and plainly better.

    `modelled` says that the weights are the rows' precisions by their family's model.
    """
    n = data.rows.sum()
    count = 1 if modelled else int(np.clip(n // _ROWS_PER_BLOCK, 1, _MOST_BLOCKS))
    blocks = _blocks_of_nodes(data, count)
    first = best = chosen = last = _fit(data, specification, blocks, modelled)
    finest = axis.finest / specification.kernel.spread
    most_freedom = np.inf if axis.has_levels else _MOST_FREEDOM * n

    is_mean_on_uneven_x = axis.spacing and not (axis.has_levels or modelled)
    evidence, per_freedom = _SOME_EVIDENCE if is_mean_on_uneven_x else _STRONG_EVIDENCE

    def rejects(candidate: _Candidate) -> bool:
        gain = first.criterion - candidate.criterion
        return gain > evidence + per_freedom * candidate.freedom

    # Go finer while the residuals show structure; or, once it is found, until the criterion rises.
    while (chosen is last and rejects(best)) or _shows_structure(data, last, blocks, evidence / 2):
        if last.bandwidth[0] <= finest or last.freedom > min(most_freedom, _MOST_TRIED):
            break
        bandwidth = np.maximum(last.bandwidth / _STEP, finest)
        last = _fit(data, replace(specification, bandwidth=bandwidth), blocks, modelled)
        best = min(best, last, key=lambda each: each.criterion)
        # Of those that score about as well, the finest has the least bias, which suits a band.
        chosen = last if last.criterion <= best.criterion + _AS_GOOD else chosen
    return (chosen if rejects(best) and best.freedom <= most_freedom else first).bandwidth


def _blocks_of_nodes(data: Summary, count: int) -> Indices:
    """Each node's block, of about equally many rows. Nodes at one x stay together."""
    x = data.x[:, 0]
    before = (np.cumsum(data.rows) - data.rows)[np.searchsorted(x, x)]
    return Codes.of(before * count // data.rows.sum()).of_row


def _fit(
    data: Summary, specification: LocalPolynomial, blocks: Indices, modelled: bool
) -> _Candidate:
    cells = bin_rows(data.x, data.weights, _CELL * specification.spread)
    smoother = replace(specification, rough=True).at(cells.x, cells.x, cells.weights)
    means = cells.project(data.y)
    fitted = smoother.apply_once(means)
    fitted = cells.expand(np.where(smoother.usable, fitted, means))
    hat = cells.expand(np.where(smoother.usable, smoother.hat_diagonal, 1 / cells.weights))
    n, squares, trace = (
        np.bincount(blocks, each) for each in (data.rows, data.squares(fitted), hat * data.weights)
    )
    mean_squares = squares / n + _LEAST_VARIANCE * squares.sum() / n.sum()
    # Rare events mostly scatter less than their model says, and now and then far more.
    variances = np.maximum(mean_squares, float(modelled))
    penalties = 2 * (trace + 1) / np.maximum(n - trace - 2, 1.0)
    criterion = float(n @ (np.log(variances) + mean_squares / variances + penalties))
    return _Candidate(specification.bandwidth, data.y - fitted, variances, trace.sum(), criterion)


def _shows_structure(data: Summary, fit: _Candidate, blocks: Indices, gain: float) -> bool:
    """A quick screen, which spares most samples any search: whether, over runs of nodes of any
    one length, the chi-square of the residuals' means exceeds 1.5 times their number by `gain`."""
    precisions = data.weights / fit.variances[blocks]
    sums, totals = precisions * fit.residuals, precisions
    while len(sums) > 2:
        if np.sum(sums**2 / totals) - 1.5 * len(sums) > gain:
            return True
        pairs = np.arange(0, len(sums), 2)
        sums, totals = np.add.reduceat(sums, pairs), np.add.reduceat(totals, pairs)
    return False
