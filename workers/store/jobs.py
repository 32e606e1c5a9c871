"""One caller's jobs and batches in Redis: what the API stores, reads and removes."""

import asyncio
import contextlib
import hashlib
import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import orjson
from redis import RedisError

from workers import logs
from workers.settings import Settings
from workers.store import names
from workers.store.connections import REPLY_SECONDS
from workers.store.messages import Message, in_runs
from workers.store.reading import NotFoundError, Reader, is_id
from workers.store.records import Document, Kind, batch_summary, job_document
from workers.store.scripts import Argument, AsyncScripts
from workers.store.shares import Room
from workers.store.work import FORMAT, Packed, UnknownFormatError, pack_text

# Large submissions get longer to reach Redis's disk, at this pessimistic rate.
_BYTES_PER_SECOND = 50e6
# Work on a whole batch is one script, which takes a while for the largest.
_BATCH_SECONDS = 10.0
# A healthy replica answers in milliseconds, and one that has just joined within a second.
_REPLICA_SECONDS = 1.0


class NotReplicatedError(RedisError):
    """A submission is not acknowledged, since a fail-over could lose it."""


class NotAcceptedError(Exception):
    """Redis stored nothing of a submission. `room` is what it wanted too much of, if anything."""

    def __init__(
        self, reason: Literal["key_reused", "queue_full", "storage_full"], room: Room | None
    ) -> None:
        super().__init__(reason)
        self.reason, self.room = reason, room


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


class Store(Reader):
    """`send` takes the messages for new jobs. A full Redis, too, raises redis.RedisError."""

    def __init__(
        self,
        scripts: AsyncScripts,
        settings: Settings,
        owner: str,
        send: Callable[[Iterable[Message]], None],
    ) -> None:
        super().__init__(scripts, owner)
        self._settings = settings
        self._send = send

    async def submit(self, submission: Submission, idempotency_key: str | None) -> Document:
        """Store the work, or find what the same key stored before."""
        jobs, settings = submission.jobs, self._settings
        job_ids = [_new_id() for _ in jobs]
        id = job_ids[0] if submission.kind == "job" else _new_id()
        size = sum(job.input_bytes + job.result_bytes for job in jobs)
        rooms = {
            "queue_full": Room.of(len(jobs), settings.max_queued_jobs, settings),
            "storage_full": Room.of(size, settings.max_stored_bytes, settings),
        }
        arguments: list[Argument] = [self._header(submission, id, rooms, idempotency_key)]
        for job_id, job in zip(job_ids, jobs, strict=True):
            # redis-py sends a memoryview as it is. Bytes it would copy into one huge buffer.
            arguments += job_id, job.label, job.webhook_url, job.spec, memoryview(job.arrays)
            arguments += job.input_bytes, job.input_bytes + job.result_bytes
        seconds = REPLY_SECONDS + _transfer_seconds(submission)
        self._scripts.disk.check_room(size)
        verdict, *details = await self._scripts.run("submit", *arguments, seconds=seconds)
        if verdict == b"known" or (
            verdict == b"key_reused" and await self._differs_only_by_release(submission, *details)
        ):
            await self._replicate(submission, details[0].decode())
            return await self.read(submission.kind, details[0].decode())
        if verdict != b"stored":
            reason = verdict.decode()
            if reason in rooms:
                # What can never fit comes first: the caller would try again for ever.
                reason = next((name for name in rooms if rooms[name].is_hopeless), reason)
            raise NotAcceptedError(reason, rooms.get(reason))
        try:
            await self._replicate(submission, id)
        except RedisError:
            # Without a key, a retry would make the job again. With one, it may yet be acknowledged.
            if idempotency_key is None:
                with contextlib.suppress(RedisError, NotFoundError):
                    await self.erase(submission.kind, id)
            raise
        created_at, first_place = details
        self._send(in_runs(job_ids, [job.seconds for job in jobs], first_place))
        return _as_stored(submission, id, job_ids, created_at)

    async def knows_key(self, idempotency_key: str) -> bool:
        [known] = await self._scripts.send(("EXISTS", self._entry_for(idempotency_key)))
        return bool(known)

    async def cancel(self, kind: Kind, id: str) -> Document:
        await self._stop("cancel", kind, id)
        return await self.read(kind, id)

    async def erase(self, kind: Kind, id: str) -> None:
        await self._stop("erase", kind, id)

    async def _differs_only_by_release(
        self, submission: Submission, id: bytes, fingerprint: bytes
    ) -> bool:
        """A fingerprint covers how the request was read, which a later release may do better."""
        try:
            earlier = await self.read(submission.kind, id.decode())
            [first, *_] = earlier.get("job_ids") or [earlier["id"]]
            taken = await self.read_input(first)
        except (NotFoundError, UnknownFormatError):
            return False
        jobs = await asyncio.to_thread(
            lambda: [job.as_if_taken_like(taken) for job in submission.jobs]
        )
        return replace(submission, jobs=jobs).fingerprint() == fingerprint.decode()

    async def _replicate(self, submission: Submission, id: str) -> None:
        """Return once enough replicas have it that a fail-over cannot lose it."""
        if replicas := self._settings.min_replicas:
            key = f"{names.PREFIX}{submission.kind}:{id}"
            seconds = _REPLICA_SECONDS + _transfer_seconds(submission)
            if not await self._scripts.is_replicated(key, replicas, seconds):
                limit = self._settings.limit("min_replicas")
                raise NotReplicatedError(f"The work did not reach enough replicas: {limit}.")

    async def _stop(self, action: str, kind: Kind, id: str) -> None:
        arguments = action, self._owner, kind, id
        if not (is_id(id) and await self._scripts.run("stop", *arguments, seconds=_BATCH_SECONDS)):
            raise NotFoundError(kind)

    def _header(
        self, submission: Submission, id: str, rooms: dict[str, Room], idempotency_key: str | None
    ) -> bytes:
        header = {
            "format": FORMAT,
            "kind": submission.kind,
            "id": id,
            "owner": self._owner,
            "label": pack_text(submission.label).decode(),
            "webhook_url": pack_text(submission.webhook_url).decode(),
            "request_id": logs.request_id.get(),
            "keep_ms": round(self._settings.result_ttl_seconds * 1000),
            "jobs": rooms["queue_full"],
            "bytes": rooms["storage_full"],
        }
        if idempotency_key is not None:
            header["idempotency_key"] = self._entry_for(idempotency_key)
            header["fingerprint"] = submission.fingerprint()
        return orjson.dumps(header)

    def _entry_for(self, idempotency_key: str) -> str:
        digest = hashlib.sha256(idempotency_key.encode()).hexdigest()
        return f"{names.IDEMPOTENCY}{self._owner}:{digest}"


def _transfer_seconds(submission: Submission) -> float:
    return sum(job.input_bytes for job in submission.jobs) / _BYTES_PER_SECOND


def _new_id() -> str:
    return secrets.token_hex(16)


def _as_stored(submission: Submission, id: str, job_ids: list[str], created_at: int) -> Document:
    """Not read back: that could fail, and accepted work is never reported as an error."""
    is_job = submission.kind == "job"
    label = submission.jobs[0].label if is_job else pack_text(submission.label)
    stored = {"id": id.encode(), "label": label or b"null", "created_at": b"%d" % created_at}
    if is_job:
        return job_document({**stored, "status": b"queued", "progress": b"0", "attempts": b"0"})
    return {**batch_summary({**stored, "queued": b"%d" % len(job_ids)}), "job_ids": job_ids}
