"""One attempt at one job, as the computing thread and the watch share it."""

import logging
import time
from dataclasses import dataclass

import orjson

from workers import logs
from workers.store.metrics import timings
from workers.store.records import Problem
from workers.store.scripts import Argument, Fields


class StoppedError(Exception):
    """Raised inside the engine, to unwind a job that is not ours."""


@dataclass(frozen=True)
class Outcome:
    """A band's JSON or a problem, and how long that took."""

    value: str | Problem
    seconds: float

    @property
    def status(self) -> str:
        return "failed" if isinstance(self.value, Problem) else "succeeded"


class Attempt:
    """`started_at` is in milliseconds on Redis's clock."""

    def __init__(self, stored: Fields, started_at: int) -> None:
        self.stored, self.job_id = stored, stored["id"].decode()
        self.is_leased = False
        self.stopped_at: float | None = None
        self._started, self._started_at = time.monotonic(), started_at
        self._wait = max(started_at - int(stored["created_at"]), 0) / 1000
        self._progress = 0.0

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    def report(self, share: float) -> None:
        """The engine's progress callback. It does no I/O, since it is called very often."""
        if self.stopped_at is not None:
            raise StoppedError
        self._progress = max(self._progress, min(float(share), 1.0))

    def stop(self) -> None:
        self.stopped_at = self.stopped_at or time.monotonic()

    def arguments(self, outcome: Outcome | None) -> tuple[Argument, ...]:
        """Those of advance.lua."""
        job = self.job_id, self._started_at
        if outcome is None:
            return *job, round(self._progress, 4), "", ""
        if isinstance(outcome.value, Problem):
            field, value, progress = "error", outcome.value.model_dump_json(), self._progress
        else:
            field, value, progress = "result", outcome.value, 1
        totals = timings(wait=self._wait, compute=outcome.seconds)
        facts = {"status": outcome.status, "field": field, "seconds": str(outcome.seconds)}
        return *job, round(progress, 4), orjson.dumps({**facts, "totals": totals}), value

    def log(
        self, event: str, level: int = logging.INFO, *, trace: bool = False, **details: object
    ) -> None:
        """Log with the job's id, and that of the request that submitted it."""
        request_id = self.stored["request_id"].decode()
        logs.log(event, level, trace=trace, job_id=self.job_id, request_id=request_id, **details)

    def log_end(self, outcome: Outcome) -> None:
        self.log(
            "job_ended",
            status=outcome.status,
            code=outcome.value.code if isinstance(outcome.value, Problem) else None,
            attempts=int(self.stored["attempts"]) + 1,
            wait_seconds=self._wait,
            compute_seconds=outcome.seconds,
        )
