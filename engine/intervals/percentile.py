"""The percentile and percentile-t templates, and their double bootstrap (Section 2.5).

Both set limits at quantiles of a pivot. For `percentile` that is the resample's error, as (2.15)
has it. For `percentile_t` it is the error over its standard error, reflected.

A quantile is named by its normal score: of C sorted values, the k-th has the score of k / (C + 1).
Past the most extreme value the pivot is continued as a normal tail with the resamples' spread, so
that a level beyond their resolution still widens the band.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from engine.base.arrays import Floats
from engine.base.progress import report
from engine.intervals.normal import folded_quantile, needed_critical
from engine.intervals.resampling import resamples
from engine.models.model import Draws, Model
from engine.options import BandOptions

# To first order, the shortest interval is the equal-tailed one moved by -skewness / 3 in score.
_SHIFT_PER_SKEWNESS, _MOST_SHIFT = -1 / 3, 0.5


class Percentile:
    def __init__(self, options: BandOptions, seed: int) -> None:
        self._options, self._seed = options, seed
        self._studentise = options.interval == "percentile_t"

    def needed(self, model: Model) -> Iterator[Floats]:
        count, inner_count = self._options.resamples, self._options.inner_resamples
        assert inner_count is not None
        world = model.inner_world(np.random.SeedSequence([self._seed, 1]), inner_count)
        for part, batch in resamples(model, count, self._seed):
            draws = model.refit(batch, self._studentise)
            # Where the truth lies, seen from each resample's estimate, in the pivot's units.
            truths = self._pivots(draws) if self._studentise else -draws.errors
            needed = np.empty_like(truths)
            for index, resample in enumerate(batch):
                report((part.start + index) / count * 0.95)
                inner = [self._pivots(each) for each in world(resample, self._studentise)]
                needed[index] = self._needed(
                    inner[0] if len(inner) == 1 else np.concatenate(inner), truths[index]
                )
            yield needed

    def limits(self, model: Model, critical: float) -> tuple[Floats, Floats]:
        pivots = np.empty((len(model.estimate), self._options.resamples))
        for part, batch in resamples(model, self._options.resamples, self._seed):
            pivots[:, part] = self._pivots(model.refit(batch, self._studentise)).T
        pivots.sort(axis=1)
        ends = np.full(len(pivots), critical)
        low, high = _quantile(pivots, -ends), _quantile(pivots, ends)
        if self._options.tails == "shortest" and (level := 1 - 2 * ndtr(-critical)) < 1:
            shift = _shortest_shift(pivots.T)
            half = folded_quantile(shift, level)
            moved_low, moved_high = _quantile(pivots, shift - half), _quantile(pivots, shift + half)
            shorter = moved_high - moved_low < high - low
            low, high = np.where(shorter, moved_low, low), np.where(shorter, moved_high, high)
        unit = model.standard_error if self._studentise else 1.0
        return model.estimate + unit * low, model.estimate + unit * high

    def resolves(self, critical: float) -> bool:
        fewest = min(self._options.resamples, self._options.inner_resamples or np.inf)
        return bool(ndtr(-critical) * (fewest + 1) >= 1)

    def _pivots(self, draws: Draws) -> Floats:
        if draws.standard_errors is None:
            return draws.errors
        pivots = draws.errors / draws.standard_errors
        return np.negative(pivots, out=pivots)

    def _needed(self, inner: Floats, truth: Floats) -> Floats:
        scores = _score(inner, truth.astype(inner.dtype))
        if self._options.tails != "shortest":
            return needed_critical(scores, self._options.tails)
        shift = _shortest_shift(inner)
        half = np.abs(scores - shift)
        alpha = ndtr(shift - half) + ndtr(-shift - half)
        return np.where(alpha > 0, -ndtri(alpha / 2), half)


def _score(values: Floats, truth: Floats) -> Floats:
    """The normal score of each truth among its column of the (count, points) values."""
    count = len(values)
    below = np.ones(count, values.dtype) @ (values < truth).astype(values.dtype)
    scores: Floats = ndtri((np.clip(below, 0.5, count - 0.5) + 0.5) / (count + 1.0), dtype=float)
    if (beyond := np.flatnonzero((below == 0) | (below == count))).size:
        columns = values[:, beyond]
        nearest = np.clip(truth[beyond], columns.min(axis=0), columns.max(axis=0))
        scores[beyond] += (truth[beyond] - nearest) / columns.std(axis=0)
    return scores


def _quantile(ordered: Floats, scores: Floats) -> Floats:
    """The value with this normal score in each sorted row of (points, count)."""
    count = ordered.shape[1]
    edge = ndtri(count / (count + 1))
    inside = np.clip(scores, -edge, edge)
    rank = np.clip(ndtr(inside) * (count + 1) - 1, 0, count - 1)
    first, rows = np.minimum(rank.astype(int), count - 2), np.arange(len(ordered))
    below, above = ordered[rows, first], ordered[rows, first + 1]
    return np.asarray(
        below + (rank - first) * (above - below) + (scores - inside) * ordered.std(axis=1)
    )


def _shortest_shift(values: Floats) -> Floats:
    mean = np.full(len(values), 1 / len(values), values.dtype)
    centred = values - mean @ values
    squares = centred * centred
    skewness = (mean @ (squares * centred)).astype(float) / (mean @ squares).astype(float) ** 1.5
    shift: Floats = np.nan_to_num(skewness) * _SHIFT_PER_SKEWNESS
    return shift.clip(-_MOST_SHIFT, _MOST_SHIFT)
