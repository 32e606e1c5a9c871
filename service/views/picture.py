"""What a plot shows: a band, its data and their names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.base.arrays import Floats, Indices, Mask
from engine.data.dates import parse_days
from engine.result.band import Band
from engine.sample import Sample

ImageFormat = Literal["png", "svg"]
# In CSS pixels: about the width of a page of a report.
DEFAULT_WIDTH = 800

# More dots than this show nothing new, and make an SVG heavy.
_MOST_DOTS = 3_000
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Picture:
    band: Band
    sample: Sample
    x_names: Sequence[str] = ()
    y_name: str | None = None
    title: str | None = None
    compared: Band | None = None  # a second band, drawn in outline

    def x_label(self, axis: int = 0) -> str:
        if self.x_names:
            return printable(self.x_names[axis])
        return "x" if self.sample.covariates == 1 else f"x{axis + 1}"

    def y_label(self) -> str:
        return printable(self.y_name or "y")

    def estimate_label(self) -> str:
        if self.band.settings.kind == "density":
            return "Density"
        return ("", "Slope of ", "Curvature of ")[self.band.settings.derivative] + self.y_label()

    def used_rows(self) -> Indices:
        """The rows that the band rests on."""
        sample = self.sample
        used = ~np.isnan(sample.x).any(axis=1)
        if sample.y is not None:
            used &= ~np.isnan(sample.y)
        if sample.weights is not None:
            used &= sample.weights > 0
        return np.flatnonzero(used)


@dataclass(frozen=True)
class Values:
    """A band's lists as arrays: NaN for null, days for dates, x as (points, covariates)."""

    x: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    at_risk: Mask

    @classmethod
    def of(cls, band: Band) -> "Values":
        x = [parse_days(point)[0] if isinstance(point, str) else point for point in band.x]
        return cls(
            np.array(x, dtype=float).reshape(len(x), -1),
            np.array(band.estimate, dtype=float),
            np.array(band.lower, dtype=float),
            np.array(band.upper, dtype=float),
            np.array(band.at_risk, dtype=bool),
        )


def thinned(rows: Indices, most: int = _MOST_DOTS) -> Indices:
    """At random, since every k-th row could fall in step with a cycle; but always the same."""
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, most, replace=False))


def data_label(shown: int, total: int) -> str:
    return f"Data ({total:,} rows)" if shown == total else f"Data ({shown:,} of {total:,} shown)"


def level_label(band: Band) -> str:
    return f"{band.settings.level * 100:.10g}%"


def band_label(band: Band) -> str:
    settings = band.settings
    shape = {"lower": "lower limit", "upper": "upper limit"}.get(settings.tails, "band")
    method = settings.method.replace("_", "-")
    return f"{level_label(band)} {settings.scope} {shape} ({method})"


def printable(text: str) -> str:
    """A user's text on one line of bounded length. Control characters would break an SVG."""
    line = "".join(c if c.isprintable() else " " for c in text[: _LONGEST_NAME + 1])
    return line if len(line) <= _LONGEST_NAME else line[:_LONGEST_NAME] + "\N{HORIZONTAL ELLIPSIS}"
