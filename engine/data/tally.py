"""Rows that each stand for several equal ones, as frequency weights say."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices

# Up to this many rows in all, a band may rest on resamples of the very rows, or on their order.
MOST_WRITTEN = 20_000
# Rules that ask for a handful of rows near a point are met by this many copies of a row.
_MOST_COPIES = 10


@dataclass(frozen=True)
class Tally:
    """Ranks among the rows as if written out. Without `counts`, each of the n occurs once."""

    n: int
    counts: Floats | None

    @property
    def total(self) -> int:
        return int(self.before(self.n))

    def before(self, rows: Indices | int) -> Indices:
        """How many rows come before these."""
        return np.asarray(rows if self.counts is None else self._running[rows])

    def row_of(self, ranks: Indices | int) -> Indices:
        if self.counts is None:
            return np.asarray(ranks)
        return np.asarray(np.searchsorted(self._running, ranks, side="right") - 1)

    def mean(self, values: Floats | float) -> float:
        plain = self.counts is None or not np.ndim(values)
        return float(np.average(values, weights=None if plain else self.counts))

    @cached_property
    def _running(self) -> Indices:
        assert self.counts is not None
        return np.append(0, np.cumsum(self.counts.astype(np.intp)))


def copies(counts: Floats, every_row: bool) -> tuple[Indices, Floats | None]:
    """The row of which each is a copy, and its part of the count; None if every part is one."""
    whole = counts.astype(np.intp)
    if every_row or whole.sum() <= MOST_WRITTEN:
        return np.repeat(np.arange(len(whole)), whole), None
    made = np.minimum(whole, np.clip(MOST_WRITTEN // len(whole), 1, _MOST_COPIES))
    rows = np.repeat(np.arange(len(whole)), made)
    place = np.arange(len(rows)) - (np.cumsum(made) - made)[rows]
    return rows, (whole[rows] + place) // made[rows] * 1.0
