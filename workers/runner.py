"""What a pool process does when a message wakes it: claim, compute, store, and again."""

import logging
import time
from collections.abc import Callable

from redis import RedisError

from engine.compute import compute_band
from engine.errors import DataError
from workers import logs
from workers.lease import Lease
from workers.records import Problem
from workers.scripts import Scripts
from workers.settings import Settings
from workers.watch import TICK_SECONDS, Attempt, StoppedError, Watch
from workers.work import UnknownFormatError, unpack


def run_jobs(
    scripts: Scripts, settings: Settings, holder: str, shutting_down: Callable[[], bool]
) -> None:
    """Run jobs until none is waiting. `holder` is unique to this call."""
    watch = Watch(settings, shutting_down)
    watch.start()
    try:
        while not shutting_down() and (
            lease := Lease.claim(scripts, holder, settings.lease_seconds)
        ):
            # Storing an outcome claims the next job. A job that was stopped breaks that chain.
            while lease is not None:
                watch.attempt = Attempt(lease)
                lease = _run(watch.attempt, settings, shutting_down)
                watch.attempt = None
    except RedisError as error:
        # The sweep sends another message when Redis is back.
        logs.log("claim_failed", logging.WARNING, error=str(error))
    finally:
        watch.close()


def _run(attempt: Attempt, settings: Settings, shutting_down: Callable[[], bool]) -> Lease | None:
    """Run one job. Returns the next, if one was claimed."""
    lease = attempt.lease
    logs.request_id.set(lease.stored["request_id"].decode())
    logs.log("job_started", logging.DEBUG, job_id=lease.job_id)
    try:
        outcome = _compute(attempt, settings)
        return _store(attempt, outcome, shutting_down)
    except StoppedError:
        logs.log("job_stopped", job_id=lease.job_id)
        return None
    except SystemExit:
        # SIGTERM reached this process itself, as when a whole process group is stopped.
        lease.hand_back()
        raise
    finally:
        logs.request_id.set("")


def _compute(attempt: Attempt, settings: Settings) -> str | Problem:
    """The band as JSON, or why there is none."""
    try:
        work = unpack(attempt.lease.stored)
        band = compute_band(work.sample, work.options, attempt.report)
        band.warnings[:0] = work.warnings
        return band.model_dump_json()
    except StoppedError:
        raise
    except DataError as error:
        return Problem.of(422, error.code, error.message)
    except UnknownFormatError as error:
        return Problem.of(500, "unknown_format", str(error))
    except MemoryError:
        return Problem.of(
            422,
            "out_of_memory",
            "The job ran out of memory; the limit in bytes is "
            f"{settings.limit('max_job_memory_bytes')}. Use fewer rows, grid points or resamples.",
        )
    except Exception:
        logs.log("engine_failed", logging.ERROR, trace=True, job_id=attempt.lease.job_id)
        return Problem.of(
            500,
            "internal_error",
            "The computation hit a fault in curveband. Give the operator this job's id.",
        )


def _store(
    attempt: Attempt, outcome: str | Problem, shutting_down: Callable[[], bool]
) -> Lease | None:
    """Keep the outcome through an outage, so that the work need not be done again."""
    compute_seconds = attempt.lease.age
    while attempt.stopped_at is None:
        try:
            return attempt.lease.finish(outcome, compute_seconds, claim_next=not shutting_down())
        except RedisError:
            time.sleep(TICK_SECONDS)
    return None
