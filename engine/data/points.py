"""The region, its grid, and the points at which a band is reported."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.data.dates import SECONDS_A_DAY, Axis, format_days, parse_days
from engine.data.reach import Footprint

# A grid keeps to islands of rows if they fill under this share of the region, and an even one would
# have steps of over this many kernel standard deviations.
_MOSTLY_EMPTY, _COARSE = 0.25, 2.0
_LEAST_PER_ISLAND = 5
# The least share of the rows on the second largest; and in kernel standard deviations, how far
# beyond an island no fit reaches.
_SECOND_ISLAND, _BEYOND = 0.02, 4.0


@dataclass(frozen=True)
class Points:
    """In the caller's units: `region` is (covariates, 2); the others are (count, covariates)."""

    region: Floats
    grid: Floats
    at: Floats | None
    axis: Axis
    islands: Floats | None = None  # (count, 2) ends of the stretches that the grid keeps to

    def written(self, positions: Floats) -> Any:
        """(count, covariates) positions in the form that x came in."""
        if positions.shape[1] > 1:
            return positions.tolist()
        values = positions[:, 0].tolist()
        return values if self.axis == "number" else format_days(values, self.axis)


@dataclass(frozen=True)
class Layout:
    """The points that were asked for. Without a region, the rows decide it."""

    region: Floats | None
    grid_size: int
    at: Floats | None
    axis: Axis

    def points(self, footprint: Footprint) -> Points:
        region = self.region
        if region is None:
            region = footprint.region()
            if self.axis != "number":
                # The settings will hold these as text, and must give this very grid again.
                region[0] = [parse_days(text)[0] for text in format_days(region[0], self.axis)]
        transform = footprint.rows.x_units.transform
        lines = [transform.even_steps(low, high, self.grid_size) for low, high in region]
        if self.axis != "number" and (lines[0][1] - lines[0][0]) * SECONDS_A_DAY > 60:
            # Whole seconds, where the rounding of days would show as stray microseconds.
            lines[0][1:-1] = np.round(lines[0][1:-1] * SECONDS_A_DAY) / SECONDS_A_DAY
        grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))
        if len(lines) > 1 or (islands := _islands(footprint, lines[0])) is None:
            return Points(region, grid, self.at, self.axis)
        # A caller who names a region gets even steps across it, but it is calibrated on the rows.
        at = grid if self.at is None and self.region is not None else self.at
        return Points(region, _across(islands, self.grid_size, footprint), at, self.axis, islands)


def _islands(footprint: Footprint, line: Floats) -> Floats | None:
    """The stretches of rows, if they are so far apart that this even grid would step over them."""
    rows, unwrapped = footprint.rows, footprint.rows.x_units.unwrapped
    first, second, last = unwrapped(line[[0, 1, -1]])
    if second - first <= _COARSE * footprint.spread[0]:
        return None
    islands = footprint.islands(line[0], line[-1])
    if not 1 < len(islands) <= len(line) // (2 * _LEAST_PER_ISLAND):
        return None
    held = np.diff(rows.tally.before(np.searchsorted(rows.given_x[:, 0], islands))).ravel()
    # One stretch with a long thin tail is not two islands.
    if np.sort(held)[-2] < _SECOND_ISLAND * rows.tally.total:
        return None
    return islands if np.diff(unwrapped(islands)).sum() < _MOSTLY_EMPTY * (last - first) else None


def _across(islands: Floats, size: int, footprint: Footprint) -> Floats:
    """Even steps on each island, and a point just beyond each end, where a drawn curve breaks or a
    density falls to zero."""
    units = footprint.rows.x_units
    ends, beyond = units.transform.forward(islands), _BEYOND * footprint.spread[0] * units.scale[0]
    spare = size - len(ends) * (_LEAST_PER_ISLAND + 2) + 2
    cuts = np.rint(np.cumsum(np.diff(ends)) / np.diff(ends).sum() * spare).astype(int)
    lines = [
        np.concatenate([[low - beyond], np.linspace(low, high, count), [high + beyond]])
        for (low, high), count in zip(
            ends, _LEAST_PER_ISLAND + np.diff(cuts, prepend=0), strict=True
        )
    ]
    line = np.concatenate(lines)[1:-1, None]
    return units.transform.inverse(line)
