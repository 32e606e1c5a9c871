"""Seasonal cycles: lines that stand far above their neighbours in a series' spectrum."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.base.arrays import Floats
from engine.base.autocorrelation import lag_one_autocorrelation
from engine.base.choices import MAX_SEASONS
from engine.base.tables import Codes
from engine.base.warning import BandWarning
from engine.data import calendar
from engine.smoothers.binning import Groups
from engine.smoothers.smoothed import Smoothed

# A line is this many times its neighbours' level, plus the log of the number of frequencies.
_HEIGHT = 12.0
_NEIGHBOURS, _SKIRT = 14, 2
_FEWEST_CYCLES, _LEAST_SHARE = 5, 0.04
_MOST_SLOTS_PER_VALUE = 8
# A fit follows a few replicated times so closely that what it leaves looks like a quick cycle.
_FEWEST_TIED = 35
# Short series are padded to this length, which pins down a line's frequency.
_FINE = 4096
# The curve follows a cycle of more kernel standard deviations than this; what is left is its bias.
_FOLLOWED = 7.5
# The strongest line may be any of a season's first few harmonics. Its frequency is known to this
# share of one cycle in the whole series, and is taken to be off by no more than the second share.
_HARMONICS, _RESOLVED, _MOST_SLACK = 6, 0.25, 0.03
# A line within this many cycles per season of a harmonic belongs to that season.
_BESIDE = 0.3
# A year's mean length is up to this many days more than the calendar's 365.
_LEAP = 0.5
# A correlation within this many standard errors of zero is chance.
_CHANCE = 3.0


@dataclass(frozen=True)
class SpectralLine:
    period: float  # in the units of the times
    values: Floats


def strongest_cycle(times: Floats, values: Floats) -> SpectralLine | None:
    """Of values without a trend, at ascending and distinct times."""
    if len(times) < 2 * _NEIGHBOURS:
        return None
    span = times[-1] - times[0]
    step = max(np.median(np.diff(times[:2000])), span / (_MOST_SLOTS_PER_VALUE * len(times)))
    steps = np.diff(times) / step
    # Months differ in length, so whole steps are counted where the times nearly keep to them.
    regular = np.abs(steps - np.rint(steps)).mean() < 0.1
    slots = np.append(0, np.cumsum(np.rint(steps))) if regular else (times - times[0]) / step
    series = np.bincount(np.rint(slots).astype(np.intp), values)
    size = fft.next_fast_len(max(len(series), min(4 * len(series), _FINE * 8)), real=True)
    power, fineness = np.abs(fft.rfft(series, size)) ** 2, size / len(series)
    lowest = int(_FEWEST_CYCLES * fineness)
    peak = lowest + int(power[lowest:].argmax())
    if 2 * power[peak] <= _LEAST_SHARE * len(values) * (values @ values):
        return None
    offsets = (np.arange(_SKIRT, _SKIRT + _NEIGHBOURS) * fineness).astype(np.intp)
    sides = (side[(side > 0) & (side < len(power))] for side in (peak - offsets, peak + offsets))
    level = max(np.median(power[side]) for side in sides if len(side)) / np.log(2)
    if power[peak] < (_HEIGHT + np.log(len(values))) * level:
        return None
    before, here, after = np.log(power[[peak - 1, peak, min(peak + 1, size - peak - 1)]] + 1e-300)
    frequency = (peak + np.clip((after - before) / (4 * here - 2 * (before + after)), -1, 1)) / size
    waves = np.stack([wave(2 * np.pi * frequency * slots) for wave in (np.cos, np.sin)])
    sizes = np.linalg.lstsq(waves @ waves.T, waves @ values, rcond=1e-6)[0]
    return SpectralLine(float(span / slots[-1] / frequency), sizes @ waves)


def about_cycle(fit: Smoothed, known: Sequence[calendar.Cycle]) -> tuple[BandWarning, bool] | None:
    """Of a cycle along x that is left in the residuals; and whether it accounts for any correlation
    of neighbours among them. The model has the `known` seasons."""
    rows = fit.rows
    if rows.covariates > 1 or rows.period or not rows.x_units.transform.is_linear:
        return None
    times, residuals, dated = rows.given_x[:, 0], fit.residuals, rows.x_units.axis != "number"
    if not (dated or "time" in rows.columns or rows.on_a_regular_step):
        return None
    if rows.tied:
        ties = Groups.of_ties(rows.steps)
        root = np.ones(rows.n) if fit.root_weights is None else fit.root_weights
        times, residuals = (
            times[ties.starts],
            ties.sum(root * residuals) / np.sqrt(ties.sum(root**2)),
        )
    if len(times) < min(rows.tally.total, _FEWEST_TIED):
        return None
    cycle = strongest_cycle(times, residuals)
    # Few times give a poor level, so a cycle must also stand out from the scatter of all rows.
    chance = (_HEIGHT + 2 * np.log(len(times))) * (fit.residuals @ fit.residuals) / rows.tally.total
    spread = fit.specification.spread[0] * rows.x_units.scale[0]
    if not (cycle and cycle.values @ cycle.values > chance and cycle.period < _FOLLOWED * spread):
        return None
    # A season whose shape changes over time leaves lines beside its own harmonics.
    harmonics = np.array([calendar.length_of(each) for each in known]) / cycle.period
    beside = (np.abs(harmonics - np.clip(np.rint(harmonics), 1, _HARMONICS)) < _BESIDE).any()
    season = _season_of(cycle.period, times, residuals, dated)
    if not beside and season not in known and len(known) < MAX_SEASONS:
        every = season if isinstance(season, str) else f"{season:g}" + " days" * dated
        seasons = [*known, season]
        message = (
            f"y has a cycle that repeats every {every}. This band does not separate it from the "
            "trend: the curve may follow part of it, and the rest is taken for noise. For the "
            f"trend and the cycle, each with its own band, send `season: {json.dumps(seasons)}`."
        )
        rest = _less_phase_means(season, times, residuals)
        accounts = lag_one_autocorrelation(rest) < _CHANCE / np.sqrt(len(rest))
        remedy = {"season": seasons}
        return BandWarning(code="seasonal_cycle", message=message, remedy=remedy), bool(accounts)
    return None


def _season_of(period: float, times: Floats, values: Floats, dated: bool) -> calendar.Cycle:
    """The season that has a line of this period as a harmonic. Of its multiples that are whole
    numbers of steps, or the calendar's, that whose phases' means have the least BIC."""
    span, step = times[-1] - times[0], float(np.median(np.diff(times)))
    named: list[calendar.Cycle] = ["day", "week", "year"] if dated else []
    candidates: dict[calendar.Cycle, int] = {}
    for harmonic in range(1, _HARMONICS + 1):
        if 2 * (length := harmonic * period) > span:
            break
        slack = length * min(_RESOLVED * period / span, _MOST_SLACK) + _LEAP * dated * (
            length > 360
        )
        whole = _shortest_decimal(round(length / step) * step)
        close = (
            each for each in (*named, whole) if abs(calendar.length_of(each) - length) <= slack
        )
        if (season := next(close, None)) is not None:
            candidates[season] = max(round(length / step), 2)

    def criterion(season: calendar.Cycle) -> float:
        rest = _less_phase_means(season, times, values)
        fit = len(times) * np.log(rest @ rest + 1e-300)
        return float(fit + candidates[season] * np.log(len(times)))

    return min(candidates, key=criterion) if candidates else float(f"{period:.5g}")


def _less_phase_means(season: calendar.Cycle, times: Floats, values: Floats) -> Floats:
    """With a phase for each step of the cycle."""
    length = calendar.length_of(season)
    count = max(round(length / np.median(np.diff(times))), 2)
    phases = Codes.of(np.rint(calendar.phase_in(season, times) * count / length) % count)
    return np.asarray(values - (phases.totals(values) / phases.totals())[phases.of_row])


def _shortest_decimal(value: float) -> float:
    """Within a thousandth of the value: twelve steps of 0.08333 make 1."""
    roundings = (float(f"{value:.{digits}g}") for digits in range(1, 5))
    exact = value == round(value)
    return value if exact else next(each for each in roundings if abs(each - value) <= 1e-3 * value)
