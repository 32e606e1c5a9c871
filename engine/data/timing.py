"""Whether rows lie in time, and how time relates to x."""

import numpy as np

from engine.base.arrays import Floats
from engine.data.tally import Tally

# A step is a whole number of the usual one to within this, which lets months and rounding pass.
_SLACK, _LONG_GAP = 0.15, 8
# The least share of the steps that are whole.
_WHOLE = 0.95
# Rounded scattered values have ties here and there. A series has few, or as many at each time.
_FEW_TIES, _EVEN_TIES = 0.05, 0.8
_PROBES = 4_096
# Neighbours in x are neighbours in time if nine in ten are within this share of the span.
_NEAR_IN_TIME = 1 / 50


def is_regular(times: Floats, repeats: Floats | None = None) -> bool:
    """Whether sorted times lie on a regular step, with or without gaps. `repeats` says how
    often each occurs, if not once."""
    steps = np.diff(times[:_PROBES])
    if np.mean(steps == 0) > _FEW_TIES or repeats is not None:
        steps = np.diff(times)
        counts = np.diff(Tally(len(times), repeats).before(np.flatnonzero(steps) + 1), prepend=0)
        if np.mean(counts == np.median(counts)) < _EVEN_TIES:
            return False
    steps = steps[steps > 0]
    if not len(steps):
        return False
    lowest = np.sort(steps)[len(steps) // 5]
    multiples = steps / steps[np.abs(steps / lowest - 1) <= 2 * _SLACK].mean()
    whole = (np.abs(multiples - np.rint(multiples)) <= _SLACK) & (multiples > 0.5)
    return bool(np.mean(whole | (multiples > _LONG_GAP)) >= _WHOLE)


def runs_along(times: Floats) -> bool:
    """Whether rows in order of x are in order of these times too, or nearly, either way."""
    near = np.ptp(times) * max(_NEAR_IN_TIME, 2 / len(times))
    steps = np.diff(times)
    return bool((steps >= 0).all() or (steps <= 0).all() or np.mean(np.abs(steps) <= near) >= 0.9)
