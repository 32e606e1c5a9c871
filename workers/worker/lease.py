"""A worker's hold on one job. Only the holder of the lease can end the job."""

import contextlib
import logging
import time
from typing import Self

from redis import RedisError

from workers import logs
from workers.store.metrics import bucket
from workers.store.records import Problem
from workers.store.scripts import Argument, Fields, Scripts, as_fields


class Lease:
    """With `reserved_at`, Redis's time, the job is only reserved: it still counts as queued."""

    def __init__(
        self,
        scripts: Scripts,
        holder: str,
        lease_ms: int,
        stored: Fields,
        reserved_at: int | None = None,
    ) -> None:
        self._scripts = scripts
        self._holder = holder
        self._lease_ms = lease_ms
        self._started = time.monotonic()
        self.stored = stored
        self.job_id = stored["id"].decode()
        self.reserved = reserved_at is not None
        self.started_at = reserved_at or int(stored["started_at"])
        self.attempts = int(stored["attempts"]) + self.reserved

    @classmethod
    def claim(cls, scripts: Scripts, holder: str, seconds: float) -> Self | None:
        """The job whose turn it is, or None if no job is waiting."""
        lease_ms = round(seconds * 1000)
        stored = scripts.run("claim", holder, lease_ms)
        return None if stored is None else cls(scripts, holder, lease_ms, as_fields(stored))

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    def log(
        self, event: str, level: int = logging.INFO, *, trace: bool = False, **details: object
    ) -> None:
        """Log with the job's id, and that of the request that submitted it."""
        request_id = self.stored["request_id"].decode()
        logs.log(event, level, trace=trace, job_id=self.job_id, request_id=request_id, **details)

    def begin(self) -> None:
        """Count a reserved job's time from now."""
        self.started_at += int(1000 * self.age)
        self._started = time.monotonic()

    def renew(self, progress: float) -> bool:
        """False once the job was cancelled, deleted or given to another worker."""
        return bool(self._scripts.run("renew", self._holder, self.job_id, self._lease_ms, progress))

    def finish(self, ending: "Ending", *, claim_next: bool = False) -> "Lease | None":
        """Store the outcome. Safe to repeat after a RedisError."""
        next_lease_ms = self._lease_ms if claim_next else 0
        held, claimed = self._scripts.run("finish", self._holder, next_lease_ms, *ending.arguments)
        if held:
            ending.log()
        if claimed is None:
            return None
        return Lease(self._scripts, self._holder, self._lease_ms, as_fields(claimed))

    def hand_back(self) -> None:
        """Requeue the job if it is still ours. With Redis away, the lease running out does it."""
        with contextlib.suppress(RedisError):
            if self._scripts.run("hand_back", self._holder, self.job_id):
                self.log("job_handed_back")


class Ending:
    """A job's outcome, a band's JSON or a problem, timed when this is made."""

    def __init__(self, lease: Lease, outcome: str | Problem) -> None:
        self._lease = lease
        self.job_id, self.started_at = lease.job_id, lease.started_at
        self.seconds = round(lease.age, 6)
        self._wait = max(lease.started_at - int(lease.stored["created_at"]), 0) / 1000
        self._code = outcome.code if isinstance(outcome, Problem) else None
        if isinstance(outcome, Problem):
            self._status, field, value = "failed", "error", outcome.model_dump_json()
        else:
            self._status, field, value = "succeeded", "result", outcome
        timings = self.seconds, bucket(self.seconds), self._wait, bucket(self._wait)
        # Those of `record` in common.lua.
        self.arguments: tuple[Argument, ...] = (self.job_id, self._status, field, value, *timings)

    def log(self) -> None:
        self._lease.log(
            "job_ended",
            status=self._status,
            code=self._code,
            attempts=self._lease.attempts,
            wait_seconds=self._wait,
            compute_seconds=self.seconds,
        )
