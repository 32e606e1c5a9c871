"""The spectral density of a series' noise, by Bayesian model averaging under Whittle's likelihood.

The discrete cosine coefficients c_k of a series are nearly independent and normal, with variance
g_k + f_k: the trend's and the noise's at frequency k. So the log likelihood is

    -1/2 sum_k [log(g_k + f_k) + c_k^2 / (g_k + f_k)],

which is summed here over bands of frequencies. The trend has a smoothing spline's prior, g_k in
proportion to k^-4. The candidates for f are white noise, AR(1), AR(1) plus white noise, sums of two
AR(1), ARMA(1, 1), AR(2), and AR(1) times a power law, each over a grid of memories. The overall
scale is profiled out. No one form is assumed, and the doubt about the form sets the degrees of
freedom.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.errors import DataError

# A series needs the first number of distinct times, and a test for one needs the second.
FEWEST_TIMES, FEWEST_TO_TEST = 10, 24
# The log of the odds against white noise at which rows are taken for a series.
EVIDENCE = 0.8
# Coefficients are pooled in bands, each this much higher than the last.
_BAND_GROWTH = 1.25
# No shape fits real noise to better than about a seventh, so a band never counts for more than
# this many coefficients. Otherwise the many high frequencies would overrule the few that matter.
_MOST_COUNTED = 120.0
# The time over which the noise remembers, in steps, grows by this factor from shape to shape, up
# to a share of the series. Beyond a smaller share it is thought less and less likely.
_MEMORY_GROWTH, _LONGEST_MEMORY, _USUAL_MEMORY = 1.55, 1 / 5, 1 / 40
# A trend's variance is flat up to so many half-waves, and then falls by this power; with its prior.
# Beside coloured noise it is a cubic smoothing spline's.
_TRENDS = np.array([(0, 4, 1.0)])
# A narrow peak, a fast wave or a cusp, which only white noise is allowed to hide behind.
_SHARP_TRENDS = np.array(
    [
        (0, 4, 0.2),
        (0, 8, 0.2),
        (6, 8, 0.1),
        (12, 8, 0.1),
        (20, 12, 0.1),
        (32, 12, 0.05),
        (8, 4, 0.1),
        (16, 4, 0.1),
        (30, 4, 0.05),
    ]
)
_SIZES = 20
# Real noise often has a little of every pace, so that its power goes on rising slowly, by this
# power of the squared period, down to so many half-waves. The prior for that was set on years of
# daily temperatures. It is less for series under this length, whose trend would pass for it.
_TILT, _SLOWEST, _TILT_PRIOR, _TILT_LENGTH = 0.4, 2, 0.3, 300
_STEADIER = 0.9
_MOST_SHAPES = 70
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Spectrum:
    """Likely noise spectra, as (models, bands), with the `chances` of each."""

    length: int
    starts: Indices  # the first coefficient of each band
    power: Floats
    chances: Floats
    memory: float  # in steps
    kept: Floats  # (bands,): the share of each band that is trend
    evidence: float  # the log of the odds against white noise
    walk: float  # the log of the odds for a random walk without any trend

    @property
    def long_run(self) -> float:
        """The variance that one value adds to a long sum."""
        return float(self.typical[min(2, len(self.starts) - 1)])

    def shows_memory(self, evidence: float) -> bool:
        """Noise that alternates is steadier than independent noise, and is safely taken for it."""
        return self.evidence > evidence and self.long_run > _STEADIER * self.marginal

    @property
    def typical(self) -> Floats:
        return np.asarray(np.exp(self.chances @ np.log(self.power)))

    @property
    def marginal(self) -> float:
        """The variance of one value."""
        return float(self.typical @ np.diff(self.starts, append=self.length) / self.length)

    def band_of(self, coefficients: Indices) -> Indices:
        return np.searchsorted(self.starts, coefficients, "right") - 1

    def variance(self, energy: Floats) -> tuple[Floats, Floats]:
        """For weights with this (bands, points) energy: the variance of their sum, and its
        degrees of freedom. They are those of the scaled inverse chi-square that has the posterior's
        mean precision and variance of the logarithm, so Student's t averages over the models."""
        variances = self.power @ energy
        logs = np.log(variances)
        spread = self.chances @ (logs - self.chances @ logs) ** 2
        # A chi-square's logarithm has the variance trigamma(freedom / 2): about 2 / (freedom - 1).
        return 1 / (self.chances @ (1 / variances)), 1 + 2 / (spread + 1e-9)


def check_times(count: int) -> None:
    if count < FEWEST_TIMES:
        message = f"A series needs at least {FEWEST_TIMES} distinct times, and there are {count}."
        raise DataError("too_few_times", message)


