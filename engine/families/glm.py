"""Probabilities and rates: a local generalised linear model, on the logit or the log scale.

The fit is by local quasi-likelihood (Fan, Heckman and Wand 1995), reached by Fisher scoring. About
a linear predictor eta with mean mu, a row's working response is

    z = eta + (y / size - mu) / mu',

where size is its trials or exposure and mu' the inverse link's slope. Its weight is one over the
variance in `dispersion.py`. Firth's term, h (1/2 - mu) for a probability and h / 2 for a rate with
h the leverage, adds half an event to each window, so the fit stays finite where none fell.
"""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.interval import Interval
from engine.base.warning import BandWarning
from engine.data.rows import Modelled, Rows
from engine.diagnostics.outliers import about_wild_counts
from engine.families.bounds import near_the_data
from engine.families.dispersion import VarianceFunction, from_differences
from engine.families.links import Link, Offsets
from engine.families.skewed_limits import skewed, without_added_events
from engine.smoothers.combined import DerivativeSum
from engine.smoothers.pilots import Pilot, PilotFor
from engine.smoothers.smoothed import Smoothed, Target

# Scoring stops when no node moves by this share of its standard error, or after so many steps.
_SETTLED, _MOST_STEPS = 0.03, 25
# The longest step, on the link's scale.
_LONGEST_STEP = 2.0
# The fit stays where all the rows together would expect this many events, and non-events. No sample
# can tell a lower rate from that one, and scoring from far below it never finds its way back.
_FEWEST_EVENTS = 0.25
# Nor does a rate pass the highest row's by more than this, in logs.
_HIGHEST_LOG_RATE = 5.0
# Steps are shortened by this factor whenever one is longer than the last.
_DAMPING = 0.7
# The fit is repeated, so many times at most, while the variances move by more than this share.
_MOST_FITS, _VARIANCES_MOVED = 3, 0.25
# A squared residual is divided by one less its leverage, which is taken as this at the most.
_MOST_LEVERAGE = 0.7


