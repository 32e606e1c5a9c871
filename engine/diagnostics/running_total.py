"""A y that is a running total, whose errors add up and never die away."""

from collections.abc import Iterator

import numpy as np

from engine.base.arrays import Floats
from engine.base.autocorrelation import lag_one_autocorrelation
from engine.base.warning import BandWarning
from engine.data.rows import Rows

_FEWEST_STEPS = 20
# Totals are corrected now and then, so this share of the moves may go the other way.
_CORRECTIONS = 0.02
# A step is set against the mean slope over this many.
_WINDOW = 15
# About their trend, the steps of a total are uncorrelated or persistent; those of a steep curve
# with noise on top have a correlation of -1/2. The bound lies between.
_LEAST_CORRELATION = -0.25
# Without noise, the changes of the steps persist too; a total's are negatively correlated.
_SMOOTH = 0.3


def about_running_total(rows: Rows) -> Iterator[BandWarning]:
    y = rows.columns["y"]
    if rows.covariates > 1 or rows.period or rows.tied or rows.n <= _FEWEST_STEPS:
        return
    rising, falling = np.count_nonzero(y[1:] > y[:-1]), np.count_nonzero(y[1:] < y[:-1])
    onward, back = max(rising, falling), min(rising, falling)
    if onward < _FEWEST_STEPS or back > _CORRECTIONS * (onward + back):
        return
    steps, window = np.diff(y / np.abs(y).max()), np.ones(_WINDOW)
    slopes = np.convolve(steps, window, "same") / np.convolve(rows.steps, window, "same")
    # By rank, so that a few large steps, or steps that grow, do not decide it.
    surprises = np.argsort(np.argsort(steps - slopes * rows.steps, kind="stable")) * 1.0
    changes = np.diff(steps / rows.steps)
    noisy = np.abs(changes).mean() > 1e-9 * np.abs(slopes).mean() and _lag_one(changes) < _SMOOTH
    if noisy and _lag_one(surprises) > _LEAST_CORRELATION:
        message = (
            "y looks like a running total: it moves one way only, and each step stays in all later "
            "rows. Such errors add up, so the band is far too narrow. Send the changes from each "
            "row to the next as y instead; their curve is the total's rate of growth."
        )
        yield BandWarning(code="running_total", message=message)


def _lag_one(values: Floats) -> float:
    return lag_one_autocorrelation(values - values.mean())
