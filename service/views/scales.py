"""What is in view, and how the axes are drawn: numbers or dates; linear, log, logit or periodic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from engine.base.arrays import Floats, Indices, Mask
from engine.data.transforms import LINEAR, TRANSFORMS, Transform
from service.views import style
from service.views.picture import Limited, Picture, as_days, floats

Limits = tuple[float, float]

# Data further than this share of the band's own span would squeeze the band out of sight.
_X_REACH = 0.35
# A limit this many typical widths, or spans of the curve, away from it may run off the plot.
_WILD_LIMIT = 5
# The same on a log scale, where a limit near zero is far away and says little, and among many
# curves, which one wide band would flatten.
_WILD_LIMIT_IN_A_CROWD = 2
# The ticks of a logit axis below a half, from the most needed. Their complements are ticks too.
_SMALL_SHARES = (*(10.0**-power for power in range(1, 13)), 0.3, 0.03, 0.2, 0.05, 0.02, 0.4, 0.003)
_BULK = (0.02, 0.98)
# Tukey's "far out", in interquartile ranges.
_FENCE = 3
_MARGIN = 0.03
# The days, from 1970, that a date axis can show: the years 1 to 9999.
_DATE_LIMITS = (-719_162.0, 2_932_896.0)
# A date within a period of this many days is no particular day, week or year.
_CYCLES: dict[float, str] = {1: "%H:%M", 7: "%a", 365: "%-d %b", 366: "%-d %b"}


def limits(core: Floats, data: Floats | None = None, reach: float = 0) -> Limits:
    """All of `core`, and the data that lie within `reach` times its span of it."""
    core, data = core[np.isfinite(core)], np.empty(0) if data is None else data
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


def bulk(values: Floats) -> Floats:
    """The ends of the range that holds nearly all of the values, but for wild ones."""
    if values.size == 0:
        return values
    low, lower, upper, high = np.quantile(values, [_BULK[0], 0.25, 0.75, _BULK[1]])
    fence = _FENCE * (upper - lower)
    return np.array([max(low, lower - fence), min(high, upper + fence)])


def union(views: Sequence[Limits]) -> Limits:
    return min(low for low, _ in views), max(high for _, high in views)


@dataclass(frozen=True)
class YAxis:
    scale: Transform = LINEAR

    def reaches(self, y: Floats) -> Mask:
        low, high = self.scale.domain
        return (y > low) & (y < high)

    def or_linear(self, y: Floats) -> "YAxis":
        """A scale that can show none of these values is of no use."""
        return self if self.reaches(y).any() else YAxis()

    def even(self, y: Floats) -> Floats:
        """On the scale where equal steps look equal; NaN where it does not reach."""
        return self.scale.forward(np.where(self.reaches(y), y, np.nan))

    def limits(self, core: Floats, data: Floats | None = None, reach: float = 0) -> Limits:
        near = None if data is None else self.even(data[self.reaches(data)])
        low, high = self.scale.inverse(np.array(limits(self.even(core), near, reach)))
        return float(low), float(high)

    def bulk(self, y: Floats) -> Floats:
        return self.scale.inverse(bulk(self.even(y[self.reaches(y)])))

    def heights(self, curve: Limited, *, crowded: bool = False) -> Floats:
        """What must be in view: the curve, and its limits but for wild ones."""
        middle = self.even(floats(curve.estimate))
        known = middle[~np.isnan(middle)]
        ends = self.even(floats([*(curve.lower or ()), *(curve.upper or ())]))
        distances = np.abs(ends - np.resize(middle, len(ends)))
        if np.isnan(distances).all():
            return self.scale.inverse(known)
        width, span = 2 * np.nanmedian(distances), np.ptp(known)
        reach = _WILD_LIMIT * max(width, span)
        if crowded or not self.scale.is_linear:
            reach = max(_WILD_LIMIT_IN_A_CROWD * width, span / _WILD_LIMIT)
        ends = np.clip(ends, known.min() - reach, known.max() + reach)
        return self.scale.inverse(np.append(known, ends))

    def label(self, name: str) -> str:
        return name if self.scale.is_linear else f"{name} ({self.scale.name} scale)"

    def draw(self, axes: Axes, view: Limits, height: float) -> None:
        """`height` is in inches."""
        axes.set_ylim(view)
        if not self.scale.is_linear:
            axes.set(yscale=self.scale.name, ylim=view)
            tick_scale(axes.yaxis, int(np.clip(height * 2.5, 4, 10)))


@dataclass(frozen=True)
class XAxis:
    """The x axis of a picture. A map uses only its scale, for both of its axes."""

    picture: Picture

    @property
    def scale(self) -> Transform:
        return TRANSFORMS[self.picture.band.settings.x_scale]

    @property
    def period(self) -> float | None:
        return self.picture.band.settings.period

    def even(self, x: Floats) -> Floats:
        """On the scale where equal steps look equal."""
        return self.scale.forward(x)

    def from_even(self, steps: Floats) -> Floats:
        return self.scale.inverse(steps)

    def positions(self, rows: Indices) -> Floats:
        """Where rows are drawn: with a period, in the turn that the band is in."""
        x: Floats = self.picture.sample.x[rows, 0]
        if self.period is None:
            return x
        start = self._turn(self.period)[0]
        return np.asarray(start + (x - start) % self.period)

    def limits(self) -> Limits:
        values = self.picture.values
        x, core = self.even(self.positions(self.picture.used_rows)), values.x[:, 0]
        if self.picture.band.settings.at:
            # Chosen points may be few and close together, or far out where there is no band.
            core = np.append(core[~np.isnan(values.estimate)], self.from_even(bulk(x)))
        low, high = self.from_even(np.array(limits(self.even(core), x, _X_REACH)))
        return float(low), float(high)

    def label(self) -> str:
        axis = self.picture.sample.axis
        remarks = ["UTC"] if axis == "utc" else []
        if not self.scale.is_linear:
            remarks.append(f"{self.scale.name} scale")
        if self.period is not None:
            unit = "" if axis == "number" else " day" if self.period == 1 else " days"
            remarks.append(f"repeats every {self.period:g}{unit}")
        return self.picture.x_label() + (f" ({', '.join(remarks)})" if remarks else "")

    def draw(self, axes: Axes, view: Limits, width: float) -> None:
        """`width` is the panel's, in inches."""
        # Labels of dates and long numbers need nearly an inch each.
        ticks = int(np.clip(width * 1.1, 3 if width < 2.5 else 4, 9))
        axes.set_xlabel(self.label())
        if self.picture.sample.axis != "number":
            _tick_dates(axes, view, ticks, self.period)
        elif not self.scale.is_linear:
            axes.set(xscale=self.scale.name, xlim=view)
            tick_scale(axes.xaxis, ticks)
        else:
            axes.set_xlim(view)
            axes.xaxis.set_major_locator(self._locator(view, ticks))
        if self.period is not None:
            for end in self._turn(self.period):
                axes.axvline(end, color=style.FRAME, linewidth=0.7, linestyle=":", zorder=1)

    def _turn(self, period: float) -> Limits:
        """One period, about the middle of the band."""
        settings = self.picture.band.settings
        ends = self.picture.values.x[:, 0]
        if settings.at and settings.region:
            region = np.array([as_days(end) for end in np.ravel(settings.region).tolist()])
            ends = region if region[0] <= ends.min() and ends.max() <= region[1] else ends
        # Not from the middle itself, whose rounding could send rows at the start to the far end.
        start = float(ends.min()) - max(period - float(np.ptp(ends)), 0) / 2
        return start, start + period

    def _locator(self, view: Limits, ticks: int) -> ticker.Locator:
        """Whole parts of a period, where it has them: 6 hours, or 90 degrees."""
        if self.period is not None and 0.5 < (view[1] - view[0]) / self.period < 1.5:
            for parts in (8, 6, 4, 7):
                if parts <= ticks and self.period % parts == 0:
                    return ticker.MultipleLocator(self.period / parts)
        return ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10])


