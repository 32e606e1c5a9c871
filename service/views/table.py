"""A band as CSV."""

import csv
import io
import re
from collections.abc import Iterable

from engine.result.band import Band

_VALUES = ("estimate", "lower", "upper", "standard_error")
# A spreadsheet runs a cell that starts like this, unless it is a plain number.
_FORMULA = re.compile(r"\s*[-+=@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")


def band_csv(band: Band, group: str | None = None, *, header: bool = True) -> str:
    """One row a point, in full precision. A null is an empty cell."""
    covariates = len(band.bandwidth)
    x_names = ["x"] if covariates == 1 else [f"x{axis + 1}" for axis in range(covariates)]
    label = [] if group is None else [_inert(group)]
    rows: list[Iterable[object]] = []
    if header:
        rows.append([*(["group"] if label else []), *x_names, *_VALUES, "at_risk"])
    for index, x in enumerate(band.x):
        values = (getattr(band, name)[index] for name in _VALUES)
        at_risk = "true" if band.at_risk[index] else "false"
        rows.append([*label, *(x if isinstance(x, list) else [x]), *values, at_risk])
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(rows)
    return output.getvalue()


def _inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
