"""What is in view, and how the x axis is drawn: numbers or dates; linear, log or periodic."""

from dataclasses import dataclass

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from engine.base.arrays import Floats, Indices
from service.views.picture import Picture, Values, as_days

Limits = tuple[float, float]

# Data further than this share of the band's own span would squeeze the band out of sight.
_X_REACH = 0.35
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


@dataclass(frozen=True)
class XAxis:
    """The x axis of a picture. A map uses only its scale, for both of its axes."""

    picture: Picture

    @property
    def log(self) -> bool:
        return self.picture.band.settings.x_scale == "log"

    @property
    def period(self) -> float | None:
        return self.picture.band.settings.period

    def even(self, x: Floats) -> Floats:
        """On the scale where equal steps look equal."""
        return np.log(x) if self.log else x

    def from_even(self, steps: Floats) -> Floats:
        return np.exp(steps) if self.log else steps

    def positions(self, rows: Indices) -> Floats:
        """Where rows are drawn: with a period, in the turn that the band is in."""
        x: Floats = self.picture.sample.x[rows, 0]
        if self.period is None:
            return x
        start = self._turn(self.period)[0]
        return np.asarray(start + (x - start) % self.period)

    def limits(self) -> Limits:
        values = Values.of(self.picture.band)
        x, core = self.even(self.positions(self.picture.used_rows())), values.x[:, 0]
        if self.picture.band.settings.at:
            # Chosen points may be few and close together, or far out where there is no band.
            core = np.append(core[~np.isnan(values.estimate)], self.from_even(bulk(x)))
        low, high = self.from_even(np.array(limits(self.even(core), x, _X_REACH)))
        return float(low), float(high)

    def label(self) -> str:
        axis = self.picture.sample.axis
        remarks = ["UTC"] * (axis == "utc") + ["log scale"] * self.log
        if self.period is not None:
            unit = "" if axis == "number" else " day" if self.period == 1 else " days"
            remarks.append(f"repeats every {self.period:g}{unit}")
        return self.picture.x_label() + (f" ({', '.join(remarks)})" if remarks else "")

    def draw(self, axes: Axes, view: Limits, width: float) -> None:
        """`width` is the panel's, in inches."""
        # Labels of dates and long numbers need nearly an inch each.
        ticks = int(np.clip(width * 1.1, 4, 9))
        axes.set_xlabel(self.label())
        if self.picture.sample.axis != "number":
            _tick_dates(axes, view, ticks, self.period)
        elif self.log:
            axes.set(xscale="log", xlim=view)
            tick_logs(axes.xaxis, ticks)
        else:
            axes.set_xlim(view)
            axes.xaxis.set_major_locator(self._locator(view, ticks))
        if self.period is not None:
            for end in self._turn(self.period):
                axes.axvline(end, color="#8a9099", linewidth=0.7, linestyle=":", zorder=1)

    def _turn(self, period: float) -> Limits:
        """One period, about the middle of the band."""
        settings = self.picture.band.settings
        ends = Values.of(self.picture.band).x[:, 0]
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
    locator = dates.AutoDateLocator(minticks=3, maxticks=max(ticks, 9 if cycle else 7))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        dates.DateFormatter(cycle) if cycle else dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    )


def tick_logs(axis: Axis, ticks: int) -> None:
    """For a logarithmic axis whose limits are set."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(ticks - 1, steps=[1, 2, 5, 10]))
    else:
        multiples = (1, 2, 5) if 3 * decades <= ticks else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=ticks))
    # matplotlib's own labels are formulas, which are switched off.
    axis.set_major_formatter(ticker.FormatStrFormatter("%.7g"))
    axis.set_minor_formatter(ticker.NullFormatter())
