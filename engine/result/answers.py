"""What the caller is told of tests and features."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.dates import SECONDS_A_DAY
from engine.data.points import Points
from engine.diagnostics.points import about_no_crossing
from engine.inference.curves import Bands
from engine.inference.questions import Answers
from engine.inference.trace import Located
from engine.models.groups import quoted
from engine.options import BandOptions
from engine.result.band import Feature, ShapeTest
from engine.result.statements import statement
from engine.result.terms import listed
from engine.sample import Label

# Whole numbers that all lie between these are taken for years.
_FIRST_YEAR, _LAST_YEAR = 1500, 2200
_DAYS_A_YEAR = 365.2425


def answer_fields(
    answers: Answers, bands: Bands, points: Points, x: Floats, settings: BandOptions
) -> dict[str, Any]:
    """The result's fields `tests` and `found`. `x` is that of the rows."""
    fields: dict[str, Any] = {}
    if answers.p_values:
        fields["tests"] = [
            ShapeTest(
                name=name, p_value=p, statement=statement(name, p, settings, len(bands.differences))
            )
            for name, p in answers.p_values.items()
        ]
    if answers.found:
        calendar = _Calendar(points, x)
        fields["found"] = [
            _feature(located, drawn.curve.group.label, calendar)
            for drawn, found in zip(bands.main, answers.found, strict=True)
            for located in found
        ]
    return fields


def missed_crossings(
    answers: Answers, bands: Bands, points: Points, value: float | None
) -> Iterator[BandWarning]:
    if value is None:
        return
    for drawn, found, reached in zip(bands.main, answers.found, answers.reached, strict=True):
        if len(reached) and not any(located.name == "crossing" for located in found):
            label = drawn.curve.group.label
            whose = "" if label is None else f" for group {quoted(label)}"
            yield about_no_crossing(points, value, reached, whose)


class _Calendar:
    """Writes a place no more finely than the rows' own dates: to the year, the day or the second.
    The ends of an interval are rounded outwards."""

    def __init__(self, points: Points, x: Floats) -> None:
        self._points, self._steps, self._yearly = points, 0.0, False
        whole = bool((x == np.rint(x)).all())
        if points.axis == "number":
            self._steps = float(whole and x.min() >= _FIRST_YEAR and x.max() <= _LAST_YEAR)
        else:
            self._steps = 1.0 if whole else SECONDS_A_DAY * float(np.ptp(x) > 1 / 24)
            days = np.unique(x).astype("datetime64[D]") if whole else None
            self._yearly = days is not None and bool((days == days.astype("datetime64[Y]")).all())

    def written(self, located: Located) -> list[float | str | None]:
        """The place, and the two ends of its interval."""
        places = np.array([located.x, located.x_lower, located.x_upper])
        closed = np.isfinite(places)
        if self._yearly:
            years = self._rounded(np.nan_to_num(places) / _DAYS_A_YEAR).astype("datetime64[Y]")
            places = years.astype("datetime64[D]").astype(float)
        elif self._steps:
            places = self._rounded(places * self._steps) / self._steps
        texts = iter(self._points.written(places[closed, None]))
        return [next(texts) if is_closed else None for is_closed in closed]

    @staticmethod
    def _rounded(places: Floats) -> Floats:
        nearest = np.rint(places[0])
        # The last moment before a break belongs to the step before it.
        nearest -= places[0] == np.nextafter(nearest, -np.inf)
        return np.array([nearest, np.floor(places[1]), np.ceil(places[2])])


def _feature(located: Located, label: Label | None, calendar: _Calendar) -> Feature:
    x, x_lower, x_upper = calendar.written(located)
    assert x is not None
    estimate, lower, upper = listed(located.band)
    return Feature(
        name=located.name,
        label=label,
        x=x,
        x_lower=x_lower,
        x_upper=x_upper,
        estimate=estimate,
        lower=lower,
        upper=upper,
    )
