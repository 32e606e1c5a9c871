"""Recovery and expiry. Every API and worker process sweeps, so none of them is special."""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from kombu.exceptions import KombuError
from redis import RedisError

from workers.logs import log
from workers.settings import Settings
from workers.store import messages, names, server
from workers.store.records import Problem
from workers.store.scripts import Scripts

SWEEP_SECONDS = 1.0
# Jobs handled by one script, so that Redis is never held for long.
_SWEEP_JOBS = 1_000
# While Redis was away no worker could renew its lease. They get this long to do so.
_RENEWAL_GRACE_SECONDS = 2.0
# A message may be on its way to its queue, or a worker on its way through the run, for this long.
_MESSAGE_GRACE_SWEEPS = 2


class Sweeper:
    """It never raises for Redis: it logs an outage once, and tries again next time."""

    def __init__(self, scripts: Scripts, celery: Any, settings: Settings) -> None:
        self._scripts = scripts
        self._celery = celery
        self._max_attempts = settings.max_attempts
        self._lost_problem = Problem.of(
            500,
            "worker_lost",
            "The process that ran this job died on every attempt, of which there may be "
            f"{settings.limit('max_attempts')}. It most likely ran out of memory: use fewer rows, "
            "grid points or resamples.",
        ).model_dump_json()
        self._reached_at = self._steady_since = float("-inf")
        self._outage = self._server_is_checked = False
        starts = [queue * names.QUEUE_SPAN for queue in range(names.QUEUES)]
        self._passed = deque([starts], maxlen=_MESSAGE_GRACE_SWEEPS + 1)

    def sweep(self) -> None:
        """Requeue the jobs of dead workers, replace lost messages, and erase what has expired."""
        with self.guarded():
            self._check_server()
            self._scripts.run("upgrade", _SWEEP_JOBS)
            self._scripts.run("expire", _SWEEP_JOBS)
            self._reap()
            self._resend()
            if self._outage:
                log("redis_available")
                # It may well be another server.
                self._outage = self._server_is_checked = False

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except (RedisError, KombuError, OSError) as error:
            if not self._outage:
                log("redis_unavailable", logging.WARNING, error=str(error))
            self._outage = True

    def _check_server(self) -> None:
        if not self._server_is_checked:
            if objection := server.objection(self._scripts.redis):
                raise RedisError(objection)
            server.log_risks(self._scripts.redis)
            self._server_is_checked = True

    def _reap(self) -> None:
        now = time.monotonic()
        if now - self._reached_at > SWEEP_SECONDS + _RENEWAL_GRACE_SECONDS:
            self._steady_since = now
        self._reached_at = now
        if now - self._steady_since < _RENEWAL_GRACE_SECONDS:
            return
        requeued, failed = self._scripts.run(
            "reap", self._max_attempts, self._lost_problem, _SWEEP_JOBS
        )
        for job_id in requeued:
            log("job_requeued", logging.WARNING, job_id=job_id.decode())
        for job_id in failed:
            log("job_ended", job_id=job_id.decode(), status="failed", code="worker_lost")

    def _resend(self) -> None:
        """A job has lost its message if it still waits a while after its queue passed its place.

        However long a backlog is, none of it is sent twice.
        """
        self._passed.append(self._places_passed())
        lost = self._scripts.run("resend", _SWEEP_JOBS, *map(min, *self._passed))
        if lost:
            # Each alone, since any of them may be what ended a worker or held up a run.
            alone = (messages.Message(place, [job_id.decode()]) for job_id, place in lost)
            messages.publish(self._celery, alone)
            log("messages_sent_again", jobs=len(lost))

    def _places_passed(self) -> list[int]:
        """For each queue, the place before its oldest message, or the last if it has none."""
        lists = (names.CELERY + messages.queue_name(queue) for queue in range(names.QUEUES))
        tickets, *oldest = self._scripts.send(
            ("HGET", names.TOTALS, "tickets"), *(("LINDEX", name, -1) for name in lists)
        )
        return [
            messages.place_of(head) - 1 if head else queue * names.QUEUE_SPAN + int(tickets or 0)
            for queue, head in enumerate(oldest)
        ]
