"""The plot for one covariate: the data, the curve and its band."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from engine.base.arrays import Floats, Indices, Mask
from engine.result.band import Band
from service.views import style
from service.views.picture import Picture, Values, band_label, data_label, thinned

# Data further than this many of the band's own spans would squeeze the band out of sight.
_X_REACH = 0.35
_Y_REACH = 3.0
# The data between these quantiles are always in view.
_BULK = (0.02, 0.98)
_MARGIN = 0.03
_MOST_BINS = 80
# The days, from 1970, that a date axis can show: the years 1 to 9999.
_DATE_LIMITS = (-719_162.0, 2_932_896.0)


def draw_curve(panel: SubFigure, picture: Picture) -> None:
    band = picture.band
    values = Values.of(band)
    rows = picture.used_rows()
    x = picture.sample.x[rows, 0]
    if band.settings.at:
        # Chosen points may be few and close together, or far out where there is no band.
        known = values.x[~np.isnan(values.estimate), 0]
        x_limits = _limits(np.append(known, np.quantile(x, _BULK)), x, _X_REACH)
    else:
        x_limits = _limits(values.x[:, 0], x, _X_REACH)
    heights = np.concatenate([values.estimate, values.lower, values.upper])

    if band.settings.derivative:
        # A slope is not on the data's scale.
        above, axes = panel.subplots(2, 1, sharex=True, height_ratios=[1, 2])
        _draw_dots(above, picture, rows, x_limits, np.empty(0))
        above.set_ylabel(picture.y_label())
        above.grid(True)
        axes.axhline(0, color=style.DATA, linewidth=0.7)
        axes.set_ylim(_limits(np.append(heights, 0), np.empty(0), 0))
    elif band.settings.kind == "density":
        axes = panel.subplots()
        bars = _draw_histogram(axes, picture, rows, x_limits)
        axes.set_ylim(0, _limits(np.append(heights, 0), bars, _X_REACH)[1])
    else:
        axes = panel.subplots()
        _draw_dots(axes, picture, rows, x_limits, heights)

    _draw_band(axes, band, values)
    if picture.compared is not None:
        _draw_outline(axes, picture.compared)
    axes.set(xlabel=picture.x_label(), ylabel=picture.estimate_label())
    axes.grid(True)
    _set_x_axis(axes, picture, x_limits)


def _limits(core: Floats, data: Floats, reach: float) -> tuple[float, float]:
    """All of `core`, and the data that lie within reach of it."""
    core = core[np.isfinite(core)]
    if core.size == 0 or np.ptp(core) == 0:
        core = np.concatenate([core, data])
    if core.size == 0:
        return 0.0, 1.0
    low, high = core.min(), core.max()
    near = data[(data >= low - reach * (high - low)) & (data <= high + reach * (high - low))]
    low, high = near.min(initial=low), near.max(initial=high)
    # A curve that is flat but for rounding must not be drawn as a mountain range.
    flat = high - low <= 1e-12 * max(abs(low), abs(high))
    margin = _MARGIN * ((abs(high) or 1.0) if flat else high - low)
    return float(low - margin), float(high + margin)


def _draw_dots(
    axes: Axes, picture: Picture, rows: Indices, x_limits: tuple[float, float], heights: Floats
) -> None:
    assert picture.sample.y is not None
    x, y = picture.sample.x[:, 0], picture.sample.y
    shown = thinned(rows[(x[rows] >= x_limits[0]) & (x[rows] <= x_limits[1])])
    bulk = np.quantile(y[shown], _BULK) if len(shown) else np.empty(0)
    low, high = _limits(np.concatenate([heights, bulk]), y[shown], _Y_REACH)
    shown = shown[(y[shown] >= low) & (y[shown] <= high)]
    # The more dots, the smaller and paler each.
    crowding = np.log10(max(len(shown), 1))
    axes.plot(
        x[shown],
        y[shown],
        "o",
        markersize=np.interp(crowding, [2, 3.5], [3.8, 2.2]),
        alpha=np.interp(crowding, [2, 3.5], [0.6, 0.28]),
        markeredgewidth=0,
        color=style.DATA,
        zorder=1,
        label=data_label(len(shown), len(rows)),
    )
    axes.set_ylim(low, high)


def _draw_histogram(
    axes: Axes, picture: Picture, rows: Indices, x_limits: tuple[float, float]
) -> Floats:
    sample = picture.sample
    x = sample.x[rows, 0]
    weights = np.ones(len(rows)) if sample.weights is None else sample.weights[rows]
    low, high = max(x_limits[0], x.min()), min(x_limits[1], x.max())
    if low >= high:
        return np.empty(0)
    # Rice's rule.
    edges = np.linspace(low, high, min(int(2 * len(rows) ** (1 / 3)), _MOST_BINS) + 2)
    step = np.ceil(edges[1] - edges[0])
    if (x == np.round(x)).all() and high - low > 1:
        # Whole numbers need whole bins, or some bars would hold more values than others.
        edges = np.arange(np.ceil(low) - 0.5, high + step, step)
    edges = np.unique(edges)
    bars = np.histogram(x, edges, weights=weights)[0] / (weights.sum() * np.diff(edges))
    label = f"Histogram ({len(rows):,} rows)"
    axes.stairs(bars, edges, fill=True, color=style.HISTOGRAM, zorder=0.8, label=label)
    return np.asarray(bars, dtype=float)


def _draw_band(axes: Axes, band: Band, values: Values) -> None:
    x, tails = values.x[:, 0], band.settings.tails
    known = ~np.isnan(values.estimate)
    # The open side of a one-sided band runs off the plot.
    bottom, top = axes.get_ylim()
    lower = np.where(known, bottom, np.nan) if tails == "upper" else values.lower
    upper = np.where(known, top, np.nan) if tails == "lower" else values.upper
    opacity = style.BAND_OPACITY / (2 if tails in ("lower", "upper") else 1)

    # Points asked for with `at` say nothing about what lies between them, so they are not joined.
    joined = np.zeros_like(known) if band.settings.at else known & _beside(known)
    if joined.any():
        axes.plot(x, values.estimate, color=style.CURVE, linewidth=1.6, zorder=4, label="Estimate")
        axes.fill_between(
            x, lower, upper, color=style.BAND, alpha=opacity, linewidth=0, label=band_label(band)
        ).set_zorder(2)
        for limit in (values.lower, values.upper):
            axes.plot(x, limit, color=style.BAND, linewidth=0.8, zorder=3)
    if (alone := known & ~joined).any():
        dots, bars = ("", "") if joined.any() else ("Estimate", band_label(band))
        axes.plot(x[alone], values.estimate[alone], "o", color=style.CURVE, zorder=4, label=dots)
        axes.vlines(x[alone], lower[alone], upper[alone], style.BAND, lw=3, zorder=3, label=bars)
    if not known.any():
        axes.plot([], [], linestyle="none", label=f"{band_label(band)}: too few data")
    _mark_at_risk(axes, x, values.at_risk, as_points=bool(band.settings.at))


def _beside(mask: Mask) -> Mask:
    padded = np.pad(mask, 1)
    return np.asarray(padded[:-2] | padded[2:])


def _mark_at_risk(axes: Axes, x: Floats, at_risk: Mask, *, as_points: bool) -> None:
    """Over the plot's full height, since a band can be too thin to show a colour."""
    if not at_risk.any():
        return
    if as_points:
        half = float(np.ptp(x)) / 200
        spans = [(point - half, 2 * half) for point in x[at_risk]]
    else:
        cells = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
        changes = cells[np.flatnonzero(np.diff(at_risk, prepend=False, append=False))]
        spans = [(start, end - start) for start, end in changes.reshape(-1, 2)]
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


def _draw_outline(axes: Axes, band: Band) -> None:
    values = Values.of(band)
    line = "_" if band.settings.at else "--"
    for limit, label in ((values.lower, band_label(band)), (values.upper, "")):
        axes.plot(values.x[:, 0], limit, line, color=style.COMPARED, lw=1.1, zorder=5, label=label)


def _set_x_axis(axes: Axes, picture: Picture, limits: tuple[float, float]) -> None:
    # Labels of dates and long numbers need about an inch each.
    ticks = int(np.clip(axes.bbox.width / axes.figure.dpi * 1.3, 4, 9))
    if picture.sample.axis == "number":
        axes.set_xlim(limits)
        axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        return
    # matplotlib counts days from 1970, as the engine does.
    axes.set_xlim(*np.clip(limits, *_DATE_LIMITS))
    locator = dates.AutoDateLocator(minticks=3, maxticks=max(ticks, 7))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    if picture.sample.axis == "utc":
        axes.set_xlabel(f"{picture.x_label()} (UTC)")
