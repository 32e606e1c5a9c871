"""Simulated series, panels, outcomes and comparisons on [-1, 1], for tuning and held out."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit

from benchmarks.designs.suite import CURVES, bump, generator


@dataclass(frozen=True)
class Design:
    name: str
    make: Callable  # from a generator to the sample's columns
    truth: Callable
    options: dict = field(default_factory=dict)
    peer: str | None = None  # mgcv's model for it
    # Held-out designs are never used to choose a constant.
    held_out: bool = False

    def draw(self, index):
        return self.make(generator(self.name, index))


def wave(x):
    return np.sin(np.pi * x) + x / 2


def hump(x):
    return 5 * (1 - x**2) ** 4


def arma(ar=(), ma=(), white=0.0):
    """Noise of unit variance, of which a share is white."""
    filters = [1, *ma], [1, *(-np.array(ar))]
    size = np.linalg.norm(lfilter(*filters, np.eye(1, 3000)[0]))

    def noise(rng, n):
        coloured = lfilter(*filters, rng.normal(size=n + 500))[500:] / size
        return np.sqrt(1 - white) * coloured + np.sqrt(white) * rng.normal(size=n)

    return noise


def two_paces(rng, n):
    return np.sqrt(0.7) * arma([0.5])(rng, n) + np.sqrt(0.3) * arma([0.93])(rng, n)


def series(name, noise, n=500, curve=wave, sigma=0.5, keep=None, growth=0.0, **more):
    def make(rng):
        x = np.linspace(-1, 1, n)
        y = curve(x) + sigma * (1 + growth * x) * noise(rng, n)
        kept = slice(None) if keep is None else keep(rng, x)
        return {"x": x[kept], "y": y[kept]}

    return Design(name, make, curve, peer="series", **more)


def timed(name, x_noise, noise, n=500, **more):
    """x is another series, rather than the time."""

    def make(rng):
        x = 2 * stats.norm.cdf(x_noise(rng, n)) - 1
        return {"x": x, "y": wave(x) + 0.5 * noise(rng, n), "time": np.arange(n) * 1.0}

    return Design(name, make, wave, **more)


def members(rng, count, size):
    sizes = np.full(count, size) if isinstance(size, int) else size(rng, count)
    return np.repeat(np.arange(count), sizes)


def uneven(rng, count):
    return np.ceil(rng.lognormal(1.6, 1, count)).astype(int).clip(1, 80)


def panel(name, count, size, place="spread", slope=0.0, within=0.0, curve=wave, **more):
    def make(rng):
        cluster = members(rng, count, size)
        n = len(cluster)
        x = {
            "spread": lambda: rng.uniform(-1, 1, n),
            "shared": lambda: rng.uniform(-1, 1, count)[cluster],
            "visits": lambda: np.tile(np.linspace(-1, 1, n // count), count),
            "stretch": lambda: rng.uniform(-0.9, 0.9, count)[cluster] + rng.uniform(-0.25, 0.25, n),
        }[place]()
        own = rng.normal(0, 0.4, count)[cluster] + rng.normal(0, slope, count)[cluster] * x
        y = curve(x) + own + 0.3 * arma([within])(rng, n)
        return {"x": x, "y": y, "cluster": cluster * 1.0}

    return Design(name, make, curve, peer="clusters", **more)


def draws(name, n, curve, draw, outcome=None, peer=None, even=False, options=None, **more):
    """`draw` takes a generator and the true means, and gives y or a dict of columns."""

    def make(rng):
        x = np.linspace(-1, 1, n) if even else rng.uniform(-1, 1, n)
        found = draw(rng, curve(x))
        return {"x": x} | (found if isinstance(found, dict) else {"y": found * 1.0})

    return Design(name, make, curve, options or {"outcome": outcome}, peer, **more)


def yes_or_no(name, n, logit, **more):
    def curve(x):
        return expit(logit(x))

    return draws(name, n, curve, lambda rng, p: rng.binomial(1, p), "binary", "binomial", **more)


def counts(name, n, log_mean, draw=lambda rng, mean: rng.poisson(mean), peer="poisson", **more):
    return draws(name, n, lambda x: np.exp(log_mean(x)), draw, "count", peer, **more)


def negative_binomial(size):
    return lambda rng, mean: rng.poisson(mean * rng.gamma(size, 1 / size, len(mean)))


def successes(low, high, precision=None):
    def draw(rng, p):
        trials = rng.integers(low, high, len(p))
        p = p if precision is None else rng.beta(precision * p, precision * (1 - p))
        return {"y": rng.binomial(trials, p) * 1.0, "trials": trials * 1.0}

    return draw


def exposed(rng, rate):
    exposure = rng.lognormal(0, 1, len(rate))
    return {"y": negative_binomial(5)(rng, rate * exposure) * 1.0, "exposure": exposure}


def clustered_yes_or_no(count, size):
    def draw(rng, p):
        cluster = members(rng, count, size)
        hidden = 0.6 * rng.normal(size=count)[cluster] + 0.8 * rng.normal(size=len(p))
        return {"y": (stats.norm.cdf(hidden) < p) * 1.0, "cluster": cluster * 1.0}

    return draw


def serial_counts(root, size):
    return lambda rng, mean: rng.poisson(
        mean * np.exp(size * arma([root])(rng, len(mean)) - size**2 / 2)
    )


def quantile(name, n, level, middle, spread, noise, rounded=False, **more):
    def make(rng):
        x = rng.uniform(-1, 1, n)
        y = middle(x) + spread(x) * noise.rvs(n, random_state=rng)
        return {"x": x, "y": np.rint(y) if rounded else y}

    def truth(x):
        return (np.rint if rounded else np.asarray)(middle(x) + spread(x) * noise.ppf(level))

    return Design(name, make, truth, {"quantile": level}, **more)


def wild(rng, mean):
    moved = 24 * rng.choice([-1, 0, 1], len(mean), p=[0.015, 0.97, 0.015])
    return mean + rng.normal(0, 0.4, len(mean)) + moved


def surveyed(rng, mean):
    return {"y": mean + rng.normal(0, 0.5, len(mean)), "weights": rng.lognormal(0, 1, len(mean))}


def two_groups(name, gap, sizes=(400, 150), sigmas=(0.3, 0.6), curve=wave, clusters=0, **more):
    def make(rng):
        group = np.repeat([0.0, 1.0], sizes)
        x = rng.uniform(-1, 1, len(group))
        y = curve(x) + group * gap(x) + np.repeat(sigmas, sizes) * rng.normal(size=len(x))
        if not clusters:
            return {"x": x, "y": y, "compare": group}
        cluster = rng.integers(clusters, size=len(x))
        y += rng.normal(0, 0.6, clusters)[cluster]
        return {"x": x, "y": y, "compare": group, "cluster": cluster * 1.0}

    return Design(name, make, gap, **more)


def two_rates(rng):
    group, x = np.repeat([0.0, 1.0], [900, 600]), rng.uniform(-1, 1, 1500)
    return {"x": x, "y": rng.binomial(1, expit(x - 1 + group * (1 - x**2))) * 1.0, "compare": group}


def density(name, draw, **more):
    return Design(name, draw, stats.norm(0, 0.45).pdf, **more)


def serial_sample(root):
    return lambda rng: {"x": 0.45 * arma([root])(rng, 1000), "time": np.arange(1000.0)}


def clustered_sample(count, size, share):
    def draw(rng):
        cluster = members(rng, count, size)
        own = np.sqrt(1 - share) * rng.normal(size=len(cluster))
        return {
            "x": 0.45 * (np.sqrt(share) * rng.normal(size=count)[cluster] + own),
            "cluster": cluster * 1.0,
        }

    return draw


def one(x):
    return np.ones_like(x)


HELD = {"held_out": True}
FAMILIES = {
    "Series": [
        series("independent", arma()),
        series("AR(1) of 0.3", arma([0.3])),
        series("AR(1) of 0.6", arma([0.6])),
        series("AR(1) of 0.9", arma([0.9])),
        series("100 rows, hump, AR(1) of 0.37", arma([0.37]), 100, hump, 1.0),
        series("AR(1) of 0.9 under white noise", arma([0.9], white=0.5)),
        series("ARMA(1, 1), g2", arma([0.5], [0.5]), curve=CURVES["g2"], sigma=0.3),
        series(
            "AR(1) of 0.7, a third missing",
            arma([0.7]),
            700,
            keep=lambda rng, x: rng.random(700) > 1 / 3,
        ),
        series("AR(1) of 0.6, growing noise", arma([0.6]), growth=0.7),
        series("365 rows, two paces of noise", two_paces, 365, hump, 1.0),
        series("AR(1) of 0.5, g1", arma([0.5]), curve=CURVES["g1"], sigma=0.4),
        timed("x is another series", arma([0.8]), arma([0.7])),
        series("swinging AR(2), cubic", arma([1.1, -0.5]), 400, CURVES["cubic"], **HELD),
        series(
            "MA(3), 200 rows, logarithm",
            arma([], [0.8, 0.6, 0.4]),
            200,
            CURVES["logarithm"],
            **HELD,
        ),
        series(
            "3,000 rows, AR(1) of 0.95 under white noise, cosine",
            arma([0.95], white=0.7),
            3000,
            CURVES["cosine"],
            **HELD,
        ),
        series(
            "AR(1) of 0.8, thinning rows, plateau",
            arma([0.8]),
            1000,
            CURVES["plateau"],
            keep=lambda rng, x: rng.random(1000) < 0.6 - 0.35 * x,
            **HELD,
        ),
        timed("x scattered in time", arma(), arma([0.85]), **HELD),
    ],
    "Clusters": [
        panel("40 of 10 rows", 40, 10),
        panel("60 of 8 rows that share one x", 60, 8, "shared"),
        panel("12 of 25 rows, own slopes", 12, 25, slope=0.3),
        panel("50 of uneven sizes", 50, uneven),
        panel("80 of uneven sizes that share one x", 80, uneven, "shared"),
        panel("10 of 30 rows, g2", 10, 30, curve=CURVES["g2"]),
        panel(
            "30 of 12 visits, AR(1) within, cubic",
            30,
            12,
            "visits",
            within=0.7,
            curve=CURVES["cubic"],
            **HELD,
        ),
        panel(
            "100 of 5 rows in a stretch, cosine", 100, 5, "stretch", curve=CURVES["cosine"], **HELD
        ),
        panel(
            "25 of uneven sizes, own slopes, plateau",
            25,
            uneven,
            slope=0.4,
            curve=CURVES["plateau"],
            **HELD,
        ),
    ],
    "Probabilities and rates": [
        yes_or_no("yes or no, 400 rows, logit 3x - 2", 400, lambda x: 3 * x - 2),
        yes_or_no("yes or no, 3,000 rows, logit 1.5x^2 - 4", 3000, lambda x: 1.5 * x**2 - 4),
        yes_or_no("yes or no, 120 rows, wave", 120, lambda x: 1.5 * wave(x)),
        yes_or_no("yes or no, 1,000 rows, bump", 1000, lambda x: 2.5 * bump(x, 0.2, 0.2) - 2),
        draws(
            "overdispersed shares of thousands",
            200,
            lambda x: expit(wave(x) / 2 - 2),
            successes(1000, 5000, 150),
            "binary",
            "quasibinomial",
            True,
        ),
        counts("Poisson, 300 rows", 300, lambda x: 1.5 * np.sin(np.pi * x) - 0.5),
        counts(
            "negative binomial, 400 rows",
            400,
            lambda x: 1 + np.cos(3 * x),
            negative_binomial(1.5),
            "nb",
        ),
        counts(
            "Poisson with 40% more zeros",
            400,
            lambda x: 1 + wave(x) / 2,
            lambda rng, mean: rng.poisson(mean / 0.6) * (rng.random(len(mean)) < 0.6),
            "nb",
        ),
        counts("Poisson, from zeros to 150", 200, lambda x: 1 + 4 * x, even=True),
        draws(
            "yes or no in 40 clusters",
            600,
            lambda x: expit(wave(x)),
            clustered_yes_or_no(40, 15),
            "binary",
        ),
        counts(
            "a series of counts",
            400,
            lambda x: 1.5 + wave(x) / 2,
            serial_counts(0.7, 0.4),
            None,
            even=True,
        ),
        yes_or_no("yes or no, 600 rows, cosine", 600, lambda x: CURVES["cosine"](x) - 1, **HELD),
        draws(
            "successes in 3 to 59 trials",
            150,
            lambda x: expit(CURVES["cubic"](x) - 2),
            successes(3, 60),
            "binary",
            "binomial",
            True,
            **HELD,
        ),
        counts("rates with exposure", 300, CURVES["plateau"], exposed, "nb", **HELD),
        counts(
            "gamma amounts, 120 rows",
            120,
            CURVES["logarithm"],
            lambda rng, mean: rng.gamma(2, mean / 2),
            "gamma",
            **HELD,
        ),
    ],
    "Quantiles": [
        draws("median, 300 rows, wild values", 300, wave, wild, options={"quantile": 0.5}),
        quantile(
            "0.9, 2,000 rows, log-normal",
            2000,
            0.9,
            np.exp,
            lambda x: 0.5 + 0.3 * x,
            stats.lognorm(0.7),
        ),
        quantile("0.25, 120 rows, normal", 120, 0.25, wave, one, stats.norm(0, 0.4)),
        quantile("0.9, 300 rows, exponential", 300, 0.9, wave, one, stats.expon(0, 0.4)),
        quantile(
            "0.99, 10,000 rows, log-normal",
            10_000,
            0.99,
            np.zeros_like,
            lambda x: 2 + wave(x),
            stats.lognorm(0.5),
        ),
        quantile(
            "median of whole numbers",
            800,
            0.5,
            lambda x: 5 + 2 * wave(x),
            one,
            stats.norm(0, 1.2),
            True,
        ),
        quantile(
            "median, Cauchy, cosine", 400, 0.5, CURVES["cosine"], one, stats.cauchy(0, 0.3), **HELD
        ),
        quantile(
            "0.1, growing noise, plateau",
            800,
            0.1,
            CURVES["plateau"],
            lambda x: 0.55 + 0.4 * x,
            stats.norm(),
            **HELD,
        ),
        quantile(
            "0.95, gamma, cubic", 1500, 0.95, CURVES["cubic"], one, stats.gamma(2, 0, 0.3), **HELD
        ),
    ],
    "Differences, weights and densities": [
        two_groups("equal curves", np.zeros_like),
        two_groups("a bump of 0.7", lambda x: 0.7 * np.cos(np.pi * np.clip(x, -0.5, 0.5)) ** 2),
        two_groups(
            "30 clusters in both groups", lambda x: x / 2, (300, 300), (0.3, 0.3), clusters=30
        ),
        draws("survey weights", 500, wave, surveyed, options={"weight_type": "sampling"}),
        density("density of a series, AR(1) of 0.8", serial_sample(0.8)),
        density("density of 50 clusters", clustered_sample(50, 12, 0.6)),
        two_groups(
            "a shift of a peak", lambda x: 0.3 + 0 * x, (200, 500), curve=CURVES["runge"], **HELD
        ),
        Design("two conversion rates", two_rates, lambda x: expit(x - x**2) - expit(x - 1), **HELD),
        density("density of 100 tight clusters", clustered_sample(100, 6, 0.97), **HELD),
    ],
}