class Glm:
    always_noisy = True

    def __init__(self, link: Link, rows: Rows) -> None:
        self.link, self._rows, y, tally = link, rows, rows.columns["y"], rows.tally
        self._offsets, self._has_terms = Offsets(), False
        sizes = rows.columns.get(link.size_column, np.ones(rows.n))
        self._whole = bool((y == np.rint(y)).all())
        # Overdispersion is more rows with several events than chance gives. Where an event ends
        # its row, as a yes or a death does, there can be none.
        self._single_events = self._whole and bool(y.max() <= 1)
        self._events = tally.mean(y) * tally.total
        # Rates are held as multiples of the largest, so that their own scale plays no part.
        self.unit = 1.0 if link.bounded else float((y / sizes).max() or 1 / np.mean(sizes))
        self._sizes = sizes * self.unit
        self._ratios = y / self._sizes
        total = tally.mean(self._sizes) * tally.total
        overall = np.clip(self._events / total, 1e-12, 1 - 1e-12 * link.bounded)
        if self._whole:
            overall = (self._events + 0.5) / (total + link.bounded)
        self._level = float(link.forward(np.array(overall)))
        self._predictor: Floats = np.full(rows.n, self._level)
        self._firth: Floats = np.zeros(rows.n)
        self._variance = VarianceFunction()
        if not self._single_events:
            unit_variance = float(link.slope(np.array(self._level)))
            first = from_differences(self._ratios, self._sizes, unit_variance)
            least = 1.0 if self._whole else 1e-12 * float(np.mean(self._sizes))
            self._variance = VarianceFunction(max(first, least))

    def working(self, pilot_for: PilotFor) -> Rows:
        link, rows = self.link, self._rows
        for _ in range(_MOST_FITS):
            hat = self._score(pilot := pilot_for(self._prior_weights()))
            mean, slope = link.mean(self._predictor), link.slope(self._predictor)
            residuals, information = (self._ratios - mean) / slope, self._sizes * slope
            variances = before = self._variance(information)
            if self._single_events:
                break
            self._refit_variance(residuals, information, hat / before + pilot.other_leverage)
            variances = self._variance(information)
            if np.abs(np.log(variances / before)).mean() < _VARIANCES_MOVED:
                break
        weights = 1 / variances if rows.weights is None else rows.weights / variances
        self._firth = hat * (0.5 - link.bounded * mean)
        y = self._predictor + residuals + self._firth
        if rows.counts is not None or (self._precision_weighted and not self._single_events):
            variances = 1 / weights
        modelled = Modelled(variances, self._variance.freedom)
        return replace(rows, y=y, weights=weights, modelled=modelled)

    def with_terms(self, pilot_for: PilotFor) -> Rows:
        self._has_terms = True
        return self.working(pilot_for)

    def averaged_over(self, offsets: Offsets) -> "Glm":
        averaged = copy(self)
        averaged._offsets = offsets
        return averaged

    def derivative(
        self, order: int, working: Callable[[int], Floats]
    ) -> tuple[Floats | float, DerivativeSum]:
        """The chain rule, mu' eta' or mu'' eta'^2 + mu' eta'', linearised in eta's derivatives."""
        predictor, gradient = working(0), working(1)
        slope, second, third = self._offsets.average(self._mean_derivatives, predictor)
        if order == 1:
            return -second * gradient * predictor, {0: second * gradient, 1: slope}
        in_predictor = third * gradient**2 + second * working(2)
        offset = -in_predictor * predictor - second * gradient**2
        return offset, {0: in_predictor, 1: 2 * second * gradient, 2: slope}

    def finish(self, working: Interval, target: Target) -> Interval:
        link, predictor, error = self.link, working.estimate, working.standard_error
        # Only the share of the variance that comes from counting is skewed.
        information = self._rows.tally.mean(self._sizes) * link.slope(predictor)
        counted = self._variance.dispersion / information / self._variance(information)
        curvature = self._curvature(predictor)
        skewness = counted * curvature * target.third_moment() / error**4
        reach = np.stack([working.lower, working.upper]) - predictor
        added = np.interp(target.points[:, 0], self._rows.x[:, 0], self._firth)
        distances = without_added_events(skewed(reach, skewness, curvature), added)
        found = np.vstack([predictor, predictor + distances])
        estimate, lower, upper = self._offsets.average(link.mean, found)
        slope = self._offsets.average(link.slope, predictor)
        finished = Interval(estimate, lower, upper, slope * error)
        # The highest row's rate is one.
        return (finished if link.bounded else near_the_data(finished, 0.0, 1.0)).scaled(self.unit)

    def findings(self, fit: Smoothed) -> Iterable[BandWarning]:
        if self._ratios.min() == self._ratios.max():
            message = (
                "y is the same in every row, so the band shows only what so many rows rule out. "
                "Check that y holds what was meant."
            )
            yield BandWarning(code="no_variation", message=message)
        elif self._whole and not (self.link.bounded or self._has_terms):
            yield from about_wild_counts(self._rows, self._ratios, self._sizes)

    @property
    def _precision_weighted(self) -> bool:
        rows = self._rows
        return rows.weights is not None and not rows.sampled and rows.counts is None

    def _curvature(self, predictor: Floats) -> Floats:
        """The inverse link's second derivative over its first."""
        return 1 - 2 * self.link.mean(predictor) if self.link.bounded else np.ones_like(predictor)

    def _mean_derivatives(self, predictor: Floats) -> Floats:
        """The first three derivatives of the inverse link."""
        slope, curvature = self.link.slope(predictor), self._curvature(predictor)
        third = curvature**2 - 2 * self.link.bounded * slope
        return np.stack([slope, slope * curvature, slope * third])

    def _prior_weights(self) -> Floats | None:
        """What each row is worth, in trials or exposure without any overdispersion."""
        weights = self._rows.weights
        if self._single_events and (self._sizes == 1).all():
            return weights
        slope = self.link.slope(self._predictor)
        sizes = 1 / (self._variance(self._sizes * slope) * slope)
        return sizes if weights is None else sizes * weights

    def _score(self, pilot: Pilot) -> Floats:
        """Fisher scoring, which moves the predictor to the pilot's fit. Returns each row's leverage
        over its weight."""
        link, nodes = self.link, pilot.nodes
        observed, predictor = nodes.project(self._ratios), nodes.project(self._predictor)
        low = min(float(np.log(_FEWEST_EVENTS / nodes.weights.sum())), self._level - 1)
        high = max(-low, self._level + 1) if link.bounded else _HIGHEST_LOG_RATE
        hat, pace, last = 0 * predictor, 1.0, np.inf
        for _ in range(_MOST_STEPS):
            mean, slope = link.mean(predictor), link.slope(predictor)
            weights = nodes.weights * slope
            firth = np.minimum(hat, 1 / weights) * (0.5 - link.bounded * mean)
            fitted, hat = pilot(predictor + (observed - mean) / slope + firth, weights)
            step = np.clip(fitted - predictor, -_LONGEST_STEP, _LONGEST_STEP)
            moved = float(np.max(np.abs(step) / np.sqrt(np.minimum(np.abs(hat), 1.0))))
            # Firth's term lags a step behind, and can make the fit swing.
            pace, last = pace * (_DAMPING if moved > last else 1.0), moved
            predictor = np.clip(predictor + pace * step, low, high)
            if moved < _SETTLED and firth.any():
                break
        self._predictor = np.clip(nodes.expand(predictor), low, high)
        most = 1 / (nodes.weights * link.slope(predictor))
        return np.maximum(nodes.expand(np.minimum(hat, most)), 0.0)

    def _refit_variance(self, residuals: Floats, information: Floats, leverage: Floats) -> None:
        squares = residuals**2 / (1 - np.minimum(leverage, _MOST_LEVERAGE))
        if self._precision_weighted and self._rows.weights is not None:
            squares *= self._rows.weights
        events = self._events if self._whole else None
        self._variance = self._variance.refitted(squares, information, self._rows.tally, events)
