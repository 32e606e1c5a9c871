"""The normal scale, on which every template states its nominal level."""

import numpy as np
from scipy.special import chndtrix, ndtr, ndtri

from engine.base.arrays import Floats
from engine.options import Tails

# Beyond this shift the far tail holds under 1e-15 of the probability.
_ONE_SIDED_SHIFT = 4.0
# An error rate below this is reported as this, rather than as zero.
_LEAST_ALPHA = 1e-300


def sides(tails: Tails) -> int:
    return 1 if tails in ("lower", "upper") else 2


def nominal_critical(level: float, tails: Tails) -> float:
    return float(-ndtri((1 - level) / sides(tails)))


def tail_of(critical: float) -> float:
    """The nominal risk on one side."""
    return max(float(ndtr(-critical)), _LEAST_ALPHA)


def alpha_of(critical: float, tails: Tails) -> float:
    return sides(tails) * tail_of(critical)


def needed_critical(scores: Floats, tails: Tails) -> Floats:
    """The least critical value that covers a truth lying `scores` above the estimate."""
    return -scores if tails == "lower" else scores if tails == "upper" else np.abs(scores)


def folded_quantile(shift: Floats, level: float) -> Floats:
    """The `level` quantile of |N(shift, 1)|: the root of a non-central chi-square quantile."""
    size = np.nan_to_num(np.abs(shift))
    folded = np.sqrt(chndtrix(level, 1, np.minimum(size, _ONE_SIDED_SHIFT) ** 2))
    return np.asarray(folded + np.maximum(size - _ONE_SIDED_SHIFT, 0.0))
