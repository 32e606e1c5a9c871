"""The bases of additive terms, held once for each level of a discretised column.

A term's design matrix is `columns[codes]`, and is never formed: sums of products come from
contingency tables of the codes, so their cost does not grow with the number of columns.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # loads `interpolate` on first use, which a band without other terms never reaches

from engine.base.arrays import Floats, Indices, without_repeats
from engine.base.tables import Codes

# A penalty's eigenvalues below this share of its largest are zero but for rounding.
_NULL_EIGENVALUE = 1e-13
# Cuts at quantiles are taken from about this many rows.
_ROWS_FOR_CUTS, _TABLE_STEPS = 20_000, 1 << 14


@dataclass(frozen=True)
class Basis:
    """`columns` is (levels, k), in mixed-model form: the roughness penalty is the sum of the
    squared coefficients in each of the `penalised` runs, and the other columns are free."""

    codes: Codes
    columns: Floats
    penalised: tuple[slice, ...] = ()

    @property
    def size(self) -> int:
        return int(self.columns.shape[1])

    def values(self, coefficients: Floats) -> Floats:
        """(n,): the term at the rows."""
        return (self.columns @ coefficients).take(self.codes.of_row)


def discretise(values: Floats, cuts: int) -> tuple[Codes, Floats]:
    """Each value's bin, and the bins' means. Bins are cut both at equal counts and at equal widths,
    so neither a crowd nor a long tail is lumped together. Few distinct values keep a bin each."""
    probes = np.sort(values[:: len(values) // _ROWS_FOR_CUTS + 1])
    distinct = without_repeats(probes)
    if len(distinct) > 2 * cuts:
        distinct = distinct[np.linspace(0, len(distinct) - 1, cuts).astype(np.intp)]
    low, high = values.min(), values.max()
    # An irrational offset keeps the cuts off evenly spaced values.
    even = low + (high - low) * (np.arange(cuts) + 1 / np.pi) / cuts
    edges = np.sort(np.append(distinct[1:] - np.diff(distinct) / np.pi, even))
    codes = Codes.of(_bins(edges, values))
    return codes, low + codes.totals(values - low) / codes.totals()


def _bins(edges: Floats, values: Floats) -> Indices:
    """`np.searchsorted(edges, values)`. Most values are settled by a table of even steps, which is
    several times quicker than a binary search for each."""
    if len(values) < _TABLE_STEPS:
        return np.searchsorted(edges, values)

    def step_of(x: Floats) -> Indices:
        steps = (x - edges[0]) * (_TABLE_STEPS / (edges[-1] - edges[0]))
        return np.asarray(np.clip(steps, 0, _TABLE_STEPS), np.intp)

    held = np.bincount(step_of(edges), minlength=_TABLE_STEPS + 1)
    bins: Indices = np.where(held, -1, np.cumsum(held)).take(step_of(values))
    doubtful = np.flatnonzero(bins < 0)
    bins[doubtful] = np.searchsorted(edges, values[doubtful])
    return bins


class CubicSpline:
    """A natural or periodic cubic spline, in mixed-model form (Ruppert, Wand and Carroll 2003).

    Its knots are at quantiles of the distinct `places`. With v its values at the knots and h their
    spacings, the penalty adds the squares of (v[j+1] - v[j]) / h[j] - (v[j] - v[j-1]) / h[j-1],
    each times the mean of the two spacings. On even knots those are a P-spline's second differences
    (Eilers and Marx 1996); on uneven ones it stays as flexible where rows crowd as where they are
    thin, and still leaves a straight line free. The first `free` columns are unpenalised,
    and the rest run from the roughest to the smoothest.
    """

    def __init__(self, places: Floats, knots: int, period: float | None = None) -> None:
        count = min(knots, len(places))
        at = places[np.rint(np.linspace(0, len(places) - 1, count)).astype(np.intp)]
        at_knots: Floats = np.eye(count)
        if period:
            at, at_knots = np.append(at, at[0] + period), np.vstack([at_knots, at_knots[:1]])
        self._ends = None if period else at[[0, -1]]
        spacings = np.diff(at)[:, None]
        slopes = np.diff(at_knots, axis=0) / spacings
        free: Floats = np.ones((len(at), 1))
        if period:
            slopes, spacings = np.vstack([slopes, slopes[:1]]), np.vstack([spacings, spacings[:1]])
        else:
            free = np.column_stack([free, (at - at.mean()) / at.std()])
        self.free = free.shape[1]
        bends = np.diff(slopes, axis=0) * (spacings[1:] + spacings[:-1]) / 2
        _, sizes, axes = np.linalg.svd(bends, full_matrices=False)
        rough = at_knots @ (axes.T / sizes)[:, : count - self.free]
        self._spline = scipy.interpolate.CubicSpline(
            at, np.column_stack([free, rough]), bc_type="periodic" if period else "natural"
        )

    def __call__(self, x: Floats) -> Floats:
        """(len(x), knots). Past its ends it runs on straight."""
        inside = x if self._ends is None else np.clip(x, *self._ends)
        columns: Floats = self._spline(inside)
        if (outside := x != inside).any():
            columns[outside] += (x - inside)[outside, None] * self._spline(inside[outside], 1)
        return columns


def orthogonal_complement(columns: Floats, others: Floats) -> Floats:
    """(k, fewer) orthonormal combinations of the (levels, k) columns that are orthogonal to the
    (levels, j) others: the side conditions that keep two terms from saying the same thing."""
    overlap = others.T @ columns
    sizes, axes = np.linalg.eigh(overlap.T @ overlap)
    return np.asarray(axes[:, sizes <= _NULL_EIGENVALUE * sizes.max()])
