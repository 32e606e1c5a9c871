"""Simulated designs with other columns, seasons and breaks, for tuning and held out."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from scipy.special import expit

from benchmarks.designs.designs import HELD, Design, arma, wave

GRID = np.linspace(-0.9, 0.9, 37)
# Nodes and weights for the mean of a function of one standard normal.
NORMAL, NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
NORMAL_WEIGHTS = NORMAL_WEIGHTS / NORMAL_WEIGHTS.sum()


@dataclass(frozen=True, kw_only=True)
class TermsDesign(Design):
    points: np.ndarray = field(default_factory=lambda: GRID)
    season: Callable | None = None  # the first season's true value at its phases
    jump: float | None = None


def linked(rng, z, correlation):
    """An even x on [-1, 1], with this correlation to a standard normal z on the normal scale."""
    latent = correlation * z + np.sqrt(1 - correlation**2) * rng.normal(size=len(z))
    return 2 * stats.norm.cdf(latent) - 1


def confounded(
    name, n, effect, draw, link=np.asarray, curve=wave, correlation=0.6, shift=0.0, **more
):
    """y depends on x and on a normal z that moves with it. A quantile is `shift` above the mean."""

    def make(rng):
        z = rng.normal(size=n)
        x = linked(rng, z, correlation)
        found = draw(rng, link(curve(x) + effect(z)), x)
        return {"x": x, "adjust": {"z": z}} | (found if isinstance(found, dict) else {"y": found})

    def truth(x):
        return link(curve(x)[:, None] + effect(NORMAL)) @ NORMAL_WEIGHTS + shift

    return TermsDesign(name, make, truth, **more)


def normal(sigma, growth=0.0):
    return lambda rng, mean, x: mean + sigma * (1 + growth * x) * rng.normal(size=len(x))


def yes_or_no(rng, chance, x):
    return rng.random(len(x)) < chance


def exposed(rng, rate, x):
    exposure = rng.lognormal(0, 0.7, len(x))
    return {"y": rng.poisson(rate * exposure * rng.gamma(4, 1 / 4, len(x))), "exposure": exposure}


def through_square(rng):
    z = rng.normal(size=800)
    x = linked(rng, stats.norm.ppf(stats.chi2.cdf(z**2, 1)), 0.6)
    return {
        "x": x,
        "y": wave(x) + 0.5 * (z**2 - 1) + 0.5 * rng.normal(size=800),
        "adjust": {"z": z},
    }


def firms(name, count, years, draw, link=np.asarray, curve=wave, size=0.5, **more):
    """Firms' levels move with their x. The years' effects are fixed, and average zero."""
    of_year = np.linspace(-0.3, 0.3, years)

    def make(rng):
        firm, year = np.repeat(np.arange(count), years), np.tile(np.arange(years), count)
        level = rng.normal(size=count)[firm]
        x = linked(rng, level, 0.6)
        y = draw(rng, link(curve(x) + size * level + of_year[year]), x)
        adjust = {"firm": firm.astype(str), "year": year.astype(str)}
        return {"x": x, "y": y, "cluster": firm, "adjust": adjust}

    def truth(x):
        sums = curve(x)[:, None, None] + of_year[:, None] + size * NORMAL
        return link(sums).mean(axis=1) @ NORMAL_WEIGHTS

    return TermsDesign(name, make, truth, **more)


def within_firms(rng, mean, x):
    noise = arma([0.4])(rng, 8 * len(x)).reshape(-1, 40)[:, :5].ravel()
    return mean + 0.4 * noise


def many_columns(rng):
    z = rng.normal(size=(8, 400))
    x = linked(rng, z[:4].sum(axis=0) / 2, 0.7)
    region = np.minimum(rng.geometric(0.15, 400), 30)
    y = wave(x) + np.sin(z[0]) + 0.4 * z[1] + 0.3 * (z[2] ** 2 - 1) + 0.5 * rng.normal(size=400)
    adjust = {f"z{k}": column for k, column in enumerate(z)} | {"region": region.astype(str)}
    return {"x": x, "y": y, "adjust": adjust}


def adjusted_series(rng):
    x, z = np.linspace(-1, 1, 500), arma([0.7])(rng, 500)
    return {"x": x, "y": wave(x) + 0.6 * z + 0.4 * arma([0.5])(rng, 500), "adjust": {"z": z}}


def adjusted_groups(rng):
    z = rng.normal(size=700)
    x, group = linked(rng, z, 0.5), rng.random(700) < expit(z)
    y = wave(x) + group * (0.3 + 0.4 * x) + np.exp(z / 2) + 0.4 * rng.normal(size=700)
    return {"x": x, "y": y, "compare": group, "adjust": {"z": z}}


def bent(z):
    return 0.6 * z + 0.3 * (z**2 - 1)


def peak(x):
    return 1.5 * np.exp(-12 * x**2)


COUNT = {"options": {"outcome": "count"}}
ADJUSTED = [
    TermsDesign("a confounder that acts through its square", through_square, wave),
    firms("300 firms in 5 years", 300, 5, within_firms),
    confounded("150 rows, a peak", 150, bent, normal(0.4), curve=peak),
    confounded("strong confounding", 600, bent, normal(0.5), correlation=0.9),
    confounded("a column that rules y", 500, lambda z: 4 * z, normal(0.2)),
    TermsDesign("nine columns, 400 rows", many_columns, wave),
    confounded("yes or no, 1,500 rows", 1500, lambda z: bent(z) - 1, yes_or_no, expit),
    confounded("rates with exposure", 600, lambda z: 0.5 * z, exposed, np.exp, **COUNT),
    confounded("median", 600, bent, normal(0.5), options={"quantile": 0.5}),
    firms("yes or no in 200 firms", 200, 8, yes_or_no, expit, size=1.0),
    firms("counts in 150 firms", 150, 4, lambda r, m, x: r.poisson(m), np.exp, **COUNT),
    TermsDesign("a series", adjusted_series, wave),
    TermsDesign("two groups", adjusted_groups, lambda x: 0.3 + 0.4 * x),
    confounded("growing noise", 500, lambda z: np.tanh(2 * z), normal(0.5, 0.7), **HELD),
    confounded(
        "rare events, 4,000 rows", 4000, lambda z: z - 4, yes_or_no, expit, lambda x: x**2, **HELD
    ),
    confounded(
        "0.9 quantile",
        1500,
        bent,
        normal(0.5),
        shift=0.5 * 1.2816,
        options={"quantile": 0.9},
        **HELD,
    ),
    firms("25 firms in 20 years, a peak", 25, 20, normal(0.3), curve=peak, **HELD),
]


def seasonal(name, n, period, shape, noise, sigma=0.3, curve=wave, jump=None, counts=False, **more):
    """x counts the steps. The trend is on the log scale for counts, whose jump is a ratio's log."""
    place, phases = int(0.65 * n), np.arange(period)

    def trend(t):
        return curve(2 * t / (n - 1) - 1) + (jump or 0.0) * (t >= place)

    def make(rng):
        t = np.arange(n) * 1.0
        y = trend(t) + shape(t % period) + sigma * noise(rng, n)
        return {"x": t, "y": rng.poisson(np.exp(y - sigma**2 / 2)) if counts else y}

    def truth(t):
        return (
            np.exp(trend(t)) * np.exp(shape(phases)).mean()
            if counts
            else trend(t) + shape(phases).mean()
        )

    def season(at):
        return (
            np.exp(shape(at)) / np.exp(shape(phases)).mean()
            if counts
            else shape(at) - shape(phases).mean()
        )

    options = {"season": [period]} | ({} if jump is None else {"breaks": [place]})
    options |= {"outcome": "count"} if counts else {}
    size = jump
    if counts and jump is not None:
        size = float(truth(np.array(place * 1.0)) * (1 - np.exp(-jump)))
    points = (GRID + 1) * (n - 1) / 2
    return TermsDesign(name, make, truth, options, points=points, season=season, jump=size, **more)


