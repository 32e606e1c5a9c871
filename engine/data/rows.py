"""Clean rows in one canonical order and in working units."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices, Mask
from engine.base.warning import BandWarning
from engine.data.circle import Circle, cut_open
from engine.data.dates import Axis, format_days
from engine.data.ordering import canonical_order
from engine.data.tally import Tally, copies
from engine.data.timing import is_regular
from engine.data.transforms import LINEAR, Transform
from engine.errors import DataError
from engine.sample import Sample

MIN_ROWS = 10
# Lighter rows than this, against the heaviest, are lost to rounding in every sum.
_NEGLIGIBLE_WEIGHT = 1e-15


@dataclass(frozen=True)
class Scaling:
    """working = given / scale - centre, after any transform or wrapping. The scale is a power of
    two, so it loses nothing."""

    scale: Floats
    centre: Floats
    transform: Transform = LINEAR
    circle: Circle | None = None
    axis: Axis = "number"

    def inward(self, given: Floats) -> Floats:
        return self.unwrapped(self.circle.wrap(given) if self.circle else given)

    def unwrapped(self, given: Floats) -> Floats:
        return self.transform.forward(given) / self.scale - self.centre


@dataclass(frozen=True)
class Modelled:
    """Each row's variance, where the outcome's model gives it, and their degrees of freedom."""

    variances: Floats
    freedom: float


@dataclass(frozen=True)
class Rows:
    """x is (n, covariates), sorted; y is (n,), empty for a density; weights average one.

    `columns` holds the sample's columns as they were given, in the order of these rows: those of
    COLUMNS, any `clock`, and each control under `control_column(name)`. On a
    circle `given_x` is wrapped, and the x that was given stands in for a missing time column.
    """

    x: Floats
    y: Floats
    weights: Floats | None
    x_units: Scaling
    y_units: Scaling
    given_x: Floats
    dropped: int
    columns: dict[str, Floats] = field(default_factory=dict)
    sampled: bool = False  # the weights say whom a row stands for, not how precise it is
    modelled: Modelled | None = None
    # How often each row occurs, where that is not once. The weights then start as these counts.
    counts: Floats | None = None

    @property
    def n(self) -> int:
        return int(self.x.shape[0])

    @property
    def weights_or_ones(self) -> Floats:
        return np.ones(self.n) if self.weights is None else self.weights

    @cached_property
    def tally(self) -> Tally:
        return Tally(self.n, self.counts)

    @property
    def covariates(self) -> int:
        return int(self.x.shape[1])

    @property
    def period(self) -> float | None:
        """In working units."""
        circle = self.x_units.circle
        return circle.period / float(self.x_units.scale[0]) if circle else None

    @cached_property
    def steps(self) -> Floats:
        """The (n - 1,) spacings along the first covariate."""
        return np.diff(self.x[:, 0])

    @cached_property
    def tied(self) -> bool:
        return not self.steps.all()

    @cached_property
    def on_a_regular_step(self) -> bool:
        """Whether x could be the times of a series."""
        return is_regular(self.given_x[:, 0], self.counts)

    @property
    def could_be_log(self) -> bool:
        """Whether `x_scale: log` is advice that the caller can take."""
        units = self.x_units
        plain = units.transform.is_linear and not units.circle and units.axis == "number"
        return plain and bool(self.given_x.min() > 0)

    def as_given(self, x: float) -> float | str:
        """A value of x as an option takes it: a number, or a date."""
        axis = self.x_units.axis
        return float(x) if axis == "number" else format_days([float(x)], axis)[0]

    def x_text(self, row: int, covariate: int = 0) -> str:
        """A row's x for a message; on a circle, its place in the default region."""
        x, axis = float(self.given_x[row, covariate]), self.x_units.axis
        if circle := self.x_units.circle:
            x = circle.start + (x - circle.start) % circle.period
        return f"{x:.10g}" if axis == "number" else format_days([x], axis)[0]

    def where(self, which: Indices) -> "Rows":
        """The rows at these ascending places, in the same units."""
        counts = None if self.counts is None else self.counts[which]
        weights = None if self.weights is None else _relative(self.weights[which])
        given_x, columns = _taken(self.given_x, self.columns, which)
        return replace(
            self,
            x=self.x.take(which, axis=0),
            y=self.y[which] if len(self.y) else self.y,
            weights=weights if counts is None else counts,
            counts=counts,
            given_x=given_x,
            columns=columns,
        )


