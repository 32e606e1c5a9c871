"""Jobs, batches and problems as callers see them, and how each is read from its stored fields."""

from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from typing import Any, Literal, Self, get_args

import orjson
from pydantic import BaseModel, Field

from engine.result.band import Band
from workers.store.scripts import Fields

Kind = Literal["job", "batch"]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
# A Job or a Batch, ready for orjson. A result stays the bytes that the worker wrote.
Document = dict[str, Any]

_EPOCH = datetime.fromtimestamp(0, UTC)


class FieldProblem(BaseModel):
    field: str = Field(description="Where in the request, such as level or items[3].x.")
    message: str


class Problem(BaseModel):
    """What went wrong and what to change, as in RFC 9457."""

    type: str = Field(description="Always about:blank: code tells problems apart.")
    title: str
    status: int
    code: str = Field(description="Stable, for programs.")
    detail: str
    errors: list[FieldProblem] = Field(description="The fields at fault, if any.")

    @classmethod
    def of(
        cls, status: int, code: str, detail: str, errors: list[FieldProblem] | None = None
    ) -> Self:
        return cls(
            type="about:blank",
            title=HTTPStatus(status).phrase,
            status=status,
            code=code,
            detail=detail,
            errors=errors or [],
        )


class JobSummary(BaseModel):
    """A job without its result."""

    id: str
    status: JobStatus
    label: str | None
    batch_id: str | None
    progress: float = Field(ge=0, le=1)
    attempts: int = Field(description="How many times a worker has started it.")
    created_at: datetime
    started_at: datetime | None = Field(description="The start of the latest attempt.")
    finished_at: datetime | None
    expires_at: datetime | None = Field(
        description="When it will be erased. Null until it has ended, and its batch too."
    )
    compute_seconds: float | None
    error: Problem | None = Field(description="Why it failed.")


class Job(JobSummary):
    """A request for a band, and what became of it."""

    result: Band | None = Field(description="The band, once the job has succeeded.")


class Counts(BaseModel):
    """A batch's jobs by status."""

    queued: int
    running: int
    succeeded: int
    failed: int
    cancelled: int


class Batch(BaseModel):
    """Jobs that were submitted together."""

    id: str
    status: Literal["running", "finished"] = Field(description="finished once every job has ended.")
    label: str | None
    counts: Counts
    created_at: datetime
    finished_at: datetime | None
    expires_at: datetime | None
    job_ids: list[str] = Field(description="In submission order.")


def has_ended(document: Document) -> bool:
    return document["finished_at"] is not None


def job_summary(stored: Fields) -> Document:
    return {
        "id": stored["id"].decode(),
        "status": stored["status"].decode(),
        "label": _json(stored, "label"),
        "batch_id": stored["batch_id"].decode() if "batch_id" in stored else None,
        "progress": float(stored["progress"]),
        "attempts": int(stored["attempts"]),
        **_times(stored, "created_at", "started_at", "finished_at", "expires_at"),
        "compute_seconds": _json(stored, "compute_seconds"),
        "error": _json(stored, "error"),
    }


def job_document(stored: Fields) -> Document:
    result = orjson.Fragment(stored["result"]) if "result" in stored else None
    return {**job_summary(stored), "result": result}


def batch_summary(stored: Fields) -> Document:
    return {
        "id": stored["id"].decode(),
        "status": "finished" if "finished_at" in stored else "running",
        "label": _json(stored, "label"),
        "counts": {status: int(stored.get(status, 0)) for status in get_args(JobStatus)},
        **_times(stored, "created_at", "finished_at", "expires_at"),
    }


def _json(stored: Fields, name: str) -> Any:
    return orjson.loads(stored.get(name, b"null"))


def _times(stored: Fields, *names: str) -> dict[str, str | None]:
    return {name: _iso(int(stored[name])) if name in stored else None for name in names}


def _iso(milliseconds: int) -> str:
    moment = _EPOCH + timedelta(milliseconds=milliseconds)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
