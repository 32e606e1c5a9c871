"""Recovery and expiry. Every API and worker process sweeps, so none of them is special."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from kombu.exceptions import KombuError
from redis import RedisError

from workers.logs import log
from workers.settings import Settings
from workers.store import broker
from workers.store.records import Problem
from workers.store.scripts import Scripts

SWEEP_SECONDS = 1.0
# Jobs handled by one script, so that Redis is never held for long.
_SWEEP_JOBS = 2_000
# While Redis was away no worker could renew its lease. They get this long to do so.
_RENEWAL_GRACE_SECONDS = 2.0


class Sweeper:
    """Its methods never raise for Redis: they log an outage once, and try again next time."""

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
        self._outage = False

    def sweep(self) -> None:
        """Requeue the jobs of dead workers, erase expired ones, and replace lost messages."""
        self._guarded(self._reap, self._expire, self._send_messages)

    def wake_workers(self) -> None:
        self._guarded(self._send_messages)

    def _guarded(self, *steps: Callable[[], None]) -> None:
        try:
            for step in steps:
                step()
        except (RedisError, KombuError, OSError) as error:
            if not self._outage:
                log("redis_unavailable", logging.WARNING, error=str(error))
            self._outage = True
        else:
            if self._outage:
                log("redis_available")
            self._outage = False

    def _reap(self) -> None:
        self._scripts.redis.ping()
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

    def _expire(self) -> None:
        self._scripts.run("expire", _SWEEP_JOBS)

    def _send_messages(self) -> None:
        for _ in range(self._scripts.run("messages_wanted", broker.QUEUE)):
            self._celery.send_task(broker.TASK, ignore_result=True)


class Dispatcher(threading.Thread):
    """The API's sweeper. Celery's calls block, so it has a thread, and no reply waits for it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(name="dispatcher", daemon=True)
        celery = broker.create_celery(settings.redis_url)
        self._sweeper = Sweeper(Scripts(settings.redis_url), celery, settings)
        self._submitted = threading.Event()

    def wake_workers(self) -> None:
        self._submitted.set()

    def run(self) -> None:
        next_sweep = 0.0
        while True:
            self._submitted.wait(max(next_sweep - time.monotonic(), 0))
            self._submitted.clear()
            try:
                if time.monotonic() < next_sweep:
                    self._sweeper.wake_workers()
                else:
                    next_sweep = time.monotonic() + SWEEP_SECONDS
                    self._sweeper.sweep()
            except Exception:
                log("sweep_failed", logging.ERROR, trace=True)