@dataclass(frozen=True)
class Cleaning:
    transform: Transform
    period: float | None
    sampled: bool
    counted: bool  # the weights say how often each row occurs
    every_row: bool  # and each occurrence must be a row of its own

    def rows(self, sample: Sample, warnings: list[BandWarning]) -> Rows:
        """Drop what is missing, sort, centre and scale. The order of the input leaves no trace."""
        x, columns = sample.x, every_column(sample)
        keep = _usable(sample, self.counted, warnings)
        if not keep.all():
            x, columns = _taken(x, columns, np.flatnonzero(keep))
        dropped, circle = sample.rows - len(x), None
        if self.counted:
            originals, parts = copies(columns.pop("weights"), self.every_row)
            x, columns = _taken(x, columns, originals)
            columns |= {} if parts is None else {"weights": parts}
        if self.period:
            repeats = columns.get("weights") if self.counted else None
            circle, wrapped = cut_open(x[:, 0], repeats, self.period, sample.axis != "number")
            # A series runs in the order of x as it was given.
            x, columns = wrapped[:, None], columns | {"time": columns.get("time", x[:, 0])}
        x, columns = _taken(x, columns, canonical_order([*x.T, *columns.values()]))
        y, weights = columns.get("y"), columns.get("weights")
        counts = weights if self.counted else None
        x_units = replace(_units(self.transform.forward(x), counts), transform=self.transform)
        y_units = _units(np.zeros(1), None) if y is None else _units(y, counts)
        return Rows(
            x_units.inward(x),
            np.empty(0) if y is None else y_units.inward(y),
            weights if weights is None or self.counted else _relative(weights),
            replace(x_units, circle=circle, axis=sample.axis),
            y_units,
            x,
            dropped,
            columns,
            self.sampled,
            counts=counts,
        )


def control_column(name: str) -> str:
    return f"adjust.{name}"


def every_column(sample: Sample) -> dict[str, Floats]:
    """All that has one value a row, but x."""
    controls = {control_column(name): sample.adjust[name].values for name in sorted(sample.adjust)}
    return sample.columns | ({} if sample.clock is None else {"clock": sample.clock}) | controls


def _usable(sample: Sample, counted: bool, warnings: list[BandWarning]) -> Mask:
    missing: Mask = np.isnan(sample.x[:, 0])
    for column in (*sample.x.T[1:], *every_column(sample).values()):
        missing |= np.isnan(column)
    keep = ~missing
    if sample.weights is not None and keep.any():
        keep &= sample.weights > _NEGLIGIBLE_WEIGHT * sample.weights[keep].max()
    if sample.trials is not None:
        keep &= sample.trials > 0
    n = kept = int(np.count_nonzero(keep))
    if counted and sample.weights is not None:
        n = int(sample.weights[keep].sum())
    if n < MIN_ROWS:
        lost = f", after {sample.rows - kept} were dropped" if kept < sample.rows else ""
        raise DataError(
            "too_few_rows", f"A band needs at least {MIN_ROWS} rows, and there are {n}{lost}."
        )
    if count := np.count_nonzero(missing):
        message = (
            f"{count} of {sample.rows} rows had a missing value and were dropped. "
            "Check that they are not missing for a reason that depends on their values."
        )
        warnings.append(BandWarning(code="rows_dropped", message=message))
    return keep


def _taken(x: Floats, columns: dict[str, Floats], at: Indices) -> tuple[Floats, dict[str, Floats]]:
    return x.take(at, axis=0), {name: values.take(at) for name, values in columns.items()}


def _relative(weights: Floats) -> Floats | None:
    if weights.min() == weights.max():
        return None
    weights = weights / weights.max()
    return np.asarray(weights / weights.mean())


def _units(values: Floats, counts: Floats | None) -> Scaling:
    largest = np.reshape(
        [max(c.max(), -c.min()) for c in np.atleast_2d(values.T)], values.shape[1:]
    )
    scale = np.ldexp(0.5, np.frexp(largest)[1])
    # A middle value of the data: exact to subtract, and blind to outliers.
    tally = Tally(len(values), counts)
    probes = np.sort(values[tally.row_of(np.arange(0, tally.total, tally.total // 101 + 1))], 0)
    return Scaling(scale, probes[len(probes) // 2] / scale)
