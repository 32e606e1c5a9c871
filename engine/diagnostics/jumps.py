"""A sudden jump in the curve, which no smoother can follow.

Candidates are where one-sided local lines through the residuals disagree most. Each
is then put to two tests on the rows about it, with AR(1) errors: a step must be far beyond
chance by its likelihood ratio, and must fit better than any steep but smooth rise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, ndtri

from engine.base.arrays import Floats, without_repeats
from engine.base.tables import Codes
from engine.base.warning import BandWarning
from engine.data.rows import Rows
from engine.smoothers.binning import Groups
from engine.smoothers.smoothed import Smoothed

# Rows are pooled into at most this many points, so a rise within one of them counts as sudden.
_MOST_POINTS = 2_000
# With fewer distinct x than the first, steep and sudden look alike. A side needs the second.
_FEWEST_POINTS, _FEWEST_A_SIDE = 30, 5
# Points on each side: for the scan and a close look, and for a wide look.
_NEAR, _WIDE = 15, 60
# What a step must reach, in standard errors.
_SIGNIFICANT = 4.5
_MOST_JUMPS = 4
# A candidate may be this many points off. The rival logistic rises have these scales, in points.
_SHIFTS, _SCALES = np.arange(-3, 4), np.array([1.5, 3.0, 6.0, 12.0])
# The AR(1) coefficients that each model may choose from.
_CORRELATIONS = np.array([0.0, 0.3, 0.55, 0.75, 0.95])
_ROUNDING = 1e-12


@dataclass(frozen=True)
class _Points:
    """Pooled rows: their mean x and y, and total weight."""

    x: Floats
    y: Floats
    weights: Floats
    least_variance: float  # of a point of unit weight


def about_jumps(fit: Smoothed, rows: Rows, known: Floats) -> Iterator[BandWarning]:
    """`rows` are the fit's, with the response to be searched. `known` are the breaks that the model
    already has, in the caller's units."""
    if rows.covariates > 1 or rows.period or len(fit.design.axes[0].distinct) < _FEWEST_POINTS:
        return
    x, weights = rows.x[:, 0], rows.weights_or_ones
    pools = Groups(without_repeats(np.searchsorted(x, x[:: rows.n // _MOST_POINTS + 1])), rows.n)
    if len(pools.starts) < _FEWEST_POINTS:
        return
    totals = pools.sum(weights)
    residuals = fit.residuals_of(rows.y) * weights
    residuals = residuals if fit.root_weights is None else residuals / fit.root_weights
    evidence = _scan(pools.sum(residuals) / np.sqrt(totals))
    # About the largest that noise alone gives.
    chance = np.sqrt(2 * np.log(len(evidence)))
    if not evidence.max() > chance:
        return
    means = pools.sum(x * weights) / totals, pools.sum(rows.y * weights) / totals
    points, found = _Points(*means, totals, float(rows.modelled is not None)), set[int]()
    for _ in range(_MOST_JUMPS):
        if not evidence[candidate := int(evidence.argmax())] > chance:
            break
        evidence[max(candidate - _NEAR, 0) : candidate + _NEAR] = 0.0
        if place := _confirmed(points, candidate, _WIDE) or _confirmed(points, candidate, _NEAR):
            found.add(_first_row(rows, pools, place))
    places = np.setdiff1d(rows.given_x[list(found), 0], known)
    if len(places):
        shown = ", ".join(str(rows.as_given(place)) for place in places)
        message = (
            f"y jumps suddenly at x = {shown}. A smooth curve cannot follow a jump, so the band is "
            "wrong near it, and may be too wide elsewhere. Send the place in `breaks`. As it was "
            "found in these data, the interval for its size will be too hopeful."
        )
        breaks = [rows.as_given(place) for place in np.union1d(places, known)]
        yield BandWarning(code="sudden_jump", message=message, remedy={"breaks": breaks})


def with_normal_scores(rows: Rows) -> Rows:
    """In place of y, which keeps its steps and loses its long tail."""
    values = Codes.of(rows.columns["y"])
    counts = values.totals()
    scores = ndtri((np.cumsum(counts) - counts / 2) / rows.n)
    return replace(rows, y=scores[values.of_row], weights=None, modelled=None)


def _scan(residuals: Floats) -> Floats:
    """At each point, the line through the next few less that through the last few, where they
    meet, in standard errors. The noise is from the differences of neighbours nearby."""
    count, steps = len(residuals), np.arange(_NEAR) + 0.5
    # The weights of a least-squares line's value at zero.
    intercept = (1 - steps.mean() * (steps - steps.mean()) / steps.var()) / _NEAR
    contrast = np.concatenate([-intercept[::-1], intercept])
    gaps = np.correlate(np.pad(residuals, (_NEAR, _NEAR - 1)), contrast, "valid")
    sizes = np.append(0.0, np.cumsum(np.abs(np.diff(residuals))))
    low, high = (np.clip(np.arange(count) + k, 0, count - 1) for k in (-_WIDE, _WIDE))
    # The mean absolute difference of two normal errors is 2 / sqrt(pi) of their deviation.
    noise = (sizes[high] - sizes[low]) / (high - low) * np.sqrt(np.pi) / 2
    evidence: Floats = np.nan_to_num(np.abs(gaps) / noise / np.linalg.norm(contrast), posinf=0.0)
    evidence[:_FEWEST_A_SIDE] = evidence[count - _FEWEST_A_SIDE + 1 :] = 0.0
    return evidence


def _confirmed(points: _Points, candidate: int, reach: int) -> int | None:
    """The first point after the jump, if there is one near the candidate."""
    first = max(candidate - reach, 0)
    x, y, weights = (
        each[first : candidate + reach] for each in (points.x, points.y, points.weights)
    )
    places = np.clip(candidate - first + _SHIFTS, _FEWEST_A_SIDE, len(x) - _FEWEST_A_SIDE)
    root, middles = np.sqrt(weights), (x[places - 1] + x[places]) / 2
    u = (x - middles[len(places) // 2]) / np.ptp(x)
    background = np.column_stack([np.ones_like(u), u, u * u, np.maximum(u, 0.0)]) * root[:, None]
    steps = (x[:, None] > middles) * root[:, None]
    spacing = (x[places[-1] + 1] - x[places[0] - 1]) / (places[-1] - places[0] + 2)
    rises = expit((x[:, None, None] - middles[:, None]) / (spacing * _SCALES)).reshape(len(x), -1)
    columns = np.column_stack([y * root, steps, rises * root[:, None]])

    both = np.hstack([background, columns])
    whitened = both[1:] - _CORRELATIONS[:, None, None] * both[:-1]
    basis, rest = np.linalg.qr(whitened[..., :4])[0], whitened[..., 4:]
    rest = rest - basis @ (basis.mT @ rest)
    response, shapes = rest[..., :1], rest[..., 1:]
    total = (response**2).sum(axis=1)
    explained = np.nan_to_num((response * shapes).sum(axis=1) ** 2 / (shapes**2).sum(axis=1))
    # Each model's least sum of squares, over the correlations.
    with_step, with_rise = np.split((total - explained).min(axis=0), [len(places)])
    # The noisier side gives the variance, so that a run of wild rows is not taken for a step.
    best = int(with_step.argmin())
    correlation = int((total - explained)[:, best].argmin())
    step, errors = shapes[correlation, :, best], response[correlation, :, 0]
    errors = errors - step * (step @ errors) / (step @ step)
    noisier = max(np.mean(side**2) for side in np.split(errors, [places[best] - 1]))
    freedom = len(x) - 7
    left = max(noisier * len(errors), freedom * points.least_variance, _ROUNDING * total.min())
    ratio = freedom * np.log1p((total.min() - with_step.min()) / left)
    if with_step.min() < with_rise.min() and ratio > _SIGNIFICANT**2:
        return first + int(places[best])
    return None


def _first_row(rows: Rows, pools: Groups, place: int) -> int:
    """Where the rows of the two pools about a jump are best split, by least squares."""
    start, middle = pools.starts[place - 1 : place + 1]
    near = slice(start, middle + pools.counts[place])
    x, y = rows.x[near, 0], rows.y[near]
    before = np.arange(1, len(y))
    gains = np.cumsum(y - y.mean())[:-1] ** 2 / (before * before[::-1])
    return int(start + 1 + np.argmax(np.where(np.diff(x) > 0, gains, -1.0)))
