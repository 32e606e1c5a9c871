"""Clean rows in one canonical order and in working units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices, Mask
from engine.base.warning import BandWarning
from engine.data.ordering import canonical_order
from engine.errors import DataError
from engine.sample import Sample

MIN_ROWS = 10
# Lighter rows than this, against the heaviest, are lost to rounding in every sum.
_NEGLIGIBLE_WEIGHT = 1e-15


@dataclass(frozen=True)
class Units:
    """working = given / scale - centre. The scale is a power of two, so it loses nothing."""

    scale: Floats
    centre: Floats

    def inward(self, given: Floats) -> Floats:
        return given / self.scale - self.centre


@dataclass(frozen=True)
class Rows:
    """x is (n, covariates), sorted; y is (n,), empty for a density; weights average one."""

    x: Floats
    y: Floats
    weights: Floats | None
    x_units: Units
    y_units: Units
    given_x: Floats
    dropped: int

    @property
    def n(self) -> int:
        return int(self.x.shape[0])

    @property
    def covariates(self) -> int:
        return int(self.x.shape[1])

    @cached_property
    def steps(self) -> Floats:
        """The (n - 1,) spacings along the first covariate."""
        return np.diff(self.x[:, 0])

    @cached_property
    def tied(self) -> bool:
        return not self.steps.all()


def clean_rows(sample: Sample, warnings: list[BandWarning]) -> Rows:
    """Drop what is missing, sort, centre and scale. The order of the input leaves no trace."""
    x, y, weights = sample.x, sample.y, sample.weights
    missing = _missing(sample)
    keep = ~missing
    if weights is not None and keep.any():
        keep &= weights > _NEGLIGIBLE_WEIGHT * weights[keep].max()
    n = int(np.count_nonzero(keep))
    if n < MIN_ROWS:
        lost = f", after {sample.rows - n} were dropped" if n < sample.rows else ""
        raise DataError(
            "too_few_rows", f"A band needs at least {MIN_ROWS} rows, and there are {n}{lost}."
        )
    if count := np.count_nonzero(missing):
        message = (
            f"{count} of {sample.rows} rows had a missing value and were dropped. "
            "Check that they are not missing for a reason that depends on their values."
        )
        warnings.append(BandWarning(code="rows_dropped", message=message))
    if n < sample.rows:
        x, y, weights = x[keep], _take(y, keep), _take(weights, keep)
    if weights is not None and weights.min() == weights.max():
        weights = None

    order = canonical_order([*x.T, *(column for column in (y, weights) if column is not None)])
    x, y, weights = x.take(order, axis=0), _take(y, order), _take(weights, order)
    if weights is not None:
        weights = weights / weights.max()
        weights /= weights.mean()
    x_units = _units(x)
    y_units = _units(np.zeros(1) if y is None else y)
    y = np.empty(0) if y is None else y_units.inward(y)
    return Rows(x_units.inward(x), y, weights, x_units, y_units, x, sample.rows - n)


def _missing(sample: Sample) -> Mask:
    missing: Mask = np.isnan(sample.x[:, 0])
    for column in (*sample.x.T[1:], sample.y, sample.weights):
        if column is not None:
            missing |= np.isnan(column)
    return missing


def _take(column: Floats | None, which: Indices | Mask) -> Floats | None:
    return None if column is None else column[which]


def _units(values: Floats) -> Units:
    largest = np.maximum(values.max(axis=0), -values.min(axis=0))
    scale = np.ldexp(0.5, np.frexp(largest)[1])
    # A middle value of the data: exact to subtract, and blind to outliers.
    probes = np.sort(values[:: len(values) // 101 + 1], axis=0)
    return Units(scale, probes[len(probes) // 2] / scale)
