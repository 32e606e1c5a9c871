"""Blocks of equally many rows along x."""

import numpy as np

from engine.base.arrays import Floats, without_repeats
from engine.data.tally import Tally
from engine.smoothers.binning import Groups


def equal_blocks(x: Floats, count: int, tally: Tally | None = None) -> Groups:
    """About `count` runs of equally many rows of the sorted x. A tie is never split."""
    tally = tally or Tally(len(x), None)
    cuts = x[tally.row_of(np.arange(count) * tally.total // count)]
    return Groups(without_repeats(np.searchsorted(x, cuts)), len(x))
