"""Cluster scores: s_g = sum over cluster g's rows of a_i v_i, for any operator's weights a."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from operator import iadd

import numpy as np
from scipy.linalg import lapack

from engine.base.arrays import Floats, Indices
from engine.base.progress import report
from engine.covariance.units import Table, dense, smoothed
from engine.smoothers.operator import Operator

# Units that are taken at a time.
_BATCH = 16_384
# Cross-products repay their making if there are this many units for each node and term.
_UNITS_PER_COLUMN = 12


@dataclass(frozen=True)
class Scores:
    """Of `count` units: their sums at each group's nodes, and (count, r) in the other terms."""

    count: int
    at_nodes: Mapping[int, Table]
    of_terms: Floats | None = None

    def of(self, operator: Operator) -> Floats:
        """(count, points)."""
        parts = self._parts(operator)
        first = next(parts, None)
        if first is None:
            return np.zeros((self.count, operator.points))
        return reduce(iadd, parts, first)

    def _parts(self, operator: Operator) -> Iterator[Floats]:
        """One at a time, as each is as large as their sum."""
        for group, smoother in operator.smoothers.items():
            if group in self.at_nodes:
                yield smoothed(self.at_nodes[group], smoother)
        if operator.terms is not None and self.of_terms is not None:
            yield self.of_terms @ operator.terms.T

    @property
    def tables(self) -> list[Table]:
        return [*self.at_nodes.values(), *([] if self.of_terms is None else [self.of_terms])]


def over_groups(parts: Sequence[Scores]) -> Scores:
    """Of the same units, from their rows in several groups."""
    at_nodes = {group: table for part in parts for group, table in part.at_nodes.items()}
    of_terms = [part.of_terms for part in parts if part.of_terms is not None]
    return Scores(parts[0].count, at_nodes, np.sum(of_terms, axis=0) if of_terms else None)


def batches(units: Indices) -> Iterator[Indices]:
    for start in range(0, len(units), _BATCH):
        report()
        yield units[start : start + _BATCH]


def condensed(parts: Iterable[Scores]) -> list[Scores]:
    """Scores with the same sum of s_g s_g' for every operator, in fewer rows if that can be.

    With M the (units, columns) sums, those are the rows of a Cholesky factor R of M'M. They are no
    more than the columns, however many the units are.
    """
    kept: list[Scores] = []
    gram = None
    for part in parts:
        ends = np.cumsum([0, *(table.shape[1] for table in part.tables)])
        if gram is None and part.count < _UNITS_PER_COLUMN * ends[-1]:
            kept.append(part)
            continue
        gram = np.zeros((ends[-1], ends[-1])) if gram is None else gram
        for (j, one), (k, other) in combinations_with_replacement(enumerate(part.tables), 2):
            gram[ends[j] : ends[j + 1], ends[k] : ends[k + 1]] += dense(one.T @ other)
    if gram is None:
        return kept
    scale = np.sqrt(np.diag(gram)) + 1e-150
    root, pivots, rank, _ = lapack.dpstrf(gram / scale / scale[:, None])
    tables = np.split(np.triu(root)[:rank, np.argsort(pivots)] * scale, ends[1:-1], axis=1)
    of_terms = None if part.of_terms is None else tables[-1]
    return [*kept, Scores(rank, dict(zip(part.at_nodes, tables, strict=False)), of_terms)]
