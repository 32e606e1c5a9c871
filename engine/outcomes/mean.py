"""The mean of y, which is smoothed as it is."""

import numpy as np

from engine.base.arrays import Floats
from engine.data.rows import Rows


def in_given_units(columns: Floats, rows: Rows, derivative: int) -> Floats:
    """`columns` is (4, points): the estimate, the two limits and the standard error."""
    if not derivative:
        columns[:3] += rows.y_units.centre
    return np.asarray(columns * (rows.y_units.scale / rows.x_units.scale[0] ** derivative))
