"""The result of a request."""

from typing import Literal

from pydantic import BaseModel, Field

from engine.base.warning import BandWarning
from engine.options import BandOptions


class Stretch(BaseModel):
    """A run of grid points where a simultaneous band lies wholly on one side of zero."""

    low: float | str
    high: float | str
    sign: Literal[-1, 1] = Field(description="1 above zero, and -1 below.")


class GroupCurve(BaseModel):
    """One of two compared groups, at the band's points."""

    label: str | int
    estimate: list[float | None]
    bandwidth: list[float]
    n_used: int


class Band(BaseModel):
    """A confidence band. A value that the data cannot support is null."""

    x: list[float] | list[str] | list[list[float]] = Field(
        description="Where the band is reported: numbers, dates, or rows for several covariates."
    )
    estimate: list[float | None]
    lower: list[float | None] = Field(description="All null for an upper limit only.")
    upper: list[float | None] = Field(description="All null for a lower limit only.")
    standard_error: list[float | None]
    at_risk: list[bool] = Field(
        description="True where the band is likely to cover less often than its level."
    )
    nonzero: list[Stretch] | None = Field(
        default=None, description="For a simultaneous band: where it excludes zero."
    )
    groups: list[GroupCurve] | None = Field(
        default=None, description="With compare: the baseline's own curve, then the other group's."
    )
    grid_shape: list[int] | None = Field(
        description="Points per axis when x is a grid of rows; the last axis varies fastest."
    )
    bandwidth: list[float] = Field(
        description="One per covariate; days for dates, and natural logs on a log scale. "
        "With compare, the smaller of the two groups'."
    )
    calibrated_alpha: float = Field(
        description="The nominal error rate at which the limits were drawn."
    )
    critical_value: float = Field(description="The normal quantile of calibrated_alpha.")
    n_used: int
    n_dropped: int = Field(description="Rows with a missing value or a zero weight.")
    guarantee: str = Field(description="What this band promises, in one sentence.")
    settings: BandOptions = Field(
        description="The options as resolved. With the same data they give this band again."
    )
    warnings: list[BandWarning]
    engine_version: str
