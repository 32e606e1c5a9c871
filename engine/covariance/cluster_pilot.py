"""A pilot curve that does not chase the errors that clusters share.

It is a smoothing spline in Demmler and Reinsch's modes. The variance of each mode's coefficient is
the sandwich's, averaged with its neighbours'. The two are fitted in turn, from a stiff curve.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.covariance.leverage import MOST_LEVERAGE
from engine.covariance.units import Units, UnitSums, influential
from engine.data.rows import Rows
from engine.smoothers.spline import Modes, Spline, Trend, fine_enough

# The first curve has about this many half-waves.
_FIRST_WAVES = 6
# Variances are averaged under a Gaussian window of this standard deviation in log frequency.
_WINDOW = 0.32
_ROUNDS = 3
# A bandwidth needs only rough variances, so this many clusters stand for all that are light.
_SAMPLED = 2_048


def cluster_pilot(rows: Rows, groupings: Sequence[Units], overlaps: Sequence[Units] = ()) -> Trend:
    """With several groupings the variances add, less those by the `overlaps`."""
    return fine_enough(partial(_trend, rows, groupings, overlaps), lambda trend: trend)


def _trend(rows: Rows, groupings: Sequence[Units], overlaps: Sequence[Units], terms: int) -> Trend:
    spline = Spline(rows, rows.weights, terms)
    nodes, modes = spline.nodes, spline.modes(spline.nodes.weights)
    shares = nodes.shares()
    sandwiches = [_ModeSandwich(rows, units, modes, shares) for units in (*groupings, *overlaps)]
    order, node_y = np.log(np.arange(len(modes.waves)) + 2), nodes.project(rows.y)
    window = np.exp(-((np.subtract.outer(order, order) / _WINDOW) ** 2) / 2)
    window /= window.sum(axis=0)
    kept: Floats = 1 / (1 + (modes.waves / _FIRST_WAVES) ** 4)
    curve: Floats = modes.shapes @ (kept * modes.coefficients(node_y))
    for _ in range(_ROUNDS):
        residuals = rows.y - nodes.expand(curve)
        variances = np.array([each.variances(residuals, kept) for each in sandwiches]) @ window
        added, overlap = np.split(variances, [len(groupings)])
        noise = np.maximum(added.sum(axis=0) - overlap.sum(axis=0), added.max(axis=0))
        trend = Trend.given_noise(modes, node_y, np.maximum(noise, 1.0 if rows.modelled else 1e-30))
        kept, curve = trend.kept, trend.at_nodes
    return trend


class _ModeSandwich:
    """The cluster-robust variance of each mode's coefficient. `shares` are those of its nodes."""

    def __init__(
        self, rows: Rows, units: Units, modes: Modes, shares: tuple[Indices, Floats]
    ) -> None:
        self._weights, self._shapes = rows.weights, modes.shapes * modes.weights[:, None]
        totals = units.totals(rows.weights_or_ones)
        heavy = influential(totals / totals.sum() * len(modes.waves))
        light = np.setdiff1d(units.present, heavy, assume_unique=True)
        sampled = light[:: len(light) // _SAMPLED + 1]
        chosen = np.append(heavy, sampled)
        self._sums = UnitSums(units, chosen, modes.spline.nodes, shares)
        each = len(light) / max(len(sampled), 1)
        self._stands_for = units.inflation * np.repeat([1.0, each], [len(heavy), len(sampled)])
        # (clusters, modes): what each mode adds to a cluster's leverage, if it is kept whole.
        shifts = self._sums(rows.weights_or_ones) @ self._shapes
        self._leverages = shifts**2 / totals[chosen, None]
        self._leverages[len(heavy) :] = 0.0

    def variances(self, residuals: Floats, kept: Floats) -> Floats:
        """(modes,), from the residuals of a fit that keeps these shares of the modes."""
        leverage = np.minimum(self._leverages @ kept, MOST_LEVERAGE)
        scores = self._sums(residuals, self._weights) @ self._shapes
        return np.asarray(self._stands_for / (1 - leverage) @ scores**2)
