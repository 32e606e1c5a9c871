"""A band of one covariate on its axes: the curve, its limits, and the stretches to take note of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from engine.base.arrays import Floats, Mask
from engine.result.band import Stretch
from service.views import style
from service.views.picture import Picture, as_days, band_label, quantile_label
from service.views.scales import XAxis
from service.views.style import Look
from service.views.trace import Curve, Trace

# What a band wholly above zero says, and wholly below, by the derivative.
_SIGNS = (
    ("Above zero", "Below zero"),
    ("Rising", "Falling"),
    ("Bending upwards", "Bending downwards"),
)
_CONTRAST_SIGNS = ("Higher", "Lower")


def draw_band(axes: Axes, picture: Picture) -> None:
    trace = Trace.of(picture)
    label = band_label(picture.band) + ": for the curve" * bool(picture.band.prediction)
    draw_curve(axes, trace.curve(picture.band), style.PLAIN, _estimate_name(picture), label)
    draw_crude(axes, trace, picture.band.unadjusted, style.CRUDE)


def draw_curve(axes: Axes, curve: Curve, look: Look, name: str = "", label: str = "") -> None:
    """`name` is the estimate's in the legend, and `label` the band's."""
    x, known = curve.x, ~np.isnan(curve.estimate)
    joined = known & _beside(known) & curve.joined
    if joined.any():
        axes.plot(x, curve.estimate, look.dashes, c=look.line, lw=look.width, zorder=4, label=name)
        shade(axes, curve, look, label)
    if (alone := known & ~joined).any():
        dots, bars = ("", "") if joined.any() else (name, label)
        lower, upper = _to_the_edges(axes, curve)
        axes.plot(x[alone], curve.estimate[alone], "o", c=look.line, ms=4, zorder=4, label=dots)
        if look.opacity:
            axes.vlines(x[alone], lower[alone], upper[alone], look.fill, lw=3, zorder=3, label=bars)
    if label and not known.any():
        axes.plot([], [], linestyle="none", label=f"{label}: too few data")


def shade(axes: Axes, curve: Curve, look: Look, label: str) -> None:
    """Between the limits; and more palely to the edge, where one is open."""
    known, closed = ~np.isnan(curve.estimate), ~np.isnan(curve.upper - curve.lower)
    unbounded = known & ~closed
    open_label = f"{label}, open where data are few" if label and closed.any() else label
    for where, opacity, name in (
        (closed, look.opacity, label),
        (known & (unbounded | _beside(unbounded)), look.opacity / 2, open_label),
    ):
        if where.any() and opacity:
            lower, upper = _to_the_edges(axes, curve)
            fill = axes.fill_between(curve.x, lower, upper, where.tolist(), lw=0, label=name)
            fill.set(color=look.fill, alpha=opacity, zorder=2)
    for limit in (curve.lower, curve.upper) if look.edge else ():
        axes.plot(curve.x, limit, color=look.fill, linewidth=look.edge, zorder=3)


def _to_the_edges(axes: Axes, curve: Curve) -> tuple[Floats, Floats]:
    bottom, top = axes.get_ylim()
    return np.fmax(curve.lower, bottom), np.fmin(curve.upper, top)


def draw_crude(axes: Axes, trace: Trace, crude: list[float | None] | None, colour: str) -> None:
    if crude is not None:
        line, y = ":" if trace.joined else "x", trace.along(crude)
        axes.plot(trace.x, y, line, c=colour, lw=1.5, alpha=0.7, zorder=2.5, label="Not adjusted")


def draw_null(axes: Axes, picture: Picture) -> None:
    """The line of no change, thick where a simultaneous band excludes it."""
    names = _CONTRAST_SIGNS if picture.is_contrast else _SIGNS[picture.band.settings.derivative]
    draw_stretches(axes, picture, picture.band.nonzero, names)


def draw_stretches(
    axes: Axes,
    picture: Picture,
    stretches: Sequence[Stretch] | None = None,
    names: tuple[str, str] = _CONTRAST_SIGNS,
) -> None:
    """The line of no change, and the stretches on it. `names` say what a band above it means, and
    below it."""
    null, word = (1.0, "1") if picture.is_ratio else (0.0, "zero")
    axes.axhline(null, color=style.DATA, linewidth=0.8, zorder=3)
    if stretches == [] and len(picture.differences()) < 2:
        label = f"{word.capitalize()}: never outside the band"
        axes.plot([], [], color=style.DATA, linewidth=0.8, label=label)
    looks = zip((1, -1), names, (style.ABOVE_ZERO, style.BELOW_ZERO), strict=True)
    for sign, name, colour in looks:
        ends = [
            (as_days(s.low), as_days(s.high), np.nan) for s in stretches or () if s.sign == sign
        ]
        if ends:
            # The markers show a stretch of one point, and the sign without colour.
            axes.plot(
                np.ravel(ends),
                np.full(3 * len(ends), null),
                marker="^" if sign > 0 else "v",
                color=colour,
                linewidth=3.5,
                solid_capstyle="butt",
                zorder=6,
                label=f"{name}: the band excludes {word}",
            )


def _estimate_name(picture: Picture) -> str:
    settings = picture.band.settings
    start = "Adjusted" if picture.band.adjustment else "Estimated"
    if picture.is_contrast:
        return f"{start} {settings.contrast}"
    if settings.quantile is not None and not settings.derivative:
        return f"{start} {quantile_label(settings.quantile)} (quantile {settings.quantile:g})"
    if settings.season and not settings.derivative:
        return f"{start} trend"
    return "Adjusted estimate" if picture.band.adjustment else "Estimate"


def _beside(mask: Mask) -> Mask:
    padded = np.pad(mask, 1)
    return np.asarray(padded[:-2] | padded[2:])


def mark_at_risk(axes: Axes, picture: Picture) -> None:
    """Over the plot's full height, since a band can be too thin to show a colour."""
    trace = Trace.of(picture)
    x, at_risk = trace.x, trace.along(picture.values.at_risk.astype(float)) == 1
    if not at_risk.any():
        return
    if trace.joined:
        cells = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
        ends = cells[np.flatnonzero(np.diff(at_risk, prepend=False, append=False))].reshape(-1, 2)
    else:
        axis = XAxis(picture)
        half = np.ptp(axis.even(np.array(axes.get_xlim()))) / 200
        ends = axis.from_even(axis.even(x[at_risk])[:, None] + [-half, half])
    spans = [(start, end - start) for start, end in ends]
    across = axes.get_xaxis_transform()
    axes.broken_barh(spans, (0, 1), transform=across, fc=(style.AT_RISK, 0.11), lw=0, zorder=0.9)
    axes.broken_barh(
        spans,
        (0, 0.022),
        transform=across,
        facecolor=(style.AT_RISK, 0.25),
        edgecolor=style.AT_RISK,
        hatch=style.AT_RISK_HATCH,
        linewidth=0.6,
        zorder=5,
        label=style.AT_RISK_LABEL,
    )


def draw_outline(axes: Axes, picture: Picture) -> None:
    """The limits of the band that is laid over this one."""
    band = picture.compared or picture.band
    curve = Trace.of(replace(picture, band=band)).curve(band)
    line = "--" if curve.joined else "_"
    for limit, label in ((curve.lower, band_label(band)), (curve.upper, "")):
        axes.plot(curve.x, limit, line, color=style.COMPARED, lw=1.1, zorder=5, label=label)
