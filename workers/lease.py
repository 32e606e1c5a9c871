"""A worker's hold on one job. Only the holder of the lease can end the job."""

import contextlib
import time
from typing import Self

from redis import RedisError

from workers.logs import log
from workers.metrics import bucket
from workers.records import Problem
from workers.scripts import Fields, Scripts, as_fields


class Lease:
    def __init__(self, scripts: Scripts, holder: str, lease_ms: int, stored: Fields) -> None:
        self._scripts = scripts
        self._holder = holder
        self._lease_ms = lease_ms
        self._started = time.monotonic()
        self.stored = stored
        self.job_id = stored["id"].decode()

    @classmethod
    def claim(cls, scripts: Scripts, holder: str, seconds: float) -> Self | None:
        """The job whose turn it is, or None if no job is waiting."""
        lease_ms = round(seconds * 1000)
        stored = scripts.run("claim", holder, lease_ms)
        return None if stored is None else cls(scripts, holder, lease_ms, as_fields(stored))

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    def renew(self, progress: float) -> bool:
        """False once the job was cancelled, deleted or given to another worker."""
        return bool(self._scripts.run("renew", self._holder, self.job_id, self._lease_ms, progress))

    def finish(
        self, outcome: str | Problem, compute_seconds: float, *, claim_next: bool = False
    ) -> "Lease | None":
        """Store a band's JSON, or a problem. Safe to repeat after a RedisError."""
        if isinstance(outcome, Problem):
            status, field, value, code = "failed", "error", outcome.model_dump_json(), outcome.code
        else:
            status, field, value, code = "succeeded", "result", outcome, None
        compute = round(compute_seconds, 6)
        wait = max(int(self.stored["started_at"]) - int(self.stored["created_at"]), 0) / 1000
        timings = compute, bucket(compute), wait, bucket(wait)
        next_lease_ms = self._lease_ms if claim_next else 0
        held, claimed = self._scripts.run(
            "finish", self._holder, self.job_id, status, field, value, *timings, next_lease_ms
        )
        if held:
            log(
                "job_ended",
                job_id=self.job_id,
                status=status,
                code=code,
                attempts=int(self.stored["attempts"]),
                wait_seconds=wait,
                compute_seconds=compute,
            )
        if claimed is None:
            return None
        return Lease(self._scripts, self._holder, self._lease_ms, as_fields(claimed))

    def hand_back(self) -> None:
        """Requeue the job if it is still ours. With Redis away, the lease running out does it."""
        with contextlib.suppress(RedisError):
            if self._scripts.run("hand_back", self._holder, self.job_id):
                log("job_handed_back", job_id=self.job_id)
