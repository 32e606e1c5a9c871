"""Signs in the data that a band may mislead. Each becomes a warning with a stable code."""

from collections.abc import Iterator

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.design import FEW_VALUES, Design
from engine.data.rows import Rows
from engine.smoothing.bandwidth.density import has_atom
from engine.smoothing.polynomials import polynomial_basis

Findings = Iterator[BandWarning]

NO_NOISE = BandWarning(
    code="no_noise",
    message="y shows no noise about the curve, so the band has zero width. Check that y is "
    "measured, and not computed from x.",
)

_SMALL_SAMPLE = 30
# Relative to the range of y, the most that still counts as rounding.
_ROUNDING = 1e-11


def about_regression(rows: Rows, design: Design) -> Findings:
    yield from _about_size(rows)
    fewest = min(len(axis.distinct) for axis in design.axes)
    if fewest <= FEW_VALUES and fewest < rows.n:
        message = (
            f"x takes only {fewest} distinct values, so between them the band rests on smoothness "
            "alone. Use `at` to report it at the values themselves."
        )
        yield BandWarning(code="few_distinct_x", message=message)


def about_density(rows: Rows, design: Design) -> Findings:
    yield from _about_size(rows)
    fewest = min(len(axis.distinct) for axis in design.axes)
    if fewest <= min(rows.n / 4, 2.5 * FEW_VALUES) or any(map(has_atom, design.axes)):
        message = (
            "The data look discrete: many rows share a value, and such data have no density. "
            "Count the repeated values apart, or give a bandwidth wider than their spacing."
        )
        yield BandWarning(code="discrete_data", message=message)


def _about_size(rows: Rows) -> Findings:
    if rows.n < _SMALL_SAMPLE:
        message = f"With only {rows.n} rows the level is a rough guide. Send more rows if you can."
        yield BandWarning(code="small_sample", message=message)


def is_polynomial(rows: Rows, design: Design, degree: int) -> bool:
    """Whether y is a polynomial that the smoother reproduces, to within rounding."""
    degree = 0 if rows.period else degree

    def fits(x: Floats, y: Floats) -> bool:
        low, high = x.min(axis=0), x.max(axis=0)
        basis = polynomial_basis(
            (2 * x - low - high) / np.where(high > low, high - low, 1), degree
        ).T
        misfit = np.abs(y - basis @ np.linalg.lstsq(basis, y)[0]).max()
        # In working units x and y are below two, so each was rounded by up to eps.
        rounding = 4 * np.finfo(float).eps
        return bool(misfit <= rounding + np.ptp(y) * (_ROUNDING + rounding / design.extent.min()))

    # A few rows settle it for all noisy data.
    step = rows.n // 200 + 1
    return fits(rows.x[::step], rows.y[::step]) and fits(rows.x, rows.y)
