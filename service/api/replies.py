"""Replies that carry a job or a batch, and how OpenAPI describes them."""

from typing import Any

import orjson
from fastapi import Response

from service.api.problems import RETRY_SOON, InvalidRequestError, ProblemError, documented
from workers.settings import Settings
from workers.store.jobs import NotAcceptedError
from workers.store.records import Batch, Document, Job, Kind, has_ended

_PATHS = {"job": "/v1/jobs", "batch": "/v1/batches"}
_POLL_AGAIN = {"Retry-After": "1"}
_ROOMS = {
    "queue_full": ("queued jobs", "max_queued_jobs", "Try again later, or send fewer at once."),
    "storage_full": (
        "stored bytes",
        "max_stored_bytes",
        "Delete jobs that you have read, or try again when some have expired.",
    ),
}


def json_reply(content: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """Skips FastAPI's validation, which would parse every stored result again."""
    return Response(orjson.dumps(content), status, headers, "application/json")


def current(document: Document) -> Response:
    return json_reply(document, headers=None if has_ended(document) else _POLL_AGAIN)


def submitted(kind: Kind, document: Document, ended_in_time: bool) -> Response:
    location = {"Location": f"{_PATHS[kind]}/{document['id']}"}
    if ended_in_time:
        return json_reply(document, 200, location)
    return json_reply(document, 202, location | _POLL_AGAIN)


def not_accepted(error: NotAcceptedError, settings: Settings) -> ProblemError:
    room = error.room
    if room is None:
        message = "was used for a different request; send a new key, or the same request"
        return InvalidRequestError(("Idempotency-Key", message), code="idempotency_key_reused")
    unit, setting, advice = _ROOMS[error.reason]
    limit = f"the limit of {unit}, {settings.limit(setting)}"
    if room.most < room.limit:
        limit = f"this key's share of {limit}"
    if room.is_hopeless:
        message = (
            f"{room.wanted:,} {unit} can never fit in {limit}; send at most {room.most:,} at once"
        )
        return InvalidRequestError(("body", message), code="limit_exceeded")
    return ProblemError(429, error.reason, f"This would pass {limit}. {advice}", headers=RETRY_SOON)


def submit_route(kind: Kind) -> dict[str, Any]:
    """The arguments that describe a submitting route: @router.post(path, **submit_route("job"))."""
    model = Job if kind == "job" else Batch
    location = {"Location": {"description": f"The {kind}'s URL.", "schema": {"type": "string"}}}
    retry = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    return {
        "status_code": 202,
        "response_model": model,
        "responses": {
            200: {"model": model, "description": "It ended within the wait.", "headers": location},
            202: {"description": "Accepted and stored.", "headers": location | retry},
            **documented(400, 413, 415, 429),
        },
    }
