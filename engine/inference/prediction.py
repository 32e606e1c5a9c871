"""Limits that hold a new row, by cross-validated conformal prediction.

The location-scale model gives a centre at each x, and a reach from it to either tail. A row's score
is its distance from the centre in reaches, negative below. Each row is scored by a model that was
fitted without it, and without the rest of its cluster or its run of a series. A new row's score is
then like one of those n, so it passes the k-th smallest with probability 1 - k / (n + 1), whatever
the law of the errors and however well the model fits. The model only spreads the misses evenly
along x. That is exact for one held-out part (split conformal). Here the folds' scores are pooled,
as in CV+ (Barber, Candes, Ramdas and Tibshirani 2021), but are laid about the model of all rows.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from engine.base.arrays import Floats
from engine.base.progress import report
from engine.distribution.design import SplineDesign
from engine.distribution.location_scale import LocationScale
from engine.distribution.splines import SplineBasis
from engine.errors import DataError
from engine.families.sparsity import Ranking
from engine.inference.level import Level

_FOLDS = 10
# No further fold is scored once this many rows are, and this many in the tail.
_ENOUGH_SCORES, _ENOUGH_BEYOND = 20_000, 200
# The reach follows the quantile at the limit, but none nearer the centre than this tail's.
_WIDEST_TAIL = 0.1
# A drift leaves at least this share of a reach.
_LEAST_FACTOR = 0.2
# For a new row's centile, the scores' quantiles are kept at so many even steps of a normal deviate.
_TABLE_SIZE = 81
# The shortest limits are sought among so many ways to share the misses between the two tails.
_SPLITS = 21


@dataclass(frozen=True)
class Reaches:
    """(3, coefficients): the splines of the centre, and of the logarithms of the reach below it
    and of the reach above. `doubt` is that of the variance of the centre's estimate."""

    coefficients: Floats
    doubt: Floats
    log_spread: Floats

    @classmethod
    def fitted(cls, design: SplineDesign, y: Floats, tail: float) -> "Reaches":
        model, logs = LocationScale(design, y), []
        for sign, level in ((-1, tail), (1, 1 - tail)):
            quantile = model.quantile(level)
            # The drift becomes a factor about one, so that the reach stays positive. How many
            # reaches away the limit lies is left to the calibration.
            drift, shift = (
                quantile.drift.mean.copy(),
                design.mean(design.basis @ quantile.drift.mean),
            )
            drift[design.basis.spans[0]] -= shift
            size = max(sign * (quantile.overall + shift), 1.0)
            drift = np.log1p(np.maximum(sign * drift / size, _LEAST_FACTOR - 1))
            logs.append(model.log_spread.mean + sign * model.asymmetry.mean + drift)
        coefficients = np.array([model.centre.mean, *logs])
        return cls(coefficients, model.centre.variance, model.log_spread.mean)

    def at(self, basis: SplineBasis) -> Floats:
        """(3, points). Where the centre is in doubt its variance adds to the noise's, which is
        pi / 2 times the squared spread if that is normal."""
        values = (basis @ self.coefficients.T).T
        share = basis @ self.doubt / (np.pi / 2 * np.exp(2 * (basis @ self.log_spread)))
        values[1:] += np.log1p(np.minimum(share, 3.0)) / 2
        return np.asarray(values)


@dataclass(frozen=True)
class Calibration:
    """The scores at the two limits, infinite on an open side; and (table,) ascending scores, with
    the share of new rows that fall below each."""

    reaches: Reaches
    limits: tuple[float, float]
    scores: Floats
    shares: Floats


def scores_of(t: Floats, reaches: Floats) -> Floats:
    """Of transformed values, given the (3, points) centres and log reaches."""
    centre, below, above = reaches
    return np.asarray((t - centre) / np.exp(np.where(t < centre, below, above)))


def value_at(score: float, reaches: Floats) -> Floats:
    """The inverse of `scores_of`."""
    centre, below, above = reaches
    return np.asarray(centre + score * np.exp(below if score < 0 else above))


def rows_needed(level: Level) -> int:
    """With fewer, even the most extreme of them is passed too often."""
    return ceil(level.sides / (1 - level.value) - 1 - 1e-9)


