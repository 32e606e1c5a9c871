"""The fast canonical order against a plain lexsort."""

import numpy as np
import pytest

from engine.data.ordering import canonical_order

COLUMNS = {
    "spread": lambda rng, n: rng.normal(size=n),
    "tied": lambda rng, n: rng.integers(0, 9, n) * 1.0,
    "in pairs": lambda rng, n: rng.permutation(n) // 2 * 1.0,
    "sorted": lambda rng, n: np.arange(n) // 3 * 1.0,
    "one far outlier": lambda rng, n: np.append(rng.random(n - 1), 1e30),
    "overflowing range": lambda rng, n: rng.uniform(-1, 1, n) * 1.7e308,
    "subnormal": lambda rng, n: rng.integers(0, 999, n) * 5e-324,
}


@pytest.mark.parametrize("n", [50, 140_000])
@pytest.mark.parametrize("shape", COLUMNS)
def test_rows_are_ordered_as_by_lexsort(shape, n):
    rng = np.random.default_rng(0)
    columns = [COLUMNS[shape](rng, n), COLUMNS["tied"](rng, n), rng.random(n)]
    assert np.array_equal(canonical_order(columns), np.lexsort(columns[::-1]))
