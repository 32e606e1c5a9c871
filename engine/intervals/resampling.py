"""The stream of first-level resamples, and quantiles over it in bounded memory."""

from collections.abc import Iterable, Iterator
from math import ceil

import numpy as np

from engine.base.arrays import Floats, chunks
from engine.base.progress import report
from engine.models.model import Model

# A product of fewer rows than the first wastes the processor; no array may outgrow the second.
_EFFICIENT_ROWS, _MOST_NUMBERS = 64, 1 << 22


def resamples(model: Model, count: int, seed: int) -> Iterator[tuple[slice, Floats]]:
    """The same resamples for the same seed, whatever the size of the chunks."""
    rng = np.random.default_rng(seed)
    size = max(model.resample_size, len(model.estimate))
    for part in chunks(count, size, at_least=max(min(_EFFICIENT_ROWS, _MOST_NUMBERS // size), 1)):
        report()
        yield part, model.resample(rng, part.stop - part.start)


def rank_of(level: float, count: int) -> int:
    """The least k such that k of `count` is at least the level."""
    return max(ceil(level * count - 1e-9), 1)


def upper_quantile(batches: Iterable[Floats], count: int, level: float) -> Floats:
    """The `level` quantile of each column over `count` rows in all, keeping only the upper tail."""
    keep = count - rank_of(level, count) + 1
    held: list[Floats] = []
    rows = 0

    def tail() -> Floats:
        columns = np.concatenate([batch.T for batch in held], axis=1)
        columns.partition(-keep, axis=1)
        return columns[:, -keep:].T

    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= 2 * keep and rows * batch.shape[1] > _MOST_NUMBERS:
            held, rows = [tail().copy()], keep
    return np.asarray(tail()[0])
