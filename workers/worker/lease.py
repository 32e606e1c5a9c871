"""A task's dealings with Redis. Only the holder of a job's lease can end the job."""

import contextlib
import threading
import time
from collections.abc import Iterator, Sequence

from redis import RedisError

from workers.store import names
from workers.store.records import Problem
from workers.store.scripts import Scripts, as_fields
from workers.store.work import INPUT_FIELDS
from workers.worker.attempt import Attempt, Outcome

_FIELDS = ("id", "status", "request_id", "attempts", "created_at", *INPUT_FIELDS)


class Holder:
    """One task. No other has the same `name`.

    Each write waits for the disk, so outcomes are gathered and stored together. A job that ends
    before it was leased is leased and ended in that one step, if it still waits.
    """

    def __init__(self, scripts: Scripts, name: str, lease_seconds: float) -> None:
        self._scripts = scripts
        self._name = name
        self._lease_ms = round(lease_seconds * 1000)
        self._ended: list[tuple[Attempt, Outcome]] = []
        self._storing = threading.Lock()

    def fetch(self, job_ids: Sequence[str]) -> Iterator[Attempt]:
        """Those of the jobs that still wait. Each attempt's time starts as it is taken."""
        reads = (("HMGET", names.JOB + id, *_FIELDS) for id in job_ids)
        (seconds, microseconds), *replies = self._scripts.send(("TIME",), *reads)
        clock_offset = seconds + microseconds / 1e6 - time.monotonic()
        return (
            Attempt(job, started_at=int(1000 * (time.monotonic() + clock_offset)))
            for job in (as_fields(_FIELDS, reply) for reply in replies)
            if job.get("status") == b"queued"
        )

    def end(self, attempt: Attempt, value: str | Problem) -> None:
        """Note an outcome, for `advance` to store."""
        self._ended.append((attempt, Outcome(value, round(attempt.age, 6))))

    def advance(self, running: Attempt | None = None) -> None:
        """Store the outcomes, and take or renew the lease on `running`, or else stop it.

        Safe to repeat after a RedisError.
        """
        with self._storing:
            ended = list(self._ended)
            arguments = [part for attempt, outcome in ended for part in attempt.arguments(outcome)]
            arguments += running.arguments(None) if running else ()
            if not arguments:
                return
            held = self._scripts.run("advance", self._name, self._lease_ms, *arguments)
            del self._ended[: len(ended)]
        for attempt, outcome in ended:
            if attempt.job_id.encode() in held:
                attempt.log_end(outcome)
        if running and running.job_id.encode() in held:
            running.is_leased = True
        elif running:
            running.stop()

    def hand_back(self, attempt: Attempt) -> None:
        """Requeue the job if it is ours. With Redis away, the lease running out does it."""
        attempt.stop()
        with contextlib.suppress(RedisError):
            if self._scripts.run("hand_back", self._name, attempt.job_id):
                attempt.log("job_handed_back")

    def abandon(self, job_ids: Sequence[str]) -> None:
        """For a task whose process is known to be dead: its job need not wait out the lease."""
        with contextlib.suppress(RedisError):
            holders = self._scripts.send(*(("HGET", names.JOB + id, "holder") for id in job_ids))
            for id, holder in zip(job_ids, holders, strict=True):
                if holder == self._name.encode():
                    self._scripts.redis.zadd(names.LEASES, {id: 0}, xx=True)
