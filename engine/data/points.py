"""The region, its grid, and the points at which a band is reported."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.data.dates import format_days, parse_days
from engine.data.design import Design
from engine.data.reach import supported_rows
from engine.data.rows import Rows
from engine.options import BandOptions
from engine.request.pairings import at_rows, region_pairs
from engine.sample import Sample

_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class Points:
    """In the caller's units: `region` is (covariates, 2); the others are (count, covariates)."""

    region: Floats
    grid: Floats
    at: Floats | None


def choose_points(
    sample: Sample, rows: Rows, design: Design, spread: Floats, options: BandOptions
) -> Points:
    if options.region is None:
        region = _supported_region(sample, rows, design, spread, options)
    else:
        region = np.array(region_pairs(options.region, sample))
    assert options.grid_size is not None
    # Halves, so that the length of the widest region does not overflow.
    lines = [2 * np.linspace(low / 2, high / 2, options.grid_size) for low, high in region]
    if sample.axis != "number" and (lines[0][1] - lines[0][0]) * _SECONDS_A_DAY > 60:
        # Whole seconds, where the rounding of days would show as stray microseconds.
        lines[0][1:-1] = np.round(lines[0][1:-1] * _SECONDS_A_DAY) / _SECONDS_A_DAY
    grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))
    return Points(
        region, grid, None if options.at is None else np.array(at_rows(options.at, sample))
    )


def _supported_region(
    sample: Sample, rows: Rows, design: Design, spread: Floats, options: BandOptions
) -> Floats:
    """From the first to the last row that is no stray, or to a density's bound if that is near."""
    ends = supported_rows(design, spread, options.degree or 0)
    region = np.array(
        [
            (np.sort(rows.given_x[:, axis]) if axis else rows.given_x[:, 0])[list(ranks)]
            for axis, ranks in enumerate(ends)
        ]
    )
    length = region[0, 1] - region[0, 0]
    for end, bound in enumerate(options.support or ()):
        if bound is not None and abs(bound - region[0, end]) <= length / 2:
            region[0, end] = bound
    if sample.axis != "number":
        # The settings will hold these as text, and must give this very grid again.
        region[0] = [parse_days(text)[0] for text in format_days(region[0], sample.axis)]
    return region
