"""What a band says beyond its rows of CSV, for standard error."""

from engine.options import BandOptions
from engine.result.band import Band

# The choices of `auto` that change what a band means, and the flag that undoes each.
_CHOICES = {
    ("dependence", "serial"): "The rows were taken for a series, and the band allows for their "
    "dependence. --dependence independent overrides this.",
    ("dependence", "clustered"): "The band allows for dependence within each cluster.",
    ("outcome", "binary"): "y was taken for a binary outcome, so the curve is a probability. "
    "--outcome continuous overrides this.",
    ("outcome", "count"): "y was taken for a count, so the band cannot go below zero.",
}


def findings(band: Band, asked: BandOptions) -> list[str]:
    lines = [
        line
        for (option, choice), line in _CHOICES.items()
        if getattr(asked, option) == "auto" and getattr(band.settings, option) == choice
    ]
    return [*lines, *_difference(band), *_nonzero(band)]


def _difference(band: Band) -> list[str]:
    baseline = band.settings.baseline
    return (
        [] if baseline is None else [f"The curve of {baseline!r} was subtracted from the other's."]
    )


def _nonzero(band: Band) -> list[str]:
    if band.nonzero is None:
        return []
    stretches = [
        f"{'above' if one.sign > 0 else 'below'} zero from {_short(one.low)} to {_short(one.high)}"
        for one in band.nonzero
    ]
    return [
        f"The band is {'; '.join(stretches)}." if stretches else "The band excludes zero nowhere."
    ]


def _short(x: float | str) -> str:
    return x if isinstance(x, str) else f"{x:.6g}"
