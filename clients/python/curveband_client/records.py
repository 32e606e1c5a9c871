"""Bands, jobs and batches, with the service's fields as attributes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from importlib import import_module
from typing import Any, Literal, Self, TypedDict

from curveband_client.errors import BandWarning, JobFailedError

Json = Mapping[str, Any]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_VALUES = ("estimate", "lower", "upper", "standard_error")


class Stretch(TypedDict):
    """A stretch of x where a simultaneous band excludes zero."""

    low: float | str
    high: float | str
    sign: Literal[-1, 1]


class GroupCurve(TypedDict):
    """One of two compared groups, at the band's points."""

    label: str | int
    estimate: list[float | None]
    bandwidth: list[float]
    n_used: int


@dataclass(frozen=True)
class Band:
    """A confidence band. A value that the data cannot support is None; dates are ISO 8601 text."""

    job_id: str
    x: list[Any] = field(repr=False)
    estimate: list[float | None] = field(repr=False)
    lower: list[float | None] = field(repr=False)
    upper: list[float | None] = field(repr=False)
    standard_error: list[float | None] = field(repr=False)
    at_risk: list[bool] = field(repr=False)
    grid_shape: list[int] | None = field(repr=False)
    bandwidth: list[float]
    calibrated_alpha: float = field(repr=False)
    critical_value: float = field(repr=False)
    n_used: int
    n_dropped: int
    guarantee: str
    nonzero: list[Stretch] | None = field(repr=False)
    groups: list[GroupCurve] | None = field(repr=False)
    # Passed again as fields, with the same data, these give the same band.
    settings: dict[str, Any] = field(repr=False)
    warnings: list[BandWarning]
    engine_version: str = field(repr=False)

    @classmethod
    def of(cls, document: Json, job_id: str) -> Self:
        values = _known(cls, {**document, "job_id": job_id})
        values["warnings"] = [BandWarning(w["code"], w["message"]) for w in values["warnings"]]
        return cls(**values)

    def to_pandas(self) -> Any:
        """A pandas data frame with a row for each point. Dates are dates, and None is NaN."""
        frame = import_module("pandas").DataFrame(self._columns())
        return frame.astype(dict.fromkeys(_VALUES, float))

    def to_polars(self) -> Any:
        """A Polars data frame with a row for each point."""
        types = dict.fromkeys(_VALUES, float)
        return import_module("polars").DataFrame(self._columns(), schema_overrides=types)

    def _columns(self) -> dict[str, list[Any]]:
        if isinstance(self.x[0], list):
            axes = enumerate(zip(*self.x, strict=True), start=1)
            x = {f"x{number}": list(axis) for number, axis in axes}
        else:
            x = {"x": [datetime.fromisoformat(at) if isinstance(at, str) else at for at in self.x]}
        return x | {name: getattr(self, name) for name in (*_VALUES, "at_risk")}


@dataclass(frozen=True)
class Job:
    """A job as it was when it was read."""

    id: str
    status: JobStatus
    label: str | None
    batch_id: str | None
    progress: float
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    compute_seconds: float | None
    error: JobFailedError | None
    result: Band | None

    @classmethod
    def of(cls, document: Json) -> Self:
        values = _known(cls, document)
        values["error"] = values["error"] and JobFailedError(values["error"])
        values["result"] = values["result"] and Band.of(values["result"], values["id"])
        return cls(**values)


@dataclass(frozen=True)
class Batch:
    """A batch as it was when it was read."""

    id: str
    status: Literal["running", "finished"]
    label: str | None
    counts: dict[JobStatus, int]
    created_at: datetime
    finished_at: datetime | None
    expires_at: datetime | None
    job_ids: list[str] = field(repr=False)

    @classmethod
    def of(cls, document: Json) -> Self:
        return cls(**_known(cls, document))

    @property
    def progress(self) -> float:
        """The share of its jobs that have ended."""
        waiting = self.counts["queued"] + self.counts["running"]
        return 1 - waiting / sum(self.counts.values()) if waiting else 1.0


def _known(record: type, document: Json) -> dict[str, Any]:
    """A field that a newer service adds is passed over, and one that an older one lacks is None."""
    values = {entry.name: document.get(entry.name) for entry in fields(record)}
    return {
        name: datetime.fromisoformat(value) if name.endswith("_at") and value else value
        for name, value in values.items()
    }
