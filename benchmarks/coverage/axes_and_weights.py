"""Coverage of default 95% bands on far-apart data, log and periodic axes, and weights.

python -m benchmarks.coverage.axes_and_weights [--samples 200] [--only TEXT]
"""

from functools import partial

import numpy as np
from scipy import stats

from benchmarks.coverage.families import Family, oversampled
from benchmarks.scoring import Score, arguments, band, in_parallel, limits, print_header, print_row


def reported(*stretches, count=21):
    return np.concatenate([np.linspace(low, high, count) for low, high in stretches])


def curve(name, design, truth, sigma, at, **options):
    def draw(rng):
        x = design(rng)
        return x, truth(x) + sigma * rng.normal(size=len(x))

    return Family(name, draw, truth, {"at": list(at), **options})


def mixture(name, n, parts, at, shares=None, **options):
    shares = shares or [1 / len(parts)] * len(parts)

    def draw(rng):
        counts = rng.multinomial(n, shares)
        return (np.concatenate([p.rvs(c, rng) for p, c in zip(parts, counts, strict=True)]),)

    def truth(x):
        return sum(share * part.pdf(x) for share, part in zip(shares, parts, strict=True))

    return Family(name, draw, truth, {"at": list(at), **options})


def modes(name, n, centres, scales=1.0, shares=None):
    """Reported within two standard deviations of each centre."""
    parts = [stats.norm(*each) for each in np.broadcast(centres, scales)]
    at = reported(*(part.interval(0.954) for part in parts))
    return mixture(f"far apart, density: {name}, n={n}", n, parts, at, shares)


def stretches(name, rows, starts, truth=lambda x: np.sin(6 * x), lengths=1.0):
    spans = list(np.broadcast(starts, lengths, rows))
    return curve(
        f"far apart, regression: {name}",
        lambda rng: np.concatenate([low + length * rng.random(n) for low, length, n in spans]),
        truth,
        0.2,
        reported(*((low + 0.05 * length, low + 0.95 * length) for low, length, _ in spans)),
    )


def dilution(name, first, factor, doses, rows, half, slope=1.0):
    at = first * factor ** np.arange(doses)
    return curve(
        f"log: {doses} {name} doses, {rows} rows each",
        lambda rng: np.repeat(at, rows),
        lambda x: 100 / (1 + (half / x) ** slope),
        4.0,
        at,
        x_scale="log",
    )


def cycle(name, design, truth, sigma, period):
    at = np.linspace(0, period, 49)
    return curve(f"period, regression: {name}", design, truth, sigma, at, period=period)


def directions(name, n, period, *peaks):
    """Von Mises peaks, each a place and a concentration."""
    radians = 2 * np.pi / period

    def draw(rng):
        place, concentration = np.array(peaks)[rng.integers(len(peaks), size=n)].T
        return (rng.vonmises(place * radians, concentration) / radians % period,)

    def truth(x):
        heights = [stats.vonmises.pdf((x - place) * radians, kappa) for place, kappa in peaks]
        return radians * np.mean(heights, axis=0)

    options = {"at": list(np.linspace(0, period, 49)), "period": period}
    return Family(f"period, density: {name}, n={n}", draw, truth, options)


def survey(name, n, weigh):
    def draw(rng):
        x = rng.uniform(0, 6, n)
        errors, weights = weigh(rng, x)
        return x, np.sin(x) + 0.5 * errors, weights

    options = {"at": list(reported((0.3, 5.7), count=41)), "weight_type": "sampling"}
    return Family(f"sampling: {name}, n={n}", draw, np.sin, options)


def log_normal(sigma):
    return lambda rng, x: (rng.normal(size=len(x)), rng.lognormal(0, sigma, len(x)))


def strata(rng, x):
    """Two equal strata with different means, of which one is sampled four times as often."""
    rare = rng.random(len(x)) < 0.2
    return rng.normal(np.where(rare, 0.7, -0.7)), np.where(rare, 4.0, 1.0)


def evenly(n, period):
    return lambda rng: rng.uniform(0, period, n)


def bump(place, period, concentration):
    return lambda x: np.exp(concentration * (np.cos(2 * np.pi * (x - place) / period) - 1))


