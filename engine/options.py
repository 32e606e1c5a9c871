"""Every option of a band, declared once: the API's schema and the command's flags come from here.

Which options go together is in `engine.request.pairings`.
"""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from engine.base.choices import (
    MAX_CONTROLS,
    MAX_SEASONS,
    Calendar,
    Contrast,
    Extremum,
    KernelName,
    Rule,
    Shape,
    Tails,
)

Kind = Literal["regression", "density"]
MethodName = Literal["calibrated", "adaptive", "naive", "undersmooth", "bias_corrected"]
Interval = Literal["normal", "percentile", "percentile_t", "square_root"]

# The largest integer that a JavaScript client reads back unchanged.
MAX_SEED = 2**53 - 1


def _expecting(forms: str) -> WrapValidator:
    """One plain error for a field with several forms, in place of one error for each form."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise PydanticCustomError("wrong_form", f"Input should be {forms}") from None

    return WrapValidator(validate)


Positive = Annotated[float, Field(gt=0)]
DateText = Annotated[str, Field(max_length=64)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Bandwidth = Annotated[
    Rule | Positive | Annotated[list[Positive], Field(min_length=1, max_length=3)],
    _expecting("'plugin', 'cv', a positive number, or one positive number per covariate"),
]
Region = Annotated[
    Pair
    | Annotated[list[DateText], Field(min_length=2, max_length=2)]
    | Annotated[list[Pair], Field(min_length=1, max_length=3)],
    _expecting("[low, high] as numbers or dates, or one such pair of numbers per covariate"),
]
Points = Annotated[
    Annotated[list[float], Field(min_length=1)]
    | Annotated[list[DateText], Field(min_length=1)]
    | Annotated[list[list[float]], Field(min_length=1)],
    _expecting("a list of at least one number, date, or row of numbers, like x"),
]
Position = Annotated[float | DateText, _expecting("a number or a date, like x")]
Cycle = Annotated[Positive | Calendar, _expecting("a positive number, 'day', 'week' or 'year'")]
Probability = Annotated[float, Field(ge=0.01, le=0.99)]
Name = Annotated[str, Field(max_length=1_000)]


def _plain(value: Any) -> Any:
    """Tuples, and NumPy's arrays and scalars, as the lists and numbers that JSON has."""
    if isinstance(value, tuple) or (isinstance(value, list) and _holds_foreign(value)):
        return [_plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _holds_foreign(values: list[Any]) -> bool:
    return not set(map(type, values)) <= {float, int, str}


class BandOptions(BaseModel):
    """How to compute a band. An option left null takes the value that suits the others."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)

    kind: Kind = Field(description="A curve of y against x, or the density of x.")
    level: float = Field(default=0.95, ge=0.5, lt=1, description="The confidence level.")
    xi: float = Field(
        default=0.1,
        gt=0,
        le=0.5,
        description="The share of the region where a calibrated band may fall short of its level.",
    )
    method: MethodName = Field(
        default="calibrated",
        description="calibrated is Hall and Horowitz's band. adaptive also holds at peaks, and is "
        "the default for a simultaneous band. The other three are for comparison.",
    )
    smoothing_factor: float | None = Field(
        default=None,
        ge=0.01,
        le=1,
        description="undersmooth multiplies the bandwidth by this (default 0.7); bias_corrected "
        "estimates the bias at the bandwidth divided by this (default 0.5).",
    )
    interval: Interval = Field(
        default="normal",
        description="The form of the limits. The two percentile forms follow skewed errors, and "
        "calibrate by a double bootstrap. square_root is for densities.",
    )
    tails: Tails = Field(
        default="equal",
        description="Equal tails, the shortest interval, a lower limit only, or an upper only.",
    )
    scope: Literal["pointwise", "simultaneous"] = Field(
        default="pointwise",
        description="Whether the level holds at each point, or for the whole curve at once.",
    )
    dependence: Literal["auto", "independent", "serial", "clustered"] = Field(
        default="auto",
        description="Whether errors are independent, correlated in time, or shared within a "
        "cluster. auto is clustered when cluster is given, and tests for a series when time is "
        "given or x holds dates or regular steps.",
    )
    shared_times: Literal["auto", "yes", "no"] = Field(
        default="auto",
        description="Whether rows at one time share their errors, across clusters or compared "
        "series. auto tests for it.",
    )
    outcome: Literal["auto", "continuous", "binary", "count"] = Field(
        default="auto",
        description="What y is: any number; yes or no, successes or shares; or an amount that "
        "cannot be negative. auto is binary for 0 and 1 or with trials, and count with exposure.",
    )
    quantile: float | None = Field(
        default=None,
        ge=0.01,
        le=0.99,
        description="This quantile of y instead of its mean: 0.5 for the median.",
    )
    quantiles: Annotated[list[Probability], Field(min_length=1, max_length=15)] | None = Field(
        default=None,
        description="A centile chart: these quantiles of y, each with its band. They never cross.",
    )
    prediction: bool = Field(
        default=False, description="Also give limits that hold a new row, with this level."
    )
    categorical: Annotated[list[Name], Field(max_length=MAX_CONTROLS)] | None = Field(
        default=None,
        description="The names in adjust whose numbers are codes, such as ids and years.",
    )
    season: Annotated[list[Cycle], Field(min_length=1, max_length=MAX_SEASONS)] | None = Field(
        default=None,
        description="Lengths of cycles in x's unit; for dates also day, week and year, by the "
        "calendar. The band is then for the trend, and each season gets its own.",
    )
    breaks: Annotated[list[Position], Field(min_length=1, max_length=10)] | None = Field(
        default=None,
        description="Values of x at which the curve may jump. A row at a break belongs to its "
        "right.",
    )
    reference: Position | None = Field(
        default=None, description="An x. The band is for the curve against its own value there."
    )
    contrast: Contrast = Field(
        default="difference",
        description="Whether compare, reference and jumps give a difference or a ratio.",
    )
    tests: Annotated[list[Shape], Field(min_length=1, max_length=8)] | None = Field(
        default=None,
        description="Shapes to test. A small p-value is evidence against the shape. identity is "
        "the line y = x, and equal says that all groups have one curve.",
    )
    find: Annotated[list[Extremum], Field(min_length=1, max_length=2)] | None = Field(
        default=None,
        description="Locate the highest or the lowest point of the region, with an interval.",
    )
    crosses: float | None = Field(
        default=None,
        description="A value of y. Locate each place where the curve passes it, with an interval.",
    )
    weight_type: Literal["precision", "sampling", "frequency"] | None = Field(
        default=None,
        description="What the weights are: inverse variances (the default for a regression), "
        "survey weights (the default for a density), or how often each row occurs.",
    )
    baseline: str | int | None = Field(
        default=None,
        description="The value of compare whose curve is subtracted. Default: the first in "
        "sorted order.",
    )
    x_scale: Literal["linear", "log", "logit"] = Field(
        default="linear",
        description="Smooth along x, its logarithm, or the log odds of an x between 0 and 1. "
        "Points and results stay in x's units; the bandwidth is on the chosen scale.",
    )
    period: Positive | None = Field(
        default=None,
        description="The length after which x wraps round: 24 for hours, 360 for degrees. "
        "In days when x holds dates.",
    )
    noise: Literal["auto", "constant", "varying"] | None = Field(
        default="auto",
        description="Whether the spread of y changes along x. auto tests the residuals. "
        "Not for a density.",
    )
    variance: Literal["difference", "residual"] | None = Field(
        default=None,
        description="Estimate the noise from differences of neighbours or from residuals. "
        "Default: differences, unless there are several covariates or the curve moves more from "
        "row to row than the noise does.",
    )
    standard_error: Literal["exact", "asymptotic"] | None = Field(
        default=None,
        description="From the smoother's own weights (the default for a regression), or from the "
        "large-sample formula (always, for a density).",
    )
    degree: int | None = Field(
        default=None,
        ge=0,
        le=5,
        description="The degree of the local polynomial. Default: the derivative plus one.",
    )
    derivative: int = Field(
        default=0, ge=0, le=2, description="0 for the curve, 1 for its slope, 2 for its curvature."
    )
    kernel: KernelName = Field(
        default="gaussian",
        description="The bandwidth is the standard deviation of gaussian, and the half-width of "
        "the others.",
    )
    bandwidth: Bandwidth = Field(
        default="plugin",
        description="A plug-in rule, cross-validation, a number, or one number per covariate. "
        "In days when x holds dates.",
    )
    region: Region | None = Field(
        default=None,
        description="[low, high], or one pair per covariate. Default: the range that the data "
        "support.",
    )
    grid_size: int | None = Field(
        default=None,
        ge=2,
        description="Grid points per axis, ends included. Default: 201, 31 or 11 for one, two or "
        "three covariates.",
    )
    at: Points | None = Field(
        default=None,
        description="Points to report instead of the grid. Calibration still uses the grid.",
    )
    support: Annotated[list[float | None], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="A density's bounds, [low, high]. Either may be null."
    )
    calibration: Literal["auto", "bootstrap", "asymptotic"] = Field(
        default="auto",
        description="Resample, or use the bootstrap's Gaussian limit. auto takes the limit for "
        "large samples, where it is accurate.",
    )
    binning: Literal["auto", "on", "off"] = Field(
        default="auto",
        description="Summarise the rows in cells much narrower than the bandwidth. auto does so "
        "for large samples.",
    )
    resamples: int = Field(default=999, ge=19, description="The number of bootstrap resamples.")
    inner_resamples: int | None = Field(
        default=None,
        ge=19,
        description="Second-level resamples of the double bootstrap. Default: 399 for one "
        "covariate, 199 for several.",
    )
    seed: int | None = Field(
        default=None,
        ge=0,
        le=MAX_SEED,
        description="Fixes the resamples. Drawn, and reported in the settings, when absent.",
    )
    x_label: Name | None = Field(default=None, description="Text for a plot's x axis.")
    y_label: Name | None = Field(default=None, description="Text for a plot's y axis.")

    @property
    def is_percentile(self) -> bool:
        return self.interval in ("percentile", "percentile_t")

    @model_validator(mode="before")
    @classmethod
    def _as_plain_values(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        fields = {name: _plain(value) for name, value in fields.items()}
        return {"method": "adaptive", **fields} if fields.get("scope") == "simultaneous" else fields
