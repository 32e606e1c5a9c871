"""The thread that minds a running job: it holds the lease, and says when to stop."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable

from redis import RedisError

from workers.settings import Settings
from workers.store.records import Problem
from workers.worker.attempt import Attempt
from workers.worker.lease import Holder

# How often progress is stored and a cancellation is noticed.
TICK_SECONDS = 0.25
# A job that has run for less than this is likely to end before a lease would be of use.
_QUICK_SECONDS = 0.1
# What a job gets to finish in when its worker is told to stop: well inside Docker's 10 s.
_SHUTDOWN_GRACE_SECONDS = 3.0
# An engine that has not heeded a stop by now is stuck in one long call, and its process is ended.
_STOP_GRACE_SECONDS = 1.25


class Watch(threading.Thread):
    """One for all the jobs of a task, so that a small job pays nothing for it."""

    def __init__(
        self, holder: Holder, settings: Settings, shutting_down: Callable[[], bool]
    ) -> None:
        super().__init__(name="watch", daemon=True)
        self.attempt: Attempt | None = None
        self._holder, self._settings = holder, settings
        self._shutting_down = shutting_down
        self._shutdown_seen_at: float | None = None
        self._closed = threading.Event()

    def close(self) -> None:
        self._closed.set()

    def run(self) -> None:
        while not self._closed.wait(TICK_SECONDS):
            attempt = self.attempt
            if attempt is not None:
                # With Redis away the work goes on: the lease may well outlast the outage.
                with contextlib.suppress(RedisError):
                    self._mind(attempt)

    def _mind(self, attempt: Attempt) -> None:
        if attempt.stopped_at is not None:
            if time.monotonic() - attempt.stopped_at > _STOP_GRACE_SECONDS:
                attempt.log("job_did_not_stop", logging.WARNING)
                os._exit(1)
        elif self.grace_is_over():
            self._holder.hand_back(attempt)
        elif attempt.age > self._settings.max_job_seconds:
            self._holder.end(attempt, self._time_limit_problem())
            attempt.stop()
            self._holder.advance()
        else:
            self._holder.advance(attempt if attempt.age > _QUICK_SECONDS else None)

    def grace_is_over(self) -> bool:
        if not self._shutting_down():
            return False
        self._shutdown_seen_at = self._shutdown_seen_at or time.monotonic()
        return time.monotonic() - self._shutdown_seen_at > _SHUTDOWN_GRACE_SECONDS

    def _time_limit_problem(self) -> Problem:
        return Problem.of(
            422,
            "time_limit",
            f"The job ran past the limit in seconds, {self._settings.limit('max_job_seconds')}. "
            "Use fewer rows, grid points or resamples.",
        )
