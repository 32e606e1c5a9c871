"""A pilot curve for one covariate: an empirical Bayes cubic smoothing spline.

The spline is written in its Demmler-Reinsch basis (as in Serra and Krivobokova 2015), whose
functions are called *modes* here. They are orthonormal under the rows' weights and diagonalise the
penalty on the squared second derivative, and the k-th changes sign k times. So the rows'
coefficient in mode k is

    c_k = t_k + e_k,    t_k ~ N(0, s (f / f_k)^4),    e_k ~ N(0, v_k),

for the trend t, the noise e and the mode's frequency f_k; nearly independently over k, whether or
not the rows are independent. The posterior mean of t_k is c_k var(t_k) / (var(t_k) + v_k).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import scipy  # loads `interpolate` on first use, which a plain mean never reaches

from engine.base.arrays import Floats, without_repeats
from engine.data.rows import Rows
from engine.smoothers.binning import Binning, Cells, Unbinned
from engine.smoothers.blocks import equal_blocks
from engine.smoothers.demmler_reinsch import demmler_reinsch

TERMS, _MOST_TERMS = 40, 160
_ROWS_PER_TERM, _FEWEST_TERMS, _CELLS_PER_TERM = 3, 5, 3
# An x of few levels, each with many rows, gets a term for each level up to this many.
_TERMS_FOR_LEVELS = 12
# The last modes of a spline are shaped by its knots rather than by their frequency.
_SOUND_SHARE = 0.85
# The modes at which trend and noise are tried as equal.
_CUTS_PER_DOUBLING, _LEAST_CUT = 4, 0.7
# A trend that takes more than this share of the modes needs a finer spline.
_CROWDED = 0.6

Found = TypeVar("Found")


@dataclass(frozen=True)
class Modes:
    """`shapes` is (nodes, modes), and `terms` gives each mode in the spline's own terms."""

    spline: "Spline"
    weights: Floats
    terms: Floats
    shapes: Floats
    # Half-waves across the range, by roughness: zero for the first two, then near 1.5, 2.5, ...
    waves: Floats

    def coefficients(self, values: Floats) -> Floats:
        return np.asarray((values * self.weights) @ self.shapes)


@dataclass(frozen=True)
class Trend:
    """The posterior mean and variance of each mode's t_k, and the variance v_k of its noise."""

    modes: Modes
    mean: Floats
    variance: Floats
    noise: Floats

    @property
    def kept(self) -> Floats:
        """The shrinkage factors: the share of each coefficient that the fit keeps."""
        return np.clip(self.variance / self.noise, 0.0, 1.0)

    @property
    def at_nodes(self) -> Floats:
        return np.asarray(self.modes.shapes @ self.mean)

    @classmethod
    def given_noise(cls, modes: Modes, values: Floats, noise: Floats) -> "Trend":
        """For (nodes,) values. The smoothing parameter f, the frequency at which trend and noise
        are equal, is averaged over a grid by its marginal likelihood."""
        found, waves = modes.coefficients(values), modes.waves[2:]
        top = 4 * float(waves.max(initial=0.5))
        cuts = np.geomspace(_LEAST_CUT, top, int(_CUTS_PER_DOUBLING * np.log2(top)) + 2)
        signal = np.median(noise) * (cuts[:, None] / waves) ** 4
        total = signal + noise[2:]
        likelihood = -(np.log(total) + found[2:] ** 2 / total).sum(axis=1) / 2
        chance = np.exp(likelihood - likelihood.max())
        kept = np.append([1.0, 1.0], chance @ (signal / total) / chance.sum())
        return cls(modes, kept * found, kept * noise, noise)


class Spline:
    """The basis on nodes that stand for the rows, with knots that follow their spread."""

    def __init__(self, rows: Rows, weights: Floats | None, terms: int = TERMS) -> None:
        x, self.rows = rows.x[:, 0], rows.tally.total
        distinct = without_repeats(x) if rows.tied else x
        enough = min(len(distinct), _TERMS_FOR_LEVELS, self.rows // _ROWS_PER_TERM)
        terms = min(terms, max(len(distinct) // _ROWS_PER_TERM, enough, _FEWEST_TERMS))
        self.nodes: Binning = Unbinned(rows.x, weights)
        if self.rows > 2 * _CELLS_PER_TERM * terms:
            groups = equal_blocks(x, _CELLS_PER_TERM * terms, rows.tally)
            self.nodes = Cells(rows.x, weights, groups, np.array([np.ptp(x) * 1e-4]))
        ranks = np.linspace(0, len(distinct) - 1, terms - 2)
        self._knots = (
            np.interp(ranks, np.arange(len(distinct)), distinct)
            if len(distinct) < 1000
            else distinct[ranks.astype(int)]
        )
        knots = np.pad(self._knots, 3, "edge")
        self._splines = scipy.interpolate.BSpline.construct_fast(knots, np.eye(terms), 3)
        self._basis = self.basis(self.nodes.x[:, 0])

    def basis(self, x: Floats, derivative: int = 0) -> Floats:
        """(count, terms) cubic B-splines or a derivative of them, continued past the ends."""
        return np.asarray(self._splines(x, derivative))

    def modes(self, weights: Floats) -> Modes:
        """For the (nodes,) weights: the generalised eigenvectors of B'WB and the penalty."""
        gram = (self._basis.T * weights) @ self._basis
        penalty = self._penalty * (weights.sum() / np.pi**4)
        balance = np.median(np.diag(gram) / np.diag(penalty)) * 10
        shares, vectors = demmler_reinsch(gram, balance * penalty, 1e-13)
        count = min(int(np.ceil(_SOUND_SHARE * len(gram))), int(np.count_nonzero(shares > 1e-9)))
        shares = shares[:count]
        terms = vectors[:, :count] / np.sqrt(shares)
        waves = (np.maximum(1 / shares - 1, 1e-300) / balance) ** 0.25
        # Uneven weights stretch the scale of roughness, and the middle mode sets it right.
        middle = count // 2
        waves *= (middle - 0.5) / waves[middle] if middle >= 2 else 1.0
        return Modes(self, weights, terms, self._basis @ terms, np.maximum(waves, 1e-6))

    @cached_property
    def _penalty(self) -> Floats:
        """The integral of the squared second derivative, by Simpson's rule, which is exact."""
        knots, steps = self._knots, np.diff(self._knots)
        bends = self.basis(np.concatenate([knots, knots[:-1] + steps / 2]), 2)
        lengths = np.concatenate([np.convolve(steps, [1, 1]), 4 * steps]) / 6
        return np.asarray((bends.T * lengths) @ bends * steps.sum() ** 3)


def fine_enough(study: Callable[[int], Found], trend_of: Callable[[Found], Trend]) -> Found:
    """What a study finds with as many terms as the trend needs, or as the rows allow."""
    terms = TERMS
    while True:
        found = study(terms)
        kept = trend_of(found).kept
        if kept.mean() < _CROWDED or terms >= _MOST_TERMS or len(kept) < _SOUND_SHARE * terms - 1:
            return found
        terms *= 2
