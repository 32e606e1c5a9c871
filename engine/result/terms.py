"""What the caller is told of the other terms: the adjustment, the seasons and the jumps."""

from typing import Any

import numpy as np

from engine.base.arrays import Floats, Mask
from engine.data.points import Points
from engine.inference.terms import Contrasting, jumps, season_band
from engine.models.interface import Fit
from engine.options import BandOptions
from engine.result.band import Adjustment, Jump, SeasonCurve, Values


def listed(values: Floats, usable: Mask | None = None) -> Values:
    """Null where the values are not usable, or not finite."""
    found: Values = values.tolist()
    for index in np.flatnonzero(~np.isfinite(values) | (False if usable is None else ~usable)):
        found[index] = None
    return found


def term_fields(
    fit: Fit, points: Points, settings: BandOptions, contrast: Contrasting
) -> dict[str, Any]:
    """The result's fields `adjustment`, `seasons` and `jumps`."""
    if (terms := fit.terms) is None:
        return {}
    fields: dict[str, Any] = {}
    if terms.fit.asked:
        fields["adjustment"] = [
            Adjustment(name=name, kind="categorical" if coded else "smooth", degrees_of_freedom=df)
            for name, (coded, df) in terms.fit.degrees_of_freedom().items()
        ]
    for season in terms.fit.seasons:
        band = season_band(terms, season, phases := season.term.reported_phases(), settings.level)
        curve = SeasonCurve(
            period=season.term.cycle,
            contrast=terms.fit.response.link.contrast,
            x=phases.tolist(),
            estimate=listed(band.estimate),
            lower=listed(band.lower),
            upper=listed(band.upper),
        )
        fields.setdefault("seasons", []).append(curve)
    if len(places := terms.fit.breaks.places):
        sizes = jumps(fit, places, contrast, settings.level)
        columns = (listed(each) for each in (sizes.estimate, sizes.lower, sizes.upper))
        fields["jumps"] = [
            Jump(x=x, estimate=estimate, lower=lower, upper=upper)
            for x, estimate, lower, upper in zip(
                points.written(places[:, None]), *columns, strict=True
            )
        ]
    return fields
