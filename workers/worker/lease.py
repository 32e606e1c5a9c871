"""A worker's hold on one job. Only the holder of the lease can end the job."""

import contextlib
import logging
import time
from collections.abc import Sequence

import orjson
from redis import RedisError

from workers import logs
from workers.store import names
from workers.store.metrics import bucket
from workers.store.records import Problem
from workers.store.scripts import Argument, Fields, Scripts, as_fields
from workers.store.work import INPUT_FIELDS

_FIELDS = ("id", "request_id", "attempts", "created_at", "started_at", *INPUT_FIELDS)


class Lease:
    def __init__(self, stored: Fields) -> None:
        self._started = time.monotonic()
        self.stored = stored
        self.job_id = stored["id"].decode()

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    def log(
        self, event: str, level: int = logging.INFO, *, trace: bool = False, **details: object
    ) -> None:
        """Log with the job's id, and that of the request that submitted it."""
        request_id = self.stored["request_id"].decode()
        logs.log(event, level, trace=trace, job_id=self.job_id, request_id=request_id, **details)


class Ending:
    """A job's outcome, a band's JSON or a problem, timed when this is made."""

    def __init__(self, lease: Lease, outcome: str | Problem) -> None:
        self._lease = lease
        self._seconds = round(lease.age, 6)
        waited = int(lease.stored["started_at"]) - int(lease.stored["created_at"])
        self._wait = max(waited, 0) / 1000
        self._code = outcome.code if isinstance(outcome, Problem) else None
        if isinstance(outcome, Problem):
            self._status, field, value = "failed", "error", outcome.model_dump_json()
        else:
            self._status, field, value = "succeeded", "result", outcome
        timings = self._seconds, bucket(self._seconds), self._wait, bucket(self._wait)
        # The outcome, as advance.lua takes it.
        self.arguments: tuple[Argument, ...] = (lease.job_id, self._status, field, value, *timings)

    def log(self) -> None:
        self._lease.log(
            "job_ended",
            status=self._status,
            code=self._code,
            attempts=int(self._lease.stored["attempts"]),
            wait_seconds=self._wait,
            compute_seconds=self._seconds,
        )


class Holder:
    """One task, as it takes and gives up leases. No other has the same `name`."""

    def __init__(self, scripts: Scripts, name: str, lease_seconds: float) -> None:
        self._scripts = scripts
        self._name = name
        self._lease_ms = round(lease_seconds * 1000)

    def advance(self, ending: Ending | None, job_ids: Sequence[str]) -> Lease | None:
        """Store an outcome, and start the first of these jobs that still waits.

        Safe to repeat after a RedisError.
        """
        claim = self._name, self._lease_ms, orjson.dumps(job_ids), orjson.dumps(_FIELDS)
        held, job = self._scripts.run("advance", *claim, *(ending.arguments if ending else ()))
        if ending and held:
            ending.log()
        return Lease(as_fields(_FIELDS, job)) if job else None

    def renew(self, lease: Lease, progress: float) -> bool:
        """False once the job was cancelled, deleted or given to another worker."""
        return bool(self._scripts.run("renew", self._name, lease.job_id, self._lease_ms, progress))

    def hand_back(self, lease: Lease) -> None:
        """Requeue the job if it is still ours. With Redis away, the lease running out does it."""
        with contextlib.suppress(RedisError):
            if self._scripts.run("hand_back", self._name, lease.job_id):
                lease.log("job_handed_back")

    def abandon(self, job_ids: Sequence[str]) -> None:
        """For a task whose process is known to be dead: its job need not wait out the lease."""
        with contextlib.suppress(RedisError):
            holders = self._scripts.send(*(("HGET", names.JOB + id, "holder") for id in job_ids))
            for id, holder in zip(job_ids, holders, strict=True):
                if holder == self._name.encode():
                    self._scripts.redis.zadd(names.LEASES, {id: 0}, xx=True)
