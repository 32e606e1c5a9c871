"""Units: sets of rows, such as clusters, that are independent of one another."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from engine.base.arrays import Floats, Indices
from engine.base.tables import Codes
from engine.data.ordering import radix_order
from engine.smoothers.binning import Binning
from engine.smoothers.smoother import Smoother

# (units, nodes) sums. They are held as a sparse matrix if they are many and mostly zero.
Table: TypeAlias = Floats | csr_array
_SMALL_TABLE, _CELLS_PER_ENTRY = 1 << 18, 8
# A unit with less leverage than this moves a standard error by a quarter of a per cent at most.
# No more than so many have their own looked at, which keeps the work linear in their number.
_NEGLIGIBLE_LEVERAGE, _MOST_INFLUENTIAL = 0.005, 1_024


@dataclass(frozen=True)
class Units:
    codes: Indices  # (n,), none negative; some may be unused
    dependence: str  # its name in the settings
    # The column that a code means the same in, in every compared group; None if it does not.
    column: str | None = None
    # The factor by which the variance is raised, for what neighbouring units have in common.
    inflation: float = 1.0

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.codes)

    @cached_property
    def present(self) -> Indices:
        return np.flatnonzero(self.sizes)

    @property
    def count(self) -> int:
        return len(self.present)

    def totals(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.codes, values), float)

    def members(self, chosen: Indices) -> tuple[Indices, Indices]:
        """The rows of the chosen units, unit by unit; and how many each has, which may be none."""
        known = np.minimum(chosen, len(self.sizes) - 1)
        sizes = self.sizes[known] * (chosen == known)
        shifts = np.repeat(self._ends[known] - np.cumsum(sizes), sizes)
        return self._order[shifts + np.arange(len(shifts))], sizes

    @cached_property
    def _order(self) -> Indices:
        return radix_order(self.codes.astype(np.uint16 if len(self.sizes) < 2**16 else np.uint32))

    @cached_property
    def _ends(self) -> Indices:
        return np.cumsum(self.sizes)


def influential(leverage: Floats) -> Indices:
    """The units whose leverage, or a bound on it, is not negligible."""
    least = _NEGLIGIBLE_LEVERAGE
    if len(leverage) > _MOST_INFLUENTIAL:
        least = max(least, np.partition(leverage, -_MOST_INFLUENTIAL - 1)[-_MOST_INFLUENTIAL - 1])
    # Units that differ only by rounding fall on one side.
    return np.flatnonzero(leverage > least * (1 + 1e-6))


class UnitSums:
    """Adds up the rows of each of some units, node by node."""

    def __init__(
        self,
        units: Units,
        chosen: Indices,
        nodes: Binning,
        shares: tuple[Indices, Floats] | None = None,
    ) -> None:
        """`shares` are the nodes' own, if they are at hand."""
        self.rows, self._sizes = units.members(chosen)
        places, parts = shares or nodes.shares()
        places, parts = places.take(self.rows, axis=1).T, parts.take(self.rows, axis=1).T
        self._places, self._shares = places.ravel(), parts / nodes.weights[places]
        self._starts = np.append(0, np.cumsum(self._sizes)) * places.shape[1]
        self._shape = len(chosen), len(nodes.x)

    @cached_property
    def codes(self) -> Codes:
        """Of `rows`."""
        return Codes(np.repeat(np.arange(len(self._sizes)), self._sizes), len(self._sizes))

    def __call__(self, values: Floats, weights: Floats | None = None) -> Table:
        """(n,) values to (units, nodes): each unit's part in each node's weighted mean."""
        chosen = values[self.rows] if weights is None else values[self.rows] * weights[self.rows]
        entries = (self._shares * chosen[:, None]).ravel()
        table = csr_array((entries, self._places, self._starts), self._shape)
        small = np.prod(self._shape) <= max(_SMALL_TABLE, _CELLS_PER_ENTRY * len(entries))
        return np.asarray(table.toarray()) if small else table


def smoothed(table: Table, smoother: Smoother, power: int = 1) -> Floats:
    """(units, points): the table times this power of the smoother's weights."""
    if isinstance(table, np.ndarray):
        return smoother.apply(table) if power == 1 else smoother.variance(table)
    result, by_node = np.zeros((smoother.points, table.shape[0])), table.tocsc()
    for block in smoother.blocks():
        weights = block.weights if power == 1 else block.weights**power
        result[block.rows] = weights @ by_node[:, block.columns].T
    return result.T


def dense(table: Table) -> Floats:
    return table if isinstance(table, np.ndarray) else np.asarray(table.toarray())
