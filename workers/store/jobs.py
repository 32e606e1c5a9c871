"""One caller's jobs and batches in Redis: what the API stores, reads and removes."""

import hashlib
import secrets
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import orjson

from workers import logs
from workers.settings import Settings
from workers.store.records import (
    Document,
    JobStatus,
    Kind,
    batch_document,
    job_document,
    job_summary,
)
from workers.store.scripts import REPLY_SECONDS, Argument, AsyncScripts, as_fields
from workers.store.work import FORMAT, RECORD_BYTES, Packed, Work, pack_text, unpack

# Large submissions get longer to reach Redis's disk, at this pessimistic rate.
_BYTES_PER_SECOND = 50e6
# Jobs fetched at once when a batch is streamed: this bounds the memory.
_PAGE_JOBS = 32
# Work on a whole batch is one script, which takes a while for the largest.
_BATCH_SECONDS = 10.0


class NotFoundError(Exception):
    """There is no such job or batch, or it is another caller's."""

    def __init__(self, kind: Kind) -> None:
        super().__init__(kind)
        self.kind = kind


class NotAcceptedError(Exception):
    """Redis stored nothing of a submission."""

    def __init__(self, reason: Literal["key_reused", "queue_full", "storage_full"]) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True)
class Submission:
    """One job, or the jobs of a batch with the batch's own label and webhook."""

    kind: Kind
    jobs: Sequence[Packed]
    label: str | None = None
    webhook_url: str | None = None

    def fingerprint(self) -> str:
        digest = hashlib.sha256(orjson.dumps([self.kind, self.label, self.webhook_url]))
        digest.update(b"".join(job.fingerprint for job in self.jobs))
        return digest.hexdigest()


class Store:
    """Every method raises redis.RedisError when Redis is down, frozen or full."""

    def __init__(self, scripts: AsyncScripts, settings: Settings, owner: str) -> None:
        self._scripts = scripts
        self._settings = settings
        self._owner = owner

    async def submit(self, submission: Submission, idempotency_key: str | None) -> Document:
        """Store the work, or find what the same key stored before."""
        job_ids = [_new_id() for _ in submission.jobs]
        input_bytes = sum(job.input_bytes for job in submission.jobs)
        header = {
            "format": FORMAT,
            "kind": submission.kind,
            "id": job_ids[0] if submission.kind == "job" else _new_id(),
            "owner": self._owner,
            "label": pack_text(submission.label).decode(),
            "webhook_url": pack_text(submission.webhook_url).decode(),
            "request_id": logs.request_id.get(),
            "keep_ms": round(self._settings.result_ttl_seconds * 1000),
            "bytes": input_bytes + sum(job.result_bytes for job in submission.jobs),
            "record_bytes": RECORD_BYTES,
            "max_queued": self._settings.max_queued_jobs,
            "max_bytes": self._settings.max_stored_bytes,
        }
        if idempotency_key is not None:
            header["idempotency_key"] = hashlib.sha256(idempotency_key.encode()).hexdigest()
            header["fingerprint"] = submission.fingerprint()
        arguments: list[Argument] = [orjson.dumps(header)]
        for job_id, job in zip(job_ids, submission.jobs, strict=True):
            # redis-py sends a memoryview as it is. Bytes it would copy into one huge buffer.
            arrays = memoryview(job.arrays)
            arguments += job_id, job.label, job.webhook_url, job.spec, arrays, job.result_bytes
        seconds = REPLY_SECONDS + input_bytes / _BYTES_PER_SECOND
        verdict, *view = await self._scripts.run("submit", *arguments, seconds=seconds)
        if verdict != b"accepted":
            raise NotAcceptedError(verdict.decode())
        return _document(submission.kind, view[0])

    async def knows_key(self, idempotency_key: str) -> bool:
        digest = hashlib.sha256(idempotency_key.encode()).hexdigest()
        return bool(await self._scripts.run("knows_key", self._owner, digest))

    async def read(self, kind: Kind, id: str) -> Document:
        return _document(kind, await self._on_record("read", kind, id))

    async def cancel(self, kind: Kind, id: str) -> Document:
        return _document(kind, await self._on_record("cancel", kind, id, _BATCH_SECONDS))

    async def erase(self, kind: Kind, id: str) -> None:
        await self._on_record("erase", kind, id, _BATCH_SECONDS)

    async def read_input(self, job_id: str) -> Work:
        stored = await self._scripts.run("read_input", self._owner, job_id)
        if stored is None:
            raise NotFoundError("job")
        return unpack(as_fields(stored))

    async def read_jobs(self, job_ids: Sequence[str]) -> AsyncIterator[list[Document]]:
        """Those of the jobs that still exist, with results, a few at a time."""
        for start in range(0, len(job_ids), _PAGE_JOBS):
            page = job_ids[start : start + _PAGE_JOBS]
            views = await self._scripts.run("read_jobs", self._owner, *page)
            yield [job_document(as_fields(view)) for view in views]

    async def list_jobs(
        self, status: JobStatus | None, limit: int, cursor: str | None
    ) -> tuple[list[Document], str | None]:
        views, next_cursor = await self._scripts.run(
            "list", self._owner, status or "all", cursor or "+inf", limit
        )
        jobs = [job_summary(as_fields(view)) for view in views]
        return jobs, next_cursor and next_cursor.decode()

    async def _on_record(
        self, script: str, kind: Kind, id: str, seconds: float = REPLY_SECONDS
    ) -> Any:
        # An id with a colon could name a key that is not a record.
        found = id.isalnum() and await self._scripts.run(
            script, self._owner, kind, id, seconds=seconds
        )
        if not found:
            raise NotFoundError(kind)
        return found


def _new_id() -> str:
    return secrets.token_hex(16)


def _document(kind: Kind, view: Sequence[bytes]) -> Document:
    return (job_document if kind == "job" else batch_document)(as_fields(view))
