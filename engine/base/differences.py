"""Divided differences, which cancel a smooth curve and leave its noise."""

import numpy as np

from engine.base.arrays import Floats


def divided_differences(windows: Floats) -> Floats:
    """For (count, k + 1) ascending x, the weights 1 / prod_{j != i} (x_i - x_j) of each window's
    difference of order k, up to a factor. It is zero for a polynomial of a lower degree."""
    places = (windows - windows[:, :1]) / (windows[:, -1:] - windows[:, :1])
    gaps = places[:, :, None] - places[:, None] + np.eye(windows.shape[1])
    return np.asarray(1 / gaps.prod(axis=2))
