"""An owner's jobs and batches, as they stand in Redis. A record that is missing is skipped."""

from collections.abc import AsyncIterator, Sequence

from workers.store import names
from workers.store.records import (
    Batch,
    Counts,
    Document,
    Job,
    JobStatus,
    JobSummary,
    Kind,
    batch_summary,
    job_document,
    job_summary,
)
from workers.store.scripts import AsyncScripts, Fields, as_fields
from workers.store.work import INPUT_FIELDS, Work, unpack

# Jobs fetched at once when a batch is streamed: this bounds the memory.
_PAGE_JOBS = 32


class NotFoundError(Exception):
    """There is no such job or batch, or it is another caller's."""

    def __init__(self, kind: Kind) -> None:
        super().__init__(kind)
        self.kind = kind


class Reader:
    """Every method raises redis.RedisError when Redis is down or frozen."""

    def __init__(self, scripts: AsyncScripts, owner: str) -> None:
        self._scripts = scripts
        self._owner = owner

    async def read(self, kind: Kind, id: str) -> Document:
        """A job with its result, or a batch with its job ids."""
        if kind == "job":
            return job_document(_only(kind, await self._jobs([id], *Job.model_fields)))
        batch = await self.read_summary(kind, id)
        [members] = await self._scripts.send(("ZRANGE", f"{names.BATCH}{id}:jobs", 0, -1))
        return {**batch, "job_ids": [member.decode() for member in members]}

    async def read_summary(self, kind: Kind, id: str) -> Document:
        if kind == "job":
            return job_summary(_only(kind, await self._jobs([id], *JobSummary.model_fields)))
        found = await self._records(names.BATCH, [id], *Batch.model_fields, *Counts.model_fields)
        return batch_summary(_only(kind, found))

    async def read_input(self, job_id: str) -> Work:
        return unpack(_only("job", await self._records(names.JOB, [job_id], *INPUT_FIELDS)))

    async def read_jobs(self, job_ids: Sequence[str]) -> AsyncIterator[list[Document]]:
        """Those of the jobs that still exist, with results, a few at a time."""
        for start in range(0, len(job_ids), _PAGE_JOBS):
            page = await self._jobs(job_ids[start : start + _PAGE_JOBS], *Job.model_fields)
            yield [job_document(job) for job in page]

    async def list_jobs(
        self, status: JobStatus | None, limit: int, cursor: str | None
    ) -> tuple[list[Document], str | None]:
        """A page, newest first, and the cursor of the next page if there is one."""
        index = f"{names.INDEX}{self._owner}:{status or 'all'}"
        older = (f"({cursor or '+inf'}", "-inf", "BYSCORE", "REV", "LIMIT", 0, limit + 1)
        [found] = await self._scripts.send(("ZRANGE", index, *older, "WITHSCORES"))
        ids, serials = [id.decode() for id in found[::2]], found[1::2]
        jobs = map(job_summary, await self._jobs(ids[:limit], *JobSummary.model_fields))
        next_cursor = str(int(float(serials[limit - 1]))) if len(ids) > limit else None
        # A job may have moved on between the two reads.
        return [job for job in jobs if status in (None, job["status"])], next_cursor

    async def _jobs(self, ids: Sequence[str], *wanted: str) -> list[Fields]:
        """A batch's jobs expire with it, so that a long batch never loses its first results."""
        jobs = await self._records(names.JOB, ids, *wanted)
        batch_ids = {job["batch_id"].decode() for job in jobs if "batch_id" in job}
        batches = await self._records(names.BATCH, list(batch_ids), "id", "expires_at")
        expiry = {batch["id"]: batch["expires_at"] for batch in batches if "expires_at" in batch}
        for job in jobs:
            if job.get("batch_id") in expiry and "finished_at" in job:
                job["expires_at"] = expiry[job["batch_id"]]
        return jobs

    async def _records(self, prefix: str, ids: Sequence[str], *wanted: str) -> list[Fields]:
        wanted = ("owner", *wanted)
        commands = (("HMGET", prefix + id, *wanted) for id in ids if is_id(id))
        records = (as_fields(wanted, values) for values in await self._scripts.send(*commands))
        return [record for record in records if record.get("owner") == self._owner.encode()]


def is_id(text: str) -> bool:
    """Text with a colon could name a key that is not a record."""
    return text.isalnum()


def _only(kind: Kind, found: list[Fields]) -> Fields:
    if not found:
        raise NotFoundError(kind)
    return found[0]
