"""How the rows are spread over x, whatever the bandwidth."""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.spatial import KDTree

from engine.base.arrays import Floats, Indices
from engine.data.rows import Rows
from engine.errors import DataError

# With no more values than this, x is a set of levels, and every step between them is bridged.
FEW_VALUES = 20
# A fit bridges a spacing of up to this many kernel standard deviations.
BRIDGE = 5.0
# Rows further out than this many interquartile ranges have no say in the bandwidth.
_FENCE = 4.0
# Beyond this ratio of whole range to core, float64 cannot hold both in one frame.
_WIDEST_RANGE = 1e13
# A spacing is a gap at any bandwidth if it is this many floors, and this share of the extent.
_GAP_FLOORS, _GAP_SHARE = 10.0, 0.05
# The floor leaves enough neighbours for a fit over this share of the core's length.
_WELL_FILLED = 0.9
# Chance alone makes a design up to this uneven; and the most that unevenness may multiply a floor.
_EVEN, _MOST_COMFORT = 4.0, 1.5
_PROBES = 512


@dataclass(frozen=True)
class Axis:
    """One covariate. Its core, from low to high, leaves out far outliers."""

    values: Floats  # every row, sorted
    distinct: Floats
    low: float
    high: float
    floor: float  # the least kernel standard deviation that a rule may choose
    comfort: float  # a larger one, at which the thin parts of an uneven design stop swinging
    gap: float  # a longer spacing is never bridged
    longest_step: float  # in the core
    seam: float  # the spacing from the last row round to the first; infinite without a period

    @property
    def extent(self) -> float:
        return self.high - self.low


@dataclass(frozen=True)
class Design:
    """The axes, and as (covariates,) arrays their cores and the floor on a chosen bandwidth."""

    axes: list[Axis]
    low: Floats
    high: Floats
    floor: Floats

    @property
    def extent(self) -> Floats:
        return self.high - self.low


def survey(rows: Rows, degree: int) -> Design:
    """Describe the design for a local polynomial of this degree; 0 suits a density."""
    axes = [_survey_axis(rows, index, degree) for index in range(rows.covariates)]
    low, high = np.array([[axis.low, axis.high] for axis in axes]).T
    floor = np.array([axis.floor for axis in axes])
    if rows.covariates > 1:
        extent = high - low
        floor = np.maximum(floor, extent * _joint_floor(rows.x / extent, degree))
    return Design(axes, low, high, floor)


def _survey_axis(rows: Rows, index: int, degree: int) -> Axis:
    values = np.sort(rows.x[:, index]) if index else rows.x[:, 0]
    steps = np.diff(values) if index else rows.steps
    distinct = values
    if index or rows.tied:
        distinct, steps = values[np.append(True, steps > 0)], steps[steps > 0]
    name = "x" if rows.covariates == 1 else f"covariate {index + 1} of x"
    if len(distinct) < degree + 2:
        name += ", wrapped round its period," if rows.period else ""
        found = (
            "only one distinct value" if len(distinct) == 1 else f"{len(distinct)} distinct values"
        )
        raise DataError(
            "too_few_distinct_x", f"{name} takes {found}; this band needs at least {degree + 2}."
        )

    quarter = len(distinct) // 4
    lower, upper = distinct[quarter], distinct[-1 - quarter]
    fence = _FENCE * (upper - lower)
    first = int(np.searchsorted(distinct, lower - fence))
    last = int(np.searchsorted(distinct, upper + fence, side="right")) - 1
    extent = float(distinct[last] - distinct[first])
    if distinct[-1] - distinct[0] > _WIDEST_RANGE * extent:
        raise DataError(
            "x_range_too_wide",
            f"{name} has values over {_WIDEST_RANGE:.0e} times further out than the spread of "
            "the rest. Remove them, or take logarithms.",
        )

    steps = steps[first:last]
    longest = float(steps.max())
    trim = len(distinct) // 100
    floor, _ = _floor(
        values, distinct, max(first, trim), min(last, len(distinct) - 1 - trim), degree
    )
    untrimmed, unevenness = _floor(values, distinct, first, last, degree)
    seam = rows.period - float(values[-1] - values[0]) if rows.period else np.inf
    if len(distinct) <= FEW_VALUES:
        gap = 2 * longest
        floor = max(floor, 0.4 * (max(longest, seam) if seam <= gap else longest))
    else:
        # Chance leaves holes in an even design; a chosen bandwidth must bridge those.
        chance = _GAP_FLOORS * floor
        hole = longest if longest <= chance else steps.max(where=steps <= chance, initial=0.0)
        hole = max(hole, seam) if seam <= chance else hole
        floor, gap = max(floor, 1.01 * hole / BRIDGE), max(chance, _GAP_SHARE * extent)
    comfort = max(floor, untrimmed * min(unevenness / _EVEN, _MOST_COMFORT))
    low, high = distinct[first], distinct[last]
    return Axis(values, distinct, low, high, floor, comfort, gap, longest, seam)


def _floor(
    values: Floats, distinct: Floats, first: int, last: int, degree: int
) -> tuple[float, float]:
    """The kernel spread that gives most of the range enough rows, and enough distinct ones; and
    how many times that is what the median row needs."""
    probes = np.arange(first, last + 1, (last - first) // _PROBES + 1)
    rows = _neighbour_distance(values, np.searchsorted(values, distinct[probes]), degree + 2)
    levels = _neighbour_distance(distinct, probes, max(degree, 1))
    need = np.sort(np.maximum(0.5 * rows, 0.6 * levels))
    # A row stands for a length of the range in proportion to its distance from its neighbours.
    length = np.cumsum(np.minimum(need, distinct[last] - distinct[first]))
    floor = float(need[np.searchsorted(length, _WELL_FILLED * length[-1])])
    return floor, floor / need[len(need) // 2]


def _neighbour_distance(values: Floats, at: Indices, k: int) -> Floats:
    """The distance from values[at] to the k-th nearest other entry of the sorted values."""
    starts = np.clip(at[:, None] - np.arange(k + 1), 0, max(len(values) - 1 - k, 0))
    ends = np.minimum(starts + k, len(values) - 1)
    here = values[at, None]
    return np.asarray(np.maximum(here - values[starts], values[ends] - here).min(axis=1))


def _joint_floor(x: Floats, degree: int) -> float:
    """Half the distance within which most rows have more neighbours than the fit has terms."""
    n, covariates = x.shape
    subset = x[:: n // (20 * _PROBES) + 1]
    k = min(comb(degree + covariates, covariates) + 3, len(subset))
    distances, _ = KDTree(subset).query(subset[:: len(subset) // _PROBES + 1], k=[k])
    return float(np.quantile(distances, _WELL_FILLED) / 2 * (len(subset) / n) ** (1 / covariates))