def fit_spectrum(squares: Floats, waves: Floats | None) -> Spectrum:
    """From the squared cosine coefficients of a series; NaN marks one that says nothing.

    `waves` is the roughness of each, in half-waves, or None if the series holds no trend.
    """
    starts, shapes, priors, memories = _noise_shapes(len(squares))
    known = ~np.isnan(squares)
    counts = np.add.reduceat(known * 1.0, starts)
    means = np.add.reduceat(np.where(known, squares, 0.0), starts) / np.maximum(counts, 1)
    unit = np.median(means[counts > 0]) or 1.0
    means, counts = np.maximum(means / unit, 1e-12), counts / (1 + counts / _MOST_COUNTED)
    centres = None
    if waves is not None:
        centres = np.add.reduceat(waves, starts) / np.diff(starts, append=len(squares))

    white = _weigh(means, counts, shapes[:1], *_trend_shapes(centres, _SHARP_TRENDS))[0]
    trends, trend_priors = _trend_shapes(centres, _TRENDS)
    # A few sizes of the plainest trend show which shapes of noise are worth the full search.
    rough = _weigh(means, counts, shapes, trends[:_SIZES:2], trend_priors[:_SIZES:2])[0]
    likely = np.argsort(-rough.max(axis=1) - np.log(priors))[:_MOST_SHAPES]
    shapes, priors, memories = shapes[likely], priors[likely], memories[likely]
    likelihood, scales = _weigh(means, counts, shapes, trends, trend_priors)
    likelihood += np.log(priors)[:, None]
    stationary = np.logaddexp.reduce(likelihood.ravel())
    steps = 1 / (2 - 2 * np.cos(np.maximum(_angles(starts, len(squares)), 1e-7)))
    walks = _weigh(
        means,
        counts,
        steps + np.array([[0.0], [0.25], [0.75]]),
        np.zeros((1, 1)),
        np.ones(1) / 3,
    )[0]
    evidence = stationary - np.logaddexp.reduce(white.ravel())

    chances = np.exp(likelihood - likelihood.max())
    shape, trend = np.nonzero(chances > _NEGLIGIBLE)
    chances = chances[shape, trend] / chances[shape, trend].sum()
    signal = trends[trend] * shapes[shape, :1]
    return Spectrum(
        len(squares),
        starts,
        unit * scales[shape, trend, None] * shapes[shape],
        chances,
        float(np.exp(chances @ np.log(memories[shape]))),
        chances @ (signal / (signal + shapes[shape])),
        float(evidence),
        float(np.logaddexp.reduce(walks.ravel()) - stationary),
    )


def _weigh(
    means: Floats, counts: Floats, shapes: Floats, trends: Floats, trend_priors: Floats
) -> tuple[Floats, Floats]:
    """The (shapes, trends) log likelihoods at the best overall scale, and those scales."""
    total = shapes[:, None, :] + shapes[:, :1, None] * trends
    scales = (1 / total) @ (means * counts) / counts.sum()
    likelihood = -(np.log(total) @ counts + counts.sum() * np.log(scales)) / 2
    return likelihood + np.log(trend_priors), scales


def _trend_shapes(waves: Floats | None, kinds: Floats) -> tuple[Floats, Floats]:
    """(trends, bands) variances against the noise's at frequency zero, and their priors."""
    if waves is None:
        return np.zeros((1, 1)), np.ones(1)
    cuts = np.geomspace(1.0, min(waves[-1], 400.0), _SIZES)[:, None]
    flat, power, prior = kinds.T[:, :, None, None]
    trends = cuts**power / (flat**power + waves**power)
    return trends.reshape(-1, len(waves)), np.repeat(prior / _SIZES, _SIZES)


def _angles(starts: Indices, length: int) -> Floats:
    """The middle frequency of each band, in radians a step."""
    return np.asarray(np.pi * (starts + np.append(starts[1:], length) - 1) / (2 * length))


@lru_cache(maxsize=16)
def _noise_shapes(length: int) -> tuple[Indices, Floats, Floats, Floats]:
    """The bands; the (shapes, bands) spectra, white first; and each one's prior and memory."""
    count = int(np.log(length) / np.log(_BAND_GROWTH)) + 2
    starts = np.unique(np.append(0, np.geomspace(1, length, count)[:-1].astype(np.intp)))
    # The last bands are halved again, since a spectrum can change quickly there.
    starts = np.union1d(starts, (length * np.array([0.7, 0.9])).astype(np.intp))
    angle = _angles(starts, length)

    def autoregressive(root: float, turn: float = 0.0) -> Floats:
        return np.asarray((1 - root**2) / (1 + root**2 - 2 * root * np.cos(angle - turn)))

    count = int(np.log(max(length * _LONGEST_MEMORY, 2) / 0.4) / np.log(_MEMORY_GROWTH)) + 1
    rising = 1 / (angle**2 + (_SLOWEST * np.pi / length) ** 2)
    found: list[tuple[Floats, float, float]] = [(np.ones(len(starts)), 0.2, 0.3)]
    found += [(autoregressive(root), 0.05, 0.3) for root in (-0.2, -0.4, -0.6, -0.8)]
    for memory in 0.4 * _MEMORY_GROWTH ** np.arange(count):
        root = np.exp(-1 / memory)
        slow = autoregressive(root)
        kinds = [(slow, 0.35)]
        # With white noise on top, or with quicker noise, or smoothed further, or swinging.
        kinds += [(share * slow + 1 - share, 0.05) for share in (0.1, 0.25, 0.5, 0.75, 0.9)]
        kinds += [
            (share * slow + (1 - share) * autoregressive(root**pace), 0.04)
            for share in (0.2, 0.5)
            for pace in (3, 8)
        ]
        kinds += [(slow * (1 + lag**2 + 2 * lag * np.cos(angle)), 0.05) for lag in (0.3, 0.6, 0.9)]
        kinds += [(slow * autoregressive(root**pace), 0.04) for pace in (1, 3)]
        kinds += [
            (autoregressive(root, turn) * autoregressive(root, -turn), 0.02)
            for turn in np.array([1, 2, 4]) / memory
            if turn < np.pi
        ]
        kinds += [(slow * rising**_TILT, _TILT_PRIOR * min(length / _TILT_LENGTH, 1) ** 2)]
        rarity = 1 + (memory / max(length * _USUAL_MEMORY, 2)) ** 1.5
        found += [(shape, prior / rarity, memory) for shape, prior in kinds]
    shapes, priors, memories = (np.array(column) for column in zip(*found, strict=True))
    return starts, shapes, priors / priors.sum(), memories
