"""Simulated regressions on [-1, 1]: the paper's, a wider set for tuning, and a held-out set."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

REGION = [-0.9, 0.9]


def generator(name, index):
    """For sample number `index`, the same on every run. Renaming a design changes its samples."""
    return np.random.default_rng([zlib.crc32(name.encode()), index])


def bump(x, centre, width):
    return np.exp(-(((x - centre) / width) ** 2) / 2)


CURVES = {
    "g1": lambda x: x + 5 * bump(x, 0, 0.1) / np.sqrt(2 * np.pi),
    "g2": lambda x: np.sin(1.5 * np.pi * x) / (1 + 18 * x**2 * (np.sign(x) + 1)),
    "g3": lambda x: np.sin(0.5 * np.pi * x) / (1 + 2 * x**2 * (np.sign(x) + 1)),
    # For tuning.
    "flat": lambda x: 0 * x,
    "parabola": lambda x: 2 * x**2,
    "exponential": lambda x: np.exp(1.5 * x),
    "wave": lambda x: np.sin(np.pi * x),
    "ripples": lambda x: np.sin(3 * np.pi * x),
    "two bumps": lambda x: 1.5 * bump(x, -0.4, 0.25) + 2 * bump(x, 0.5, 0.08),
    "dip": lambda x: np.sin(2 * x) - 1.5 * bump(x, 0.3, 0.07),
    "ramp": lambda x: np.tanh(10 * (x + 0.2)),
    "kink": lambda x: 2 * np.abs(x - 0.1),
    "doppler": lambda x: np.sin(2.1 * np.pi / (0.5 * (x + 1) + 0.35)),
    "sinc": lambda x: 2 * np.sinc(4 * x),
    # Held out.
    "line": lambda x: 1 - 2 * x,
    "cubic": lambda x: 3 * x**3 - 2 * x,
    "logarithm": lambda x: np.log(x + 1.15),
    "cosine": lambda x: np.cos(2 * np.pi * x + 1),
    "runge": lambda x: 2 / (1 + 50 * (x + 0.25) ** 2),
    "chirp": lambda x: np.sin(3 * (x + 1) ** 2),
    "damped": lambda x: 2 * np.exp(-1.5 * (x + 1)) * np.cos(7 * (x + 1)),
    "plateau": lambda x: 2 / (1 + (x / 0.45) ** 8),
    "three peaks": lambda x: bump(x, -0.6, 0.1) + 2 * bump(x, 0, 0.2) + 1.2 * bump(x, 0.6, 0.06),
    "hinge": lambda x: 3 * np.maximum(x + 0.3, 0),
}
DESIGNS = {
    "uniform": lambda rng, n: rng.uniform(-1, 1, n),
    "even": lambda rng, n: np.linspace(-1, 1, n),
    "humped": lambda rng, n: 2 * rng.beta(1.8, 1.8, n) - 1,
    "tilted": lambda rng, n: np.sqrt(rng.uniform(0.25, 6.25, n)) - 1.5,
    "hollow": lambda rng, n: 2 * rng.beta(0.6, 0.6, n) - 1,
}
# Each has mean zero and, but for the last two, variance one.
ERRORS = {
    "normal": lambda rng, x: rng.normal(size=len(x)),
    "skewed": lambda rng, x: rng.exponential(size=len(x)) - 1,
    "heavy": lambda rng, x: rng.standard_t(4, len(x)) / np.sqrt(2),
    "growing": lambda rng, x: (0.55 + 0.45 * x) * rng.normal(size=len(x)),
    "swelling": lambda rng, x: (0.5 + bump(x, 0, 0.4)) * rng.normal(size=len(x)),
}


@dataclass(frozen=True)
class Setting:
    n: int
    sigma: float
    curve: str
    design: str = "uniform"
    errors: str = "normal"

    @property
    def name(self):
        extras = [word for word in (self.design, self.errors) if word not in ("uniform", "normal")]
        return ", ".join([str(self.n), f"{self.sigma:g}", self.curve, *extras])

    @property
    def truth(self) -> Callable:
        return CURVES[self.curve]

    def draw(self, index):
        rng = generator(self.name, index)
        x = DESIGNS[self.design](rng, self.n)
        return x, self.truth(x) + self.sigma * ERRORS[self.errors](rng, x)


PAPER = [
    Setting(n, sigma, curve)
    for n, sigma in [(100, 1), (100, 0.5), (100, 0.2), (200, 1), (400, 1)]
    for curve in ("g1", "g2", "g3")
]
TUNING = [
    Setting(200, 1, "flat"),
    Setting(150, 0.5, "parabola", "humped"),
    Setting(300, 0.5, "exponential", errors="growing"),
    Setting(200, 0.5, "wave", errors="skewed"),
    Setting(1000, 0.5, "wave"),
    Setting(200, 0.5, "ripples"),
    Setting(500, 0.3, "ripples", "tilted", "heavy"),
    Setting(300, 0.5, "two bumps"),
    Setting(800, 0.5, "two bumps", "hollow", "growing"),
    Setting(300, 0.5, "dip", "even"),
    Setting(1000, 0.7, "dip", errors="heavy"),
    Setting(200, 0.4, "ramp"),
    Setting(500, 0.4, "ramp", "humped", "swelling"),
    Setting(300, 0.4, "kink"),
    Setting(400, 0.3, "doppler"),
    Setting(250, 0.5, "sinc", "tilted", "skewed"),
]
HELD_OUT = [
    Setting(150, 0.5, "line", errors="heavy"),
    Setting(200, 0.5, "cubic", "tilted"),
    Setting(300, 0.3, "logarithm", errors="skewed"),
    Setting(250, 0.6, "cosine", errors="growing"),
    Setting(300, 0.5, "runge", "humped"),
    Setting(300, 0.4, "chirp"),
    Setting(200, 0.3, "damped", "hollow"),
    Setting(400, 0.5, "plateau", errors="swelling"),
    Setting(500, 0.4, "three peaks", "even", "heavy"),
    Setting(200, 0.4, "hinge"),
]
