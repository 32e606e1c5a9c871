"""A band as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from engine.result.band import Band, Values

# What it is, whose it is, and its estimate and two limits.
_Curve = tuple[str, str | float | None, Values | None, Values | None, Values | None]

_VALUES = ("estimate", "lower", "upper", "standard_error")
# The long form repeats a label in each row.
_LONGEST_LABEL = 1_000
# A spreadsheet runs a cell that starts like this, unless it is a plain number.
_FORMULA = re.compile(r"\s*[-+=@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")


def band_csv(band: Band, group: str | None = None, *, header: bool = True) -> str:
    """One row a point, in full precision. A null is an empty cell."""
    rows = (
        [*x, *values, "true" if at_risk else "false"]
        for x, at_risk, *values in zip(
            _points(band), band.at_risk, *(getattr(band, name) for name in _VALUES), strict=True
        )
    )
    return _csv([*_x_names(band), *_VALUES, "at_risk"] if header else None, rows, group)


def long_csv(band: Band, group: str | None = None, *, header: bool = True) -> str:
    """One row for each point of each curve. A season's points have a phase, and no x."""
    names = ["curve", "label", *_x_names(band), "phase", "estimate", "lower", "upper"]
    return _csv(names if header else None, _long_rows(band), group)


def _long_rows(band: Band) -> Iterator[list[object]]:
    points = _points(band)
    for curve, label, *arrays in _curves(band):
        values = (array or [None] * len(points) for array in arrays)
        shown = _inert(label[:_LONGEST_LABEL]) if isinstance(label, str) else label
        for x, *row in zip(points, *values, strict=True):
            yield [curve, shown, *x, None, *row]
    no_x = [None] * len(band.bandwidth)
    for season in band.seasons or ():
        for phase in zip(season.x, season.estimate, season.lower, season.upper, strict=True):
            yield ["season", season.period, *no_x, *phase]


def _curves(band: Band) -> Iterator[_Curve]:
    """Those at the band's own points."""
    contrast = band.settings.contrast
    if not band.groups:
        yield "band", None, band.estimate, band.lower, band.upper
    elif not band.differences:
        yield contrast, band.groups[1].label, band.estimate, band.lower, band.upper
    for one in band.differences or ():
        yield contrast, one.label, one.estimate, one.lower, one.upper
    for own in band.groups or ():
        yield "group", own.label, own.estimate, own.lower, own.upper
    crude = [(None, band.unadjusted), *((own.label, own.unadjusted) for own in band.groups or ())]
    yield from (("unadjusted", label, curve, None, None) for label, curve in crude if curve)
    for centile in band.quantiles or ():
        yield "quantile", centile.quantile, centile.estimate, centile.lower, centile.upper
    if band.prediction:
        yield "prediction", None, None, band.prediction.lower, band.prediction.upper


def _x_names(band: Band) -> list[str]:
    covariates = len(band.bandwidth)
    return ["x"] if covariates == 1 else [f"x{axis + 1}" for axis in range(covariates)]


def _points(band: Band) -> list[Sequence[object]]:
    return [x if isinstance(x, list) else [x] for x in band.x]


def _csv(names: list[str] | None, rows: Iterable[list[object]], group: str | None) -> str:
    label = [] if group is None else [_inert(group)]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    if names:
        writer.writerow(["group"] * len(label) + names)
    writer.writerows([*label, *row] for row in rows)
    return output.getvalue()


def _inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
