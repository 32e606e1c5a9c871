"""Cluster leverage, and the correction of residuals for it.

Bell and McCaffrey's (2002) CR2 multiplies cluster g's residuals by (I - H_gg)^(-1/2), for its block
of the hat matrix H. Here that is taken in the one direction that matters, a shift of the whole
cluster: h_g = 1'W H_gg 1 / 1'W 1 is the share of such a shift that the fit follows. With single
rows as clusters this is HC2, and with G alike clusters it is the usual factor G / (G - 1).
"""

import numpy as np

from engine.base.arrays import Floats, chunks
from engine.covariance.units import Units, UnitSums, dense, influential
from engine.smoothers.binning import bin_rows
from engine.smoothers.smoothed import Smoothed

# A cluster that is nearly its own fit has no residual to enlarge.
MOST_LEVERAGE = 0.8
# The cells on which H is formed, in standard deviations of the kernel.
_CELL_WIDTH = 1.0


def cluster_leverage(fit: Smoothed, units: Units) -> Floats:
    """By unit. For those of no influence, only the diagonal of H_gg is counted."""
    rows = fit.rows
    weights = rows.weights_or_ones
    totals = np.maximum(units.totals(weights), 1e-300)
    leverage = units.totals(weights * fit.leverage) / totals
    chosen = influential(units.totals(fit.leverage) * (units.sizes > 1))
    if len(chosen):
        cells = bin_rows(rows.x, rows.weights, _CELL_WIDTH * fit.specification.spread)
        curve = fit.specification.of_the_curve()
        hat = curve.at(cells.x, cells.x, cells.weights)
        shifts = UnitSums(units, chosen, cells)(weights)
        for part in chunks(len(chosen), len(cells.x), at_least=256):
            shift = dense(shifts[part])
            followed = np.where(hat.usable, hat.apply(shift), shift)
            leverage[chosen[part]] = (followed * shift) @ cells.weights / totals[chosen[part]]
    return np.clip(leverage, 0.0, MOST_LEVERAGE)
