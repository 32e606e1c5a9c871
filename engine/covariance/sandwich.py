"""The cluster-robust (sandwich) covariance of linear estimates, for regressions and densities.

V = sum over clusters g of s_g s_g', where the score s_g adds up weight times residual over g's rows
in every compared group (Liang and Zeger 1986). The residuals come corrected for leverage.

The degrees of freedom are Satterthwaite's, under a working model in which s_g has the variance
l_g (Bell and McCaffrey 2002): G* - 1, for the effective number of clusters
G* = (sum l_g)^2 / sum l_g^2. A kernel's window may hold only a few of the clusters. The others
still inform the working model, so V is moderated towards it as in Smyth (2004):

    (G* V + d sum l_g) / (G* + d), with G* - 1 + d degrees of freedom,

where d counts the clusters outside the window, up to a limit. With every cluster in the window d is
zero, and nothing is assumed. Clusters of negligible leverage need neither step, and enter by their
cross-products alone. So time and memory are linear in the rows, for any number of clusters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.covariance.law import Factor, JointLaw, independent_sum
from engine.covariance.scores import Scores, batches, condensed, over_groups
from engine.covariance.units import Units, influential
from engine.smoothers.operator import Operator

# The most that a working model counts for, in clusters. Simulations with random slopes, which it
# lacks, kept their coverage up to this many.
PRIOR_FREEDOM = 15.0


class ClusteredRows(Protocol):
    """One group's rows."""

    units: Units
    leverage: Floats  # by unit: the sum of its rows' hat diagonals, which bounds its own

    def scores(self, chosen: Indices) -> Scores: ...


@dataclass(frozen=True)
class Working:
    """What a working model says of the influential clusters' scores, for one operator."""

    variances: Floats  # (clusters, points): the l_g
    freedom: float  # what all clusters leave for estimating it; zero if it is not to be trusted
    factor: Callable[[], Factor]  # of the estimates' correlations


class Sandwich:
    """`name` tells this covariance's sources of error from all others."""

    def __init__(self, name: str, groups: Sequence[ClusteredRows]) -> None:
        self._name, self._groups = name, groups
        leverage, present = np.zeros((2, max(len(group.leverage) for group in groups)))
        for group in groups:
            leverage[: len(group.leverage)] += group.leverage
            present[group.units.present] = 1
        self.influential = influential(leverage)
        present[self.influential] = 0
        others = np.flatnonzero(present)
        self._scores = self._scores_of(self.influential)
        self._pooled = condensed(map(self._scores_of, batches(others)))
        # A cluster's share of a window is at most its leverage.
        share = leverage[others] @ leverage[others] / (leverage[others].sum() + 1e-300)
        self._pooled_freedom = min(1 / (share + 1e-300), len(others))

    def law(self, operator: Operator, working: Working) -> JointLaw:
        laws = [self._moderated(operator, working)] if len(self.influential) else []
        if self._pooled:
            laws.append(self._plain(operator, working))
        return independent_sum(laws, operator.points)

    def _moderated(self, operator: Operator, working: Working) -> JointLaw:
        scores, modelled = self._scores.of(operator), working.variances.sum(axis=0)
        effective = np.nan_to_num(1 / np.square(working.variances / modelled).sum(axis=0), nan=1.0)
        prior = np.clip(working.freedom - (effective - 1), 0.0, PRIOR_FREEDOM)
        sandwich = _sum_of_squares(scores)
        variance = (effective * sandwich + prior * modelled) / (effective + prior)

        def factor() -> Factor:
            # A few scores span too few directions to give the correlations by themselves.
            observed = Factor(operator.points, {f"scores of {self._name}": scores})
            return observed + working.factor().with_standard_error(np.sqrt(modelled))

        return JointLaw(np.sqrt(variance), np.maximum(effective - 1 + prior, 1.0), factor)

    def _plain(self, operator: Operator, working: Working) -> JointLaw:
        variance = sum(_sum_of_squares(part.of(operator)) for part in self._pooled)

        def factor() -> Factor:
            if len(self._pooled) > 1:
                # Too many to hold at once.
                return working.factor()
            return Factor(operator.points, {f"rest of {self._name}": self._pooled[0].of(operator)})

        return JointLaw(np.sqrt(variance), np.full(operator.points, self._pooled_freedom), factor)

    def _scores_of(self, chosen: Indices) -> Scores:
        return over_groups([group.scores(chosen) for group in self._groups])


def _sum_of_squares(scores: Floats) -> Floats:
    """Over the clusters of (clusters, points) scores."""
    return np.asarray(np.einsum("gp,gp->p", scores, scores))


def connected(units: Sequence[Units]) -> list[list[int]]:
    """The groups, by their place, in sets that have no cluster in common with another set."""
    sets: list[list[int]] = []
    for index, own in enumerate(units):
        touching = [each for each in sets if any(_overlap(own, units[k]) for k in each)]
        sets = [each for each in sets if each not in touching]
        sets.append(sorted([index, *(k for each in touching for k in each)]))
    return sets


def _overlap(one: Units, other: Units) -> bool:
    both = min(len(one.sizes), len(other.sizes))
    comparable = one.column is not None and one.column == other.column
    return comparable and bool(one.sizes[:both] @ other.sizes[:both])
