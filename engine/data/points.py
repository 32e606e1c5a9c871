"""The region, its grid, and the points at which a band is reported."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.data.dates import Axis, format_days, parse_days
from engine.data.reach import Footprint

_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class Points:
    """In the caller's units: `region` is (covariates, 2); the others are (count, covariates)."""

    region: Floats
    grid: Floats
    at: Floats | None
    axis: Axis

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
        # Halves, so that the length of the widest region does not overflow.
        lines = [2 * np.linspace(low / 2, high / 2, self.grid_size) for low, high in region]
        if footprint.rows.x_units.log:
            lines = [np.geomspace(low, high, self.grid_size) for low, high in region]
        if self.axis != "number" and (lines[0][1] - lines[0][0]) * _SECONDS_A_DAY > 60:
            # Whole seconds, where the rounding of days would show as stray microseconds.
            lines[0][1:-1] = np.round(lines[0][1:-1] * _SECONDS_A_DAY) / _SECONDS_A_DAY
        grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))
        return Points(region, grid, self.at, self.axis)
