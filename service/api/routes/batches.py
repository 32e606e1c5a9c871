"""Many jobs in one request."""

from collections.abc import AsyncIterator

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from service.api import replies, schema
from service.api.caller import Caller, Submitter, WaitSeconds
from service.api.problems import documented
from workers.store.records import Batch, Document

router = APIRouter(prefix="/v1/batches", tags=["batches"])


class NdjsonResponse(StreamingResponse):
    media_type = "application/x-ndjson"


@router.post(
    "",
    **replies.submit_route("batch"),
    openapi_extra=schema.json_body(schema.BatchRequest, schema.BATCH_EXAMPLES),
)
async def submit_batch(request: Request, submitter: Submitter) -> Response:
    """Ask for many bands. One item of the wrong shape refuses them all."""
    return await submitter.json("batch", request)


@router.get("/{id}", response_model=Batch, responses=documented(404))
async def get_batch(id: str, caller: Caller, wait_seconds: WaitSeconds) -> Response:
    """The batch, with its jobs counted by status."""
    batch = await caller.store.read("batch", id)
    return replies.current(await caller.wait("batch", batch, wait_seconds))


@router.get(
    "/{id}/results",
    response_class=NdjsonResponse,
    responses={200: {"description": "One Job a line."}, **documented(404)},
)
async def get_batch_results(id: str, caller: Caller) -> Response:
    """The batch's jobs as they are now, one a line, in submission order."""
    batch = await caller.store.read("batch", id)
    return NdjsonResponse(_lines(caller.store.read_jobs(batch["job_ids"])))


@router.post("/{id}/cancel", response_model=Batch, responses=documented(404))
async def cancel_batch(id: str, caller: Caller) -> Response:
    """Stop every job that has not ended."""
    return replies.current(await caller.store.cancel("batch", id))


@router.delete("/{id}", status_code=204, responses=documented(404))
async def delete_batch(id: str, caller: Caller) -> None:
    """Stop the work, and erase the batch with all its jobs."""
    await caller.store.erase("batch", id)


async def _lines(pages: AsyncIterator[list[Document]]) -> AsyncIterator[bytes]:
    async for jobs in pages:
        yield b"".join(orjson.dumps(job, option=orjson.OPT_APPEND_NEWLINE) for job in jobs)
