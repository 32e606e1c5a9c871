"""The result of a request."""

from pydantic import BaseModel, Field

from engine.options import BandOptions


class BandWarning(BaseModel):
    """Something that the caller should know before trusting the band."""

    code: str = Field(description="Stable, for programs.")
    message: str = Field(description="What was found, and what to do about it.")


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
    grid_shape: list[int] | None = Field(
        description="Points per axis when x is a grid of rows; the last axis varies fastest."
    )
    bandwidth: list[float] = Field(description="One per covariate; days for dates.")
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
