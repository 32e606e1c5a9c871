"""Running the engine over many simulated samples, and scoring the limits against the truth."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from engine.compute import compute_band
from engine.options import BandOptions
from engine.sample import COLUMNS, Sample

# The options of each of our bands that the tables score.
OURS = {
    "calibrated": {},
    "adaptive": {"method": "adaptive"},
    "simultaneous": {"scope": "simultaneous"},
}
METHODS = ("calibrated", "adaptive")


def request(x, y=None, weights=None, **options):
    columns = {name: np.asarray(options.pop(name), float) for name in COLUMNS if name in options}
    adjust = options.pop("adjust", None)
    sample = Sample(np.reshape(x, (len(x), -1)), y, weights, **columns, adjust=adjust)
    kind = "density" if y is None else "regression"
    return sample, BandOptions(kind=kind, **options)


def band(*columns, **options):
    return compute_band(*request(*columns, **options))


def limits(result):
    """(2, points), with NaN for null and an infinity on the open side of a one-sided band."""
    both = np.array([result.lower, result.upper], float)
    if result.settings.tails in ("lower", "upper"):
        open_side = int(result.settings.tails == "lower")
        both[open_side] = np.inf if open_side else -np.inf
    return both


@dataclass
class Score:
    """Of (samples, 2, points) limits for a 95% band. A null counts as a miss."""

    coverage: np.ndarray  # at each point
    whole: float  # the share of samples with every point covered
    width: float
    interval_score: float  # the width, plus 2 / 0.05 times the distance of a miss

    @classmethod
    def of(cls, both, truth):
        lower, upper = np.asarray(both).transpose(1, 0, 2)
        covered = (lower <= truth) & (truth <= upper)
        miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
        width = upper - lower
        return cls(
            covered.mean(axis=0),
            covered.all(axis=1).mean(),
            np.nanmean(width),
            np.nanmean(width + 40 * miss),
        )

    @property
    def mean(self):
        return self.coverage.mean()

    @property
    def worst(self):
        return self.coverage.min()


def arguments(description, samples):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--samples", type=int, default=samples, help="for each setting")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--only", default="", help="run the settings whose names hold this text")
    return parser.parse_args()


def in_parallel(function, items, processes):
    with ProcessPoolExecutor(processes, initializer=threadpool_limits, initargs=(1,)) as pool:
        yield from pool.map(function, items)


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print_row(*cells)
    print("|" + "---|" * len(cells))