def december(month):
    return 0.4 * np.sin(2 * np.pi * month / 12) + 1.0 * (month == 11)


def weekends(day):
    return -1.5 * (day >= 5) + 0.1 * day


def smooth_year(day):
    return np.cos(2 * np.pi * day / 365) + 0.3 * np.sin(4 * np.pi * day / 365)


def gentle(x):
    return 0.4 * wave(x)


SEASONAL = [
    seasonal("18 years by month", 216, 12, december, arma([0.5])),
    seasonal("4 years by month", 48, 12, december, arma(), curve=gentle),
    seasonal("a year by day, closed weekends", 365, 7, weekends, arma([0.6])),
    seasonal("5 years by day, a smooth year", 1825, 365, smooth_year, arma([0.7]), 0.5),
    seasonal("4 years by day, a December spike", 1460, 365, lambda d: 1.0 * (d > 340), arma([0.3])),
    seasonal(
        "counts by day", 400, 7, weekends, arma([0.5]), 0.15, lambda x: 3 + gentle(x), counts=True
    ),
    seasonal("18 years by month, a jump", 216, 12, december, arma([0.5]), jump=-0.6),
    seasonal("18 years by month, no jump", 216, 12, december, arma([0.5]), jump=0.0),
    seasonal("2 years by day, AR(1) of 0.8, no jump", 730, 7, weekends, arma([0.8]), jump=0.0),
    seasonal("8 years by week", 416, 52, lambda w: smooth_year(7 * w), arma([0.4]), **HELD),
    seasonal(
        "20 years by quarter, a jump", 80, 4, np.sin, arma([0.3]), curve=gentle, jump=1.0, **HELD
    ),
    seasonal(
        "monthly counts, a fall",
        192,
        12,
        lambda m: december(m) / 3,
        arma([0.4]),
        0.07,
        lambda x: 5 + x / 10,
        -0.25,
        True,
        **HELD,
    ),
]


