"""Many groups, references, tests of shape, peaks and crossings, against a plain penalised spline.

    python -m benchmarks.coverage.questions --only peak --samples 200

Each row's name begins with its table: groups, reference, size, power, peak, crossing or time. The
designs marked * played no part in choosing any constant.
"""

import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.signal import lfilter

from benchmarks.coverage.plain_spline import LINKS, PlainSpline, p_value
from benchmarks.designs.designs import wave
from benchmarks.scoring import METHODS, arguments, band, in_parallel, print_header, print_row

GRID = np.linspace(-0.95, 0.95, 201)
REGION = [-0.95, 0.95]


def bump(x, centre=0.0, sharpness=30):
    return np.exp(-sharpness * (x - centre) ** 2)


def zero(x):
    return 0 * x


@dataclass(frozen=True)
class Design:
    """`curve` is on the link scale. Each of `effects` is a further group's distance from it."""

    name: str
    curve: object
    noise: str = "constant"
    n: object = 400
    asked: dict = field(default_factory=dict)
    effects: tuple = ()
    sigma: float = 0.4

    @property
    def outcome(self):
        return self.noise if self.noise in LINKS else "continuous"

    def truths(self, x):
        """Of each group, on the scale of y."""
        mean = LINKS[self.outcome][0]
        return np.array([mean(self.curve(x) + effect(x)) for effect in (zero, *self.effects)])

    def draw(self, seed):
        """The columns of each group."""
        rng, sizes = np.random.default_rng(seed), np.broadcast_to(self.n, len(self.effects) + 1)
        return [self._group(rng, index, n) for index, n in enumerate(sizes)]

    def _group(self, rng, index, n):
        x, errors, more = np.sort(rng.uniform(-1, 1, n)), rng.normal(size=n), {}
        x[[0, -1]] = -1, 1
        if self.noise == "varying":
            errors *= 1 + 0.8 * x
        elif self.noise == "skewed":
            errors = rng.exponential(size=n) - 1
        elif self.noise == "series":
            x = np.linspace(-1, 1, n)
            errors = lfilter([0.8], [1, -0.6], rng.normal(size=n + 50))[50:]
        elif self.noise in ("clusters", "animals"):
            cluster = rng.permutation(n) % (n // 10)
            if self.noise == "animals":
                x, cluster = np.tile(np.linspace(-1, 1, 10), n // 10), np.arange(n) // 10
            level, slope = rng.normal(size=(2, n // 10))[:, cluster]
            errors, more = (
                0.7 * (errors + level + 0.7 * slope * x),
                {"cluster": cluster + 1000 * index},
            )
        mean = self.truths(x)[index]
        if self.noise == "binary":
            return {"x": x, "y": rng.binomial(1, mean) * 1.0}
        if self.noise == "count":
            return {"x": x, "y": rng.poisson(mean * rng.gamma(5, 1 / 5, n)) * 1.0}
        return {"x": x, "y": mean + self.sigma * errors, **more}

    def columns(self, seed):
        groups = self.draw(seed)
        columns = {name: np.concatenate([group[name] for group in groups]) for name in groups[0]}
        if self.effects:
            columns["compare"] = np.repeat(range(len(groups)), [len(g["x"]) for g in groups])
        return columns

    def ours(self, seed, **options):
        options = {"outcome": self.outcome, "region": REGION, **self.asked, **options}
        return band(**self.columns(seed), seed=seed, **options)

    def plain(self, seed):
        rng, series = np.random.default_rng(seed), self.noise == "series"
        return [
            PlainSpline(**group, grid=GRID, rng=rng, outcome=self.outcome, series=series)
            for group in self.draw(seed)
        ]

    def contrast(self, second, first):
        return second / first if self.asked.get("contrast") == "ratio" else second - first


class Risks(Design):
    """Events that occur with probability x, which is piled near zero."""

    def ours(self, seed, **options):
        rng = np.random.default_rng(seed)
        x = rng.beta(1, 5, self.n)
        return band(x, rng.binomial(1, x) * 1.0, seed=seed, **self.asked, **options)


class Confounded(Design):
    def ours(self, seed, **options):
        (group,) = self.draw(seed)
        other = group["x"] + np.random.default_rng([seed, 1]).normal(0, 0.5, self.n)
        y, adjust = group["y"] + other**2, {"other": other}
        return band(group["x"], y, adjust=adjust, seed=seed, **self.asked, **options)


class Seasonal(Design):
    def draw(self, seed):
        (group,) = super().draw(seed)
        return [group | {"y": group["y"] + (np.arange(self.n) % 12 == 0)}]


NOISES = ("constant", "varying", "clusters", "series")
RATIO = {"contrast": "ratio"}
THREE = (zero, lambda x: 0.5 * x, lambda x: 0.6 * bump(x, 0, 8))
GROUPS = [
    *(Design(f"four, {k}", wave, k, (200, 120, 260, 320), {}, THREE) for k in NOISES),
    Design("four, binary", wave, "binary", 600, {}, THREE),
    Design("four, count, ratio", wave, "count", 300, RATIO, THREE),
    Design("8, 4 and 4 animals", lambda x: x, "animals", (80, 40, 40), {}, THREE[:2]),
    Design("two, skewed", wave, "skewed", 200, {}, THREE[1:2]),
    Design("* twenty", lambda x: np.cos(2 * x), "constant", 80, {}, (THREE * 7)[:19]),
    Design("* three, ratio", lambda x: 3 + np.tanh(3 * x), "varying", 250, RATIO, THREE[1:]),
]
REFERENCES = [
    *(Design(f"wave, {k}", wave, k, 400, {"reference": 0.0}) for k in NOISES),
    Design("at the peak", wave, asked={"reference": 0.55}),
    Design("at the end", wave, asked={"reference": -0.95}),
    Design("risk, ratio", lambda x: 2 * x**2 - 2, "binary", 2000, {"reference": 0.0} | RATIO),
    Design("rate, ratio", wave, "count", 400, {"reference": -0.2} | RATIO),
    Design("* mean, ratio", lambda x: 1 + np.exp(x), "skewed", 300, {"reference": -0.5} | RATIO),
    Design("a narrow peak", lambda x: bump(x, 0.2, 15), n=600, asked={"reference": 0.2}),
]


def shaped(name, shapes, curve, noise="constant", n=400, effects=(), sigma=0.4):
    return Design(name, curve, noise, n, {"tests": shapes.split()}, effects, sigma)


ALL_SIX = "flat linear increasing decreasing convex concave"
SIZES = [
    *(shaped(f"flat, {k}", ALL_SIX, zero, k) for k in (*NOISES, "skewed", "count")),
    shaped("flat, binary", ALL_SIX, lambda x: 0 * x - 1.5, "binary", 600),
    shaped("flat, 50 rows", ALL_SIX, zero, n=50),
    shaped("flat, 8 animals", ALL_SIX, zero, "animals", 80),
    shaped("line", "linear convex concave identity", lambda x: x, "varying"),
    shaped("line, binary", "linear convex concave", lambda x: 2 * x - 1, "binary", 600),
    shaped("hinge, little noise", "increasing convex", lambda x: x.clip(0), n=3000, sigma=0.03),
    shaped("step", "increasing", lambda x: 2.0 * (x > 0.1), sigma=0.2),
    *(shaped(f"equal, {k}", "equal flat", wave, k, (300, 100, 200), (zero,) * 2) for k in NOISES),
    shaped("equal, binary", "equal", wave, "binary", (800, 300), (zero,)),
    shaped("* equal, steep", "equal", lambda x: 5 * bump(x), n=(500, 120), effects=(zero,)),
    shaped("* equal, animals", "equal", wave, "animals", (80, 40, 40), (zero,) * 2),
    shaped("* line, count", "linear convex concave", lambda x: 1.5 * x, "count"),
    shaped("* rare events", ALL_SIX, lambda x: 0 * x - 3.5, "binary", 1000),
    Design("* a quantile", zero, "skewed", asked={"tests": ALL_SIX.split(), "quantile": 0.75}),
    Risks("* risks", zero, n=1000, asked={"tests": ["identity"]}),
    Risks("* risks, logit x", zero, n=300, asked={"tests": ["identity"], "x_scale": "logit"}),
    Confounded("* adjusted", zero, asked={"tests": ALL_SIX.split()}),
    Seasonal("* seasonal", zero, "series", asked={"tests": ALL_SIX.split(), "season": [24 / 399]}),
    shaped("* line, long series", "linear convex concave", lambda x: x, "series", 3000),
]
POWERS = [
    shaped("a slope", "flat decreasing", lambda x: 0.125 * x),
    shaped("a bend", "flat linear concave", lambda x: 0.26 * x**2),
    shaped("an S", "linear convex", lambda x: 0.2 * np.sin(np.pi * x)),
    shaped("a bump", "flat linear", lambda x: 0.3 * bump(x)),
    shaped("a dip in a line", "increasing", lambda x: 1.5 * x - 0.9 * bump(x)),
    shaped("ripples", "flat", lambda x: 0.15 * np.sin(3 * np.pi * x)),
    shaped("a shift", "identity", lambda x: x + 0.08),
    shaped("a slope, varying", "flat", lambda x: 0.14 * x, "varying"),
    shaped("a bend, clusters", "linear", lambda x: 0.2 * x**2, "clusters"),
    shaped("a bend, series", "linear", lambda x: 0.5 * x**2, "series"),
    shaped("a bend, binary", "linear", lambda x: 1.1 * x**2 - 1, "binary", 600),
    shaped("one group of three", "equal", wave, n=200, effects=(zero, lambda x: 0.2 + 0 * x)),
    shaped("* a late fall", "increasing", lambda x: x - 2.2 * (x - 0.5).clip(0)),
    shaped("* a bump in a bowl", "convex", lambda x: x**2 + 0.45 * bump(x, 0.3)),
    shaped("* a slope, count", "flat", lambda x: 0.35 * x, "count"),
    shaped("* groups part", "equal", wave, n=200, effects=(lambda x: 0.42 * x.clip(0),)),
]
PEAK = {"find": ["peak"]}
PEAKS = [
    *(Design(f"cos 2.5x, {k}", lambda x: np.cos(2.5 * x), k, 400, PEAK) for k in NOISES),
    Design("binary", lambda x: 1 - 4 * (x - 0.2) ** 2, "binary", 1500, PEAK),
    Design("count", lambda x: 1 + np.cos(3 * x), "count", 400, PEAK),
    Design("lopsided", lambda x: 12 * (x + 1) * np.exp(-3 * (x + 1)), n=500, asked=PEAK, sigma=0.2),
    Design("rivals", lambda x: bump(x, -0.5, 40) + 0.93 * bump(x, 0.4, 8), asked=PEAK, sigma=0.3),
    Design("at the edge", lambda x: 0.5 * x, asked=PEAK),
    Design("30,000 rows", wave, n=30_000, asked=PEAK),
    Design("narrow", lambda x: 2 * bump(x, 0.3, 60), asked=PEAK),
    Design("a lopsided corner", lambda x: np.minimum(3 * x, -x), n=600, asked=PEAK, sigma=0.3),
    Design("broad", lambda x: -0.6 * (x - 0.3) ** 2, asked=PEAK),
    Design("* two humps", lambda x: np.sin(5 * x) + 0.5 * x, n=300, asked=PEAK),
    Design("* rise and decay", lambda x: np.tanh(4 * x + 2) - 0.6 * x, "skewed", 800, PEAK),
]
CROSSINGS = [
    *(Design(f"S, {k}", lambda x: np.tanh(2 * x), k, 400, {"crosses": 0.5}) for k in NOISES),
    Design("binary", lambda x: 4 * x - 0.5, "binary", 600, {"crosses": 0.5}),
    Design("count", lambda x: 0.5 + x, "count", 400, {"crosses": 2.0}),
    Design("* shallow", lambda x: 0.4 * x, asked={"crosses": 0.1}),
    Design("* at a bend", lambda x: np.exp(2 * x) / 2, asked={"crosses": 0.6}),
]


def held(lower, upper, truth):
    return (np.array(lower, float) <= truth + 1e-9) & (truth - 1e-9 <= np.array(upper, float))


def groups(design, seed):
    """Whether all differences are held at once, and the mean width: ours, then the plain one's."""
    found, truths = design.ours(seed, scope="simultaneous"), design.truths(GRID)
    truth = design.contrast(truths[1:], truths[0])
    lower, upper = (
        np.array([getattr(d, k) for d in found.differences], float) for k in ("lower", "upper")
    )
    first, *others = design.plain(seed)
    centre = np.array([design.contrast(p.mean(p.curve), first.mean(first.curve)) for p in others])
    draws = np.array([design.contrast(p.draws, first.draws) for p in others])
    forward, back = (np.log, np.exp) if "contrast" in design.asked else (np.asarray,) * 2
    errors = forward(draws) - forward(centre)[:, None]
    spread = errors.std(axis=1)
    reach = spread * np.quantile((np.abs(errors) / spread[:, None]).max(axis=(0, 2)), 0.95)
    low, high = back(forward(centre) - reach), back(forward(centre) + reach)
    ours = held(lower, upper, truth).all(), np.nanmean(upper - lower)
    return *ours, held(low, high, truth).all(), np.mean(high - low)


def references(design, seed):
    place, scores = design.asked["reference"], []
    truth = design.contrast(design.truths(GRID)[0], design.truths(np.array([place]))[0])
    for method in METHODS:
        found = design.ours(seed, method=method)
        lower, upper = np.array([found.lower, found.upper], float)
        scores += [held(lower, upper, truth).mean(), np.nanmean(upper - lower)]
    draws = design.plain(seed)[0].draws
    against = design.contrast(draws, draws[:, [np.abs(GRID - place).argmin()]])
    lower, upper = np.quantile(against, [0.025, 0.975], axis=0)
    return *scores, held(lower, upper, truth).mean(), np.mean(upper - lower)


def rejections(design, seed, with_plain):
    """For each shape, whether we reject it at 5%; and then whether the plain version does."""
    found = design.ours(seed, grid_size=11, calibration="asymptotic")
    rejected = [test.p_value <= 0.05 for test in found.tests]
    if not with_plain:
        return rejected
    first, *others = design.plain(seed)
    curve, noise = first.curve, first.noise
    if others:
        curve = np.concatenate([other.curve - curve for other in others])
        noise = np.hstack([other.noise - noise for other in others])
    x = np.resize(GRID, len(curve))
    shapes = design.asked["tests"]
    return rejected + [p_value(s, x, curve - x * (s == "identity"), noise) <= 0.05 for s in shapes]


def places(design, seed):
    """Coverage and length by each method, then by the plain one. An open end is the region's."""
    value, fine = design.asked.get("crosses"), np.linspace(*REGION, 19_001)

    def place(x, curves):
        if value is None:
            return x[curves.argmax(axis=-1)]
        return np.interp(np.mean(curves < value, axis=-1), [0, 1], REGION)

    truth, scores = place(fine, design.truths(fine)[0]), []
    for method in METHODS:
        found = design.ours(seed, method=method).found
        ends = np.array([[each.x_lower, each.x_upper] for each in found] or [[None] * 2], float)
        lower, upper = np.where(np.isnan(ends), REGION, ends).T
        scores += [bool(found) and held(lower, upper, truth).any(), upper.max() - lower.min()]
    lower, upper = np.quantile(place(GRID, design.plain(seed)[0].draws), [0.025, 0.975])
    return *scores, held(lower, upper, truth), upper - lower


def timings(design, seed):
    """Processor time of the band, and of the band with every question that one curve can take."""
    shapes = [*ALL_SIX.split(), "equal" if design.effects else "identity"]
    every, times = {"tests": shapes, "find": ["peak", "trough"], "crosses": 0.5}, []
    columns = design.columns(seed)
    # The first call is not counted.
    for asked in (every, {}, every):
        start = time.process_time()
        band(**columns, seed=seed, outcome=design.outcome, **design.asked, **asked)
        times.append(1000 * (time.process_time() - start))
    return times[1:]


TIMES = [
    *(Design(f"{n:,} rows", wave, n=n) for n in (400, 5_000, 200_000)),
    *(Design(f"2,000 rows, {k}", wave, k, 2_000) for k in ("clusters", "series", "binary")),
    Design("2,000 rows, adaptive", wave, n=2_000, asked={"method": "adaptive"}),
    Design("four groups", wave, n=300, effects=THREE),
]
BY_METHOD = [f"{who}: {what}" for who in (*METHODS, "plain") for what in ("coverage", "width")]
TABLES = {
    "groups": (groups, GROUPS, ["held at once", "width", "plain: held", "plain: width"]),
    "reference": (references, REFERENCES, BY_METHOD),
    "size": (partial(rejections, with_plain=False), SIZES, ["rejected, for each shape"]),
    "power": (partial(rejections, with_plain=True), POWERS, ["rejected: ours, then plain"]),
    "peak": (places, PEAKS, BY_METHOD),
    "crossing": (places, CROSSINGS, BY_METHOD),
    "time": (timings, TIMES, ["band, ms", "with all questions, ms"]),
}


def mean_scores(job):
    table, index, samples = job
    score, designs, _ = TABLES[table]
    return np.mean([score(designs[index], seed) for seed in range(samples)], axis=0)


def main():
    given = arguments(__doc__.splitlines()[0], samples=200)
    for table, (_, designs, columns) in TABLES.items():
        chosen = [k for k, each in enumerate(designs) if given.only in f"{table}: {each.name}"]
        if chosen:
            print_header(table, *columns)
        jobs = [(table, index, given.samples) for index in chosen]
        for index, means in zip(
            chosen, in_parallel(mean_scores, jobs, given.processes), strict=True
        ):
            cells, name = [f"{mean:.3f}" for mean in means], designs[index].name
            if shapes := designs[index].asked.get("tests"):
                name, cells = f"{name} ({', '.join(shapes)})", [" ".join(cells)]
            print_row(name, *cells)


if __name__ == "__main__":
    main()
