"""A series whose time runs along x: y_t = trend(x_t) + sigma_t e_t, for a stationary e.

The trend's coefficients are those of a spline's modes, and the noise's are the cosine transform of
the residuals. The spectrum is fitted to both at once, before there is a bandwidth, since the
residuals of a fit that has chased the noise look independent.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.base.arrays import Floats
from engine.base.autocorrelation import lag_one_autocorrelation
from engine.covariance.spectrum import Spectrum, fit_spectrum
from engine.data.rows import Rows
from engine.diagnostics.cycles import strongest_cycle
from engine.smoothers.binning import Groups
from engine.smoothers.spline import Modes, Spline, Trend, fine_enough
from engine.variance.profile import Profile, profile

_MOST_CYCLES = 4
# The weights, and the pace of the rows, are averaged over about this share of the series.
_WINDOW = 1 / 16
# A gap counts as at most this many typical steps towards the pace of the rows.
_LONGEST_STEP = 10.0


@dataclass(frozen=True)
class Series:
    """Rows at one time make one value, whose error is its standard deviation times a
    stationary noise with this spectrum."""

    ties: Groups
    deviations: Floats  # (times,)
    scale: Profile
    spectrum: Spectrum
    trend: Trend
    kurtosis: float  # of the residuals about the trend


def study_series(rows: Rows, varying: bool | None) -> Series:
    def study(terms: int) -> Series:
        # An outcome's weights already follow its variance, so any change that is left is tested.
        return _study(rows, Spline(rows, rows.weights, terms), None if rows.modelled else varying)

    return fine_enough(study, lambda series: series.trend)


def cosine_squares(values: Floats) -> Floats:
    """The squared cosine coefficients; of a few values fewer, if that is much quicker."""
    length = len(values) if len(values) < 5000 else fft.prev_fast_len(len(values), real=True)
    squares = fft.dct(values[:length], norm="ortho") ** 2
    return np.asarray(squares[np.arange(len(values)) * length // len(values)])


def running_mean(values: Floats) -> Floats:
    reach, count = max(int(len(values) * _WINDOW / 2), 4), len(values)
    totals = np.append(0.0, np.cumsum(values))
    low, high = (
        np.maximum(np.arange(count) - reach, 0),
        np.minimum(np.arange(count) + reach + 1, count),
    )
    return np.asarray(
        np.maximum((totals[high] - totals[low]) / (high - low), values / (high - low))
    )


def _study(rows: Rows, spline: Spline, varying: bool | None) -> Series:
    ties = Groups.of_ties(rows.steps)
    times, nodes = rows.x[ties.starts, 0], spline.nodes
    weights = rows.weights_or_ones
    even = rows.weights is None and not rows.tied
    size = weights if even else np.sqrt(running_mean(ties.sum(weights)))
    node_y = nodes.project(rows.y)

    def unexplained(modes: Modes) -> Floats:
        residuals = rows.y - nodes.expand(modes.shapes @ modes.coefficients(node_y))
        return np.asarray(residuals if even else ties.sum(weights * residuals) / size)

    modes = spline.modes(nodes.weights)
    values = unexplained(modes)
    # A cycle that `season` has not named would hide the noise's correlation.
    for _ in range(_MOST_CYCLES):
        if (cycle := strongest_cycle(times, values)) is None:
            break
        values = values - cycle.values
    scale = profile(times, innovations(values) ** 2, varying)
    level = scale.level / scale.level.mean()
    if scale.varying:
        at_nodes = np.interp(nodes.x[:, 0], times, level)
        modes = spline.modes(nodes.weights / at_nodes)
        values = values / np.sqrt(level)

    found = modes.coefficients(node_y)
    count, squares = len(found), cosine_squares(values)
    squares[:2] = np.nan
    squares[2:count] = found[2:] ** 2
    spectrum = fit_spectrum(squares, np.append(modes.waves, np.arange(count, len(squares))))
    bands = spectrum.band_of(np.arange(count))
    kept, noise = np.append([1.0, 1.0], spectrum.kept[bands[2:]]), spectrum.typical[bands]
    trend = Trend(modes, kept * found, kept * noise, noise)
    rest = (
        values
        + ties.sum(weights * nodes.expand(modes.shapes @ (found - trend.mean)))
        / size
        / np.sqrt(level)
    ) ** 2
    kurtosis = float(np.mean(rest**2) / rest.mean() ** 2)
    pace = _pace(rows.columns.get("time", rows.x[:, 0])[ties.starts], spectrum)
    deviations = size * np.sqrt(level * pace) / ties.sum(weights)
    return Series(ties, deviations, scale, spectrum, trend, kurtosis)


def _pace(times: Floats, spectrum: Spectrum) -> Floats:
    """The spectrum counts in rows. Where those come quicker, more of them share their noise."""
    steps = np.abs(np.gradient(times))
    pace = 1 / running_mean(np.minimum(steps, _LONGEST_STEP * np.median(steps)) + 1e-300)
    shared = max(1 - spectrum.marginal / spectrum.long_run, 0.0)
    return np.asarray(1 + shared * (pace / pace.mean() - 1))


def rough_residuals(rows: Rows) -> Floats:
    """About a spline that takes the rows as independent; with several covariates, about a plane."""
    if rows.covariates > 1:
        columns = np.column_stack([np.ones(rows.n), rows.x - rows.x.mean(axis=0)])
        return np.asarray(rows.y - columns @ np.linalg.lstsq(columns, rows.y)[0])
    spline = Spline(rows, rows.weights)
    nodes, modes = spline.nodes, spline.modes(spline.nodes.weights)
    node_y, weights = nodes.project(rows.y), 1.0 if rows.weights is None else rows.weights
    loose = rows.y - nodes.expand(modes.shapes @ modes.coefficients(node_y))
    noise = np.full(len(modes.waves), np.mean(weights * loose**2) + 1e-300)
    return np.asarray(rows.y - nodes.expand(Trend.given_noise(modes, node_y, noise).at_nodes))


def innovations(values: Floats) -> Floats:
    """The residuals of an AR(1) fit (prewhitening). They are nearly independent, so they show a
    changing variance better than the values do."""
    carried = lag_one_autocorrelation(values)
    new = values[1:] - carried * values[:-1]
    return np.append(new[0], new)