def calibrate(design: SplineDesign, y: Floats, exact: Floats, level: Level) -> Calibration:
    """`y` is transformed and has its ties spread out; `exact` is only transformed.

    The limits are the wider of those that the two give. With ties spread out a value is inside if
    its mid-p is, which keeps each x near the level; the exact values keep the level overall.
    """
    _check_rows(design, level)
    tail = (1 - level.value) / level.sides
    followed = min(tail, _WIDEST_TAIL)
    scores = _held_out_scores(design, y, exact, followed)
    scored = np.flatnonzero(~np.isnan(scores[0]))
    spread_out, as_given = (Ranking(each[scored], design.weights[scored]) for each in scores)
    widening = _widening(design.where(scored), scores[0, scored], spread_out, tail)

    def limits(below: float, above: float) -> tuple[float, float]:
        lows, highs = np.transpose([_conformal(r, below, above) for r in (spread_out, as_given)])
        return widening * float(lows.min()), widening * float(highs.max())

    reaches = Reaches.fitted(design, y, followed)
    chosen = limits(tail * (level.tails != "upper"), tail * (level.tails != "lower"))
    if level.tails == "shortest":
        least, typical = 1 / (spread_out.count + 1), np.median(reaches.at(design.basis), axis=1)
        splits = [limits(b, 2 * tail - b) for b in np.linspace(least, 2 * tail - least, _SPLITS)]
        chosen = min(splits, key=lambda pair: np.ptp([value_at(each, typical) for each in pair]))
    table, shares = _table(spread_out, tail)
    return Calibration(reaches, chosen, widening * table, shares)


def _check_rows(design: SplineDesign, level: Level) -> None:
    if (worth := int(design.effective_rows + 1e-6)) < (needed := rows_needed(level)):
        held = (
            f"there are {worth}"
            if worth == len(design.weights)
            else f"the weighted rows count as {worth}"
        )
        raise DataError(
            "too_few_rows",
            f"Limits that hold {100 * level.value:.10g}% of new rows need at least {needed:,} "
            f"rows, and {held}. Send more rows, lower the level, or leave prediction out.",
        )


def _held_out_scores(design: SplineDesign, y: Floats, exact: Floats, tail: float) -> Floats:
    """(2, rows): of y and of the exact values; NaN for rows that were not needed."""
    n = len(y)
    if design.units is None:
        # Neighbours along x go to different folds, in no step with any season.
        runs = np.tile(np.arange(_FOLDS), (n // _FOLDS + 1, 1))
        folds = np.random.default_rng(0).permuted(runs, axis=1).ravel()[:n]
    else:
        folds = design.units.of_row % _FOLDS
    scores, count = np.full((2, n), np.nan), 0
    for fold in np.unique(folds):
        report()
        held, rest = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
        reaches = Reaches.fitted(design.where(rest), y[rest], tail).at(design.basis.where(held))
        scores[:, held] = scores_of(np.array([y[held], exact[held]]), reaches)
        count += len(held) if design.units is None else len(np.unique(design.units.of_row[held]))
        if count >= max(_ENOUGH_SCORES, _ENOUGH_BEYOND / tail):
            break
    return scores


def _conformal(ranking: Ranking, below: float, above: float) -> tuple[float, float]:
    """The scores that a new row passes with these chances; none if the chance is zero."""
    low, high = _score_at(ranking, np.array([below, 1 - above]))
    return low if below else -np.inf, high if above else np.inf


def _score_at(ranking: Ranking, shares: Floats) -> Floats:
    """The k-th of n scores has a share k / (n + 1) of new rows below it."""
    return ranking.quantile((shares * (ranking.count + 1) - 0.5) / ranking.count)


def _table(ranking: Ranking, tail: float) -> tuple[Floats, Floats]:
    end = ndtri(1 / (ranking.count + 1))
    shares = np.union1d(ndtr(np.linspace(end, -end, _TABLE_SIZE)), [tail, 1 - tail])
    return _score_at(ranking, shares), shares


def _widening(design: SplineDesign, scores: Floats, ranking: Ranking, tail: float) -> float:
    """Dependent rows tell the spread less well than their number says. This is Student's quantile
    over the normal one, for the degrees of freedom that the units leave the variance of the scores'
    normal deviates: two over its squared relative error, beyond that of independent rows."""
    units = design.units
    if units is None or tail > 0.4:
        return 1.0
    squares = ndtri(np.interp(scores, ranking.values, ranking.levels)) ** 2
    parts = design.weights * (squares / design.mean(squares) - 1) / design.weights.sum()
    totals = units.totals(parts)
    excess = totals @ totals * units.count / max(units.count - 1, 1) - parts @ parts
    freedom = max(2 / max(excess, 1e-9), units.count - 1, 1)
    return float(stdtrit(freedom, tail) / ndtri(tail))