def threshold(name, n, left, right, sigma, skewed=False, clusters=0, binary=False, **more):
    def curve(x):
        return np.where(x < 0, left(x), right(x))

    def make(rng):
        x = 2 * rng.beta(2, 4, n) - 1 if skewed else rng.uniform(-1, 1, n)
        if binary:
            return {"x": x, "y": rng.random(n) < curve(x)}
        y = curve(x) + sigma * rng.normal(size=n)
        if not clusters:
            return {"x": x, "y": y}
        cluster = np.argsort(np.argsort(x + rng.normal(0, 0.3, n))) * clusters // n
        return {"x": x, "y": y + rng.normal(0, sigma, clusters)[cluster], "cluster": cluster}

    points = np.linspace(-0.8, 0.45, 26) + 0.001 if skewed else GRID + 0.001
    jump = float(right(0.0) - left(0.0))
    return TermsDesign(name, make, curve, {"breaks": [0]}, points=points, jump=jump, **more)


def polynomial(*coefficients):
    return np.polynomial.Polynomial(coefficients)


THRESHOLDS = [
    threshold("a wave", 600, wave, lambda x: wave(x) + 0.5, 0.2),
    threshold("straight lines", 400, polynomial(0, 1), polynomial(0.4, 0.3), 0.4),
    threshold("a sharp bend", 1000, lambda x: np.exp(5 * x), lambda x: 1.5 + np.sin(4 * x), 0.3),
    threshold("opposite bends", 1000, polynomial(0, 0, 3), polynomial(0.3, 0, -3), 0.3),
    threshold(
        "quintics on a skewed x",
        500,
        polynomial(0.48, 1.27, 7.18, 20.21, 21.54, 7.33),
        polynomial(0.52, 0.84, -3.0, 7.99, -9.01, 3.56),
        0.13,
        True,
    ),
    threshold(
        "a steep quintic on a skewed x",
        500,
        polynomial(3.71, 2.30, 3.28, 1.45, 0.23, 0.03),
        polynomial(0.26, 18.49, -54.81, 74.30, -45.02, 9.83),
        0.13,
        True,
    ),
    threshold("60 clusters", 900, wave, lambda x: wave(x) + 0.5, 0.3, clusters=60),
    threshold(
        "a root, 5,000 rows", 5000, np.cos, lambda x: 1 + np.sqrt(abs(x) + 0.05), 0.5, **HELD
    ),
    threshold("150 rows", 150, gentle, lambda x: 0.6 + x**2, 0.3, **HELD),
    threshold(
        "yes or no",
        3000,
        lambda x: expit(x - 1),
        lambda x: expit(-0.3 + 2 * x - x**2),
        0,
        binary=True,
        **HELD,
    ),
]