def _tick_dates(axes: Axes, view: Limits, ticks: int, period: float | None) -> None:
    # matplotlib counts days from 1970, as the engine does.
    axes.set_xlim(*np.clip(view, *_DATE_LIMITS))
    cycle = None if period is None else _CYCLES.get(round(period, 0 if period > 1 else 9))
    # Every day of a week is named.
    fewest, most = (2, 4) if ticks < 4 else (3, max(ticks, 9 if cycle else 7))
    locator = dates.AutoDateLocator(minticks=fewest, maxticks=most)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        dates.DateFormatter(cycle) if cycle else dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    )


def tick_scale(axis: Axis, ticks: int) -> None:
    """For a log or logit axis whose limits are set."""
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    if axis.get_scale() == "logit":
        axis.set_major_locator(_share_locator(low, high, ticks))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(max(ticks - 1, 5), steps=[1, 2, 5, 10]))
    else:
        multiples = (1, 2, 5) if 3 * decades <= ticks else (1, 3) if decades < 2 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=ticks))
    # matplotlib's own labels are formulas, which are switched off.
    axis.set_major_formatter(ticker.FormatStrFormatter("%.12g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def _share_locator(low: float, high: float, ticks: int) -> ticker.Locator:
    """Round shares, as many as there is room for."""
    even = TRANSFORMS["logit"].forward
    room, kept = np.ptp(even(np.array([low, high]))) / (ticks + 2), np.empty(0)
    for share in np.array([0.5, *(each for small in _SMALL_SHARES for each in (small, 1 - small))]):
        if low <= share <= high and (np.abs(even(kept) - even(share)) > room).all():
            kept = np.append(kept, share)
    if len(kept) < 3:
        return ticker.MaxNLocator(ticks - 1, steps=[1, 2, 5, 10])
    return ticker.FixedLocator(np.sort(kept).tolist())
