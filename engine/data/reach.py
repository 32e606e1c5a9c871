"""Where the rows support a fit at a given bandwidth."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from engine.base.arrays import Floats, Indices, Mask
from engine.data.design import BRIDGE, Axis, Design

# Fewer rows than this, cut off by gaps, are strays: nothing tells their noise from the curve.
_FEWEST_ROWS = 5
# A fit runs on past its last row by one kernel standard deviation, or this share of the gap.
_OVERRUN = 0.1


@dataclass(frozen=True)
class Stretches:
    """Runs of rows along one axis with no gap inside: rows first[k] to last[k], inclusive."""

    first: Indices
    last: Indices
    supported: Mask


def stretches(axis: Axis, spread: float, degree: int) -> Stretches:
    """Split an axis at its gaps. `spread` is the kernel's standard deviation."""
    values, longest = axis.values, min(BRIDGE * spread, axis.gap)
    whole = axis.longest_step <= longest and (axis.low, axis.high) == (values[0], values[-1])
    breaks = np.empty(0, np.intp) if whole else np.flatnonzero(np.diff(values) > longest)
    first, last = np.append(0, breaks + 1), np.append(breaks, len(values) - 1)
    ranks = np.searchsorted(axis.distinct, values[[first, last]])
    return Stretches(
        first, last, (last - first + 1 >= _FEWEST_ROWS) & (ranks[1] - ranks[0] >= degree)
    )


def supported_rows(design: Design, spread: Floats, degree: int) -> list[tuple[int, int]]:
    """On each axis, the ranks of the first and last rows that are not strays."""
    ends = []
    for axis, width in zip(design.axes, spread, strict=True):
        runs = stretches(axis, width, degree)
        kept = runs.supported if runs.supported.any() else slice(None)
        first, last = int(runs.first[kept][0]), int(runs.last[kept][-1])
        if axis.values[first] == axis.values[last]:
            first, last = 0, len(axis.values) - 1
        ends.append((first, last))
    return ends


def near_rows(points: Floats, x: Floats, design: Design, spread: Floats, degree: int) -> Mask:
    """Which points have rows about them. x may be the rows, or binned nodes in their place."""
    if len(design.axes) > 1:
        radius = np.minimum(BRIDGE / 2 * spread, np.maximum(3 * design.floor, design.extent / 10))
        scaled = np.clip(points / radius, -1e150, 1e150)
        distances, _ = KDTree(x / radius, balanced_tree=False).query(scaled)
        return np.asarray(distances <= 1)
    axis = design.axes[0]
    runs = stretches(axis, spread[0], degree)
    low, high = axis.values[runs.first], axis.values[runs.last]
    gaps = np.concatenate([[axis.extent], low[1:] - high[:-1], [axis.extent]])
    overrun = np.minimum(spread[0], _OVERRUN * gaps)
    run = np.searchsorted(low - overrun[:-1], points[:, 0], side="right") - 1
    return np.asarray(
        (run >= 0) & runs.supported[run] & (points[:, 0] <= (high + overrun[1:])[run])
    )