FAMILIES = [
    *(modes(f"two modes {apart:,} apart", 2000, [0, apart]) for apart in (8, 60, 1000, 10**6)),
    modes("two modes 100 apart", 200, [0, 100]),
    modes("five modes 10 apart", 500, np.arange(5) * 10),
    modes("twelve modes 7 apart", 3000, np.arange(12) * 7),
    modes("a tenth of the rows 300 away", 1000, [0, 300], shares=[0.9, 0.1]),
    modes("widths 1 and 4, 200 apart", 1000, [0, 200], [1, 4]),
    modes("modes at 0, 20 and 5,000", 900, [0, 20, 5000]),
    *(stretches(f"two of 150 rows, {far:,} apart", 150, [0, far]) for far in (5, 1000, 10**6)),
    stretches("four of 60 rows", 60, [0, 30, 100, 2000]),
    stretches("300 and 40 rows", [300, 40], [0, 500]),
    stretches("lengths 1 and 4", 200, [0, 300], lambda x: np.sin(3 * x), [1, 4]),
    dilution("half-log", 0.001, 10**0.5, 13, 4, 1.0),
    dilution("twofold", 0.1, 2.0, 12, 3, 3.0, 1.5),
    dilution("threefold", 0.01, 3.0, 10, 3, 2.0),
    dilution("tenfold", 1e-9, 10.0, 8, 6, 3e-6),
    curve(
        "log: log-normal x, n=300",
        lambda rng: rng.lognormal(0, 2, 300),
        lambda x: np.sin(np.log(x)),
        0.3,
        np.geomspace(0.03, 30, 41),
        x_scale="log",
    ),
    mixture(
        "log: log-normal density, n=500",
        500,
        [stats.lognorm(2)],
        np.geomspace(0.02, 50, 41),
        x_scale="log",
    ),
    cycle("a wave, n=300", evenly(300, 24), lambda x: np.cos(np.pi * x / 12), 0.5, 24),
    cycle("a peak at north, n=500", evenly(500, 360), bump(0, 360, 4), 0.3, 360),
    cycle(
        "two rush hours, 14 days by the hour",
        lambda rng: np.arange(336.0),
        lambda x: bump(8, 24, 6)(x) + bump(18, 24, 3)(x),
        0.3,
        24,
    ),
    cycle(
        "a season, 3 years by the day", lambda rng: np.arange(1095.0), bump(10, 365, 1), 0.4, 365
    ),
    directions("a peak at midnight", 500, 24, (0, 2)),
    directions("a broad peak", 200, 24, (23, 0.7)),
    directions("a narrow peak", 2000, 24, (1, 4)),
    directions("two winds", 1000, 360, (350, 4), (200, 2)),
    survey("log-normal weights, sigma 1", 500, log_normal(1.0)),
    survey("log-normal weights, sigma 0.5", 150, log_normal(0.5)),
    survey("log-normal weights, sigma 1.5", 3000, log_normal(1.5)),
    survey("two strata", 500, strata),
    Family(
        "sampling: density, n=500", oversampled, stats.norm.pdf, {"at": list(reported((-2, 2)))}
    ),
]


def score(family, samples):
    results = [
        band(*family.draw(np.random.default_rng([11, seed])), seed=seed, **family.options)
        for seed in range(samples)
    ]
    truth = family.truth(np.array(family.options["at"]))
    bandwidth = np.median([result.bandwidth[0] for result in results])
    return Score.of([limits(result) for result in results], truth), bandwidth


def _run(index, samples):
    return score(FAMILIES[index], samples)


def counted_against_written(n, regression):
    """The furthest that a limit from a table of counts is from that of its rows, in widths."""
    rng = np.random.default_rng(n)
    age = rng.normal(45, 15, n).clip(0, 99).round()
    rows = np.array([age, rng.normal(10 * np.sin(age / 12), 5).round()][: 1 + regression])
    table, counts = np.unique(rows, axis=1, return_counts=True)
    counted = limits(band(*table, weights=counts * 1.0, weight_type="frequency", seed=1))
    written = limits(band(*rows, seed=1))
    return np.nanmax(np.abs(counted - written) / np.diff(written, axis=0))


def main():
    chosen = arguments(__doc__, samples=200)
    wanted = [index for index, family in enumerate(FAMILIES) if chosen.only in family.name]
    print_header("data", "mean coverage", "worst point", "width", "median bandwidth")
    results = in_parallel(partial(_run, samples=chosen.samples), wanted, chosen.processes)
    for index, (found, bandwidth) in zip(wanted, results, strict=True):
        figures = f"{found.mean:.3f}", f"{found.worst:.2f}", f"{found.width:.3g}"
        print_row(FAMILIES[index].name, *figures, f"{bandwidth:.3g}")
    if chosen.only in "frequency":
        print()
        print_header("frequency: rows", "density", "regression")
        for n in (1000, 100_000, 1_000_000):
            print_row(f"{n:,}", *(f"{counted_against_written(n, y):.3%}" for y in (False, True)))


if __name__ == "__main__":
    main()
