"""Categorical columns as fixed effects, with any number of levels."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import coo_array, csr_array

from engine.base.arrays import Floats
from engine.base.progress import report
from engine.base.tables import Codes, cross_product

# Every factor repeats the intercept. A ridge of this share of a row's weight settles that.
_RIDGE = 1e-7
# Beyond this many levels outside the largest factor, the system is solved by iteration.
MOST_DENSE_LEVELS = 1_500
_TOLERANCE, _MOST_ITERATIONS = 1e-7, 1_000


class FixedEffects:
    """The normal equations D'WD + penalty I of the indicators D of all levels.

    The largest factor's block is diagonal, and is eliminated exactly: the within transformation.
    What remains for the other factors, the Schur complement, is solved by Cholesky's method, or by
    conjugate gradients if they too have many levels. The `factors` come largest first.
    """

    def __init__(self, factors: Sequence[Codes], weights: Floats, penalty: float) -> None:
        self._factors, self._weights = factors, weights
        self._starts = np.cumsum([0, *(factor.count for factor in factors)])
        totals = [factor.totals(weights) for factor in factors]
        self._diagonal = np.concatenate([[], *totals]) + penalty + _RIDGE * weights.mean()
        self._cholesky = None
        if len(factors) < 2:
            return
        size, first = len(self._diagonal), factors[0].count
        places = self.split(np.arange(size))
        crossed = csr_array((size, size))
        for one, other in combinations(range(len(factors)), 2):
            cells = places[one][factors[one].of_row], places[other][factors[other].of_row]
            crossed += coo_array((weights, cells), (size, size)).tocsr()
        self._across = crossed[:first, first:]
        self._among = (crossed + crossed.T)[first:, first:]
        if size - first <= MOST_DENSE_LEVELS:
            within = self._across.T @ self._across.multiply(1 / self._diagonal[:first, None])
            schur = np.diag(self._diagonal[first:]) + (self._among - within).toarray()
            self._cholesky = cho_factor(schur)

    def split(self, by_level: np.ndarray) -> list[np.ndarray]:
        """(levels, ...) into each factor's part."""
        return np.split(by_level, self._starts[1:])[:-1]

    def totals(self, values: Floats) -> Floats:
        """D' values."""
        return np.concatenate([[], *(factor.totals(values) for factor in self._factors)])

    def cross_product(self, codes: Codes, columns: Floats) -> Floats:
        """D'W columns[codes]."""
        parts = [cross_product(factor, codes, self._weights, columns) for factor in self._factors]
        return np.concatenate([columns[:0], *parts])

    def values(self, effects: Floats) -> Floats | float:
        """D effects."""
        parts = zip(self._factors, self.split(effects), strict=True)
        return sum((part.take(factor.of_row) for factor, part in parts), 0.0)

    def leverage(self) -> Floats | float:
        """Each row's share of its levels' weights: exact for one factor, and near for several."""
        return self._weights * self.values(1 / self._diagonal)

    def solve(self, sums: Floats) -> Floats:
        """(levels, k) to the same."""
        effects: Floats = sums / self._diagonal[:, None]
        if len(self._factors) < 2:
            return effects
        first = self._factors[0].count
        rest = sums[first:] - self._across.T @ effects[:first]
        rest = cho_solve(self._cholesky, rest) if self._cholesky else self._iterate(rest)
        effects[:first] -= self._across @ rest / self._diagonal[:first, None]
        effects[first:] = rest
        return effects

    def _iterate(self, sums: Floats) -> Floats:
        """Conjugate gradients with Jacobi's preconditioner, on all columns in one product."""
        largest, diagonal = np.split(self._diagonal[:, None], [self._factors[0].count])
        solution, residual = np.zeros_like(sums), sums.copy()
        direction = residual / diagonal
        size = start = np.einsum("ij,ij->j", residual, direction)
        for _ in range(_MOST_ITERATIONS):
            if not (active := size > _TOLERANCE**2 * start).any():
                break
            report()
            within = self._across.T @ (self._across @ direction / largest)
            product = diagonal * direction + self._among @ direction - within
            step = np.where(active, size / np.einsum("ij,ij->j", direction, product), 0.0)
            solution += step * direction
            residual -= step * product
            before, size = size, np.einsum("ij,ij->j", residual, residual / diagonal)
            direction = residual / diagonal + np.where(active, size / before, 0.0) * direction
        return solution
