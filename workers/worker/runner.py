"""What a pool process does when a message wakes it: claim, compute, store, and again."""

import contextlib
import logging
import time
from collections.abc import Callable

from redis import RedisError

from engine.compute import compute_band
from engine.errors import DataError
from workers import logs
from workers.settings import Settings
from workers.store.records import Problem
from workers.store.scripts import Scripts
from workers.store.work import UnknownFormatError, unpack
from workers.worker.lease import Ending, Lease
from workers.worker.reservation import Reservation
from workers.worker.watch import TICK_SECONDS, Attempt, StoppedError, Watch

# After this many quick jobs in a row, more are likely to follow, and as many are reserved.
_GROUP_SIZE, _QUICK_SECONDS = 8, 0.1
# A group starts no job after this long, since single jobs and finished results wait for its end.
_GROUP_SECONDS = 0.2


class Runner:
    """`holder` is unique to this runner."""

    def __init__(
        self, scripts: Scripts, settings: Settings, holder: str, shutting_down: Callable[[], bool]
    ) -> None:
        self._scripts, self._settings, self._holder = scripts, settings, holder
        self._shutting_down = shutting_down
        self._watch = Watch(settings, shutting_down)
        self._quick_in_a_row = 0

    def run(self) -> None:
        """Run jobs until none is waiting."""
        self._watch.start()
        try:
            while not self._shutting_down() and (
                lease := Lease.claim(self._scripts, self._holder, self._settings.lease_seconds)
            ):
                # Storing an outcome claims the next job. A job that was stopped breaks that chain.
                while lease is not None:
                    lease = self._run_alone(lease)
                if self._quick_in_a_row >= _GROUP_SIZE and not self._shutting_down():
                    self._run_groups()
                self._quick_in_a_row = 0
        except RedisError as error:
            # The sweep sends another message when Redis is back.
            logs.log("claim_failed", logging.WARNING, error=str(error))
        finally:
            self._watch.close()

    def _run_alone(self, lease: Lease) -> Lease | None:
        """Run one job. Returns the next, if one was claimed."""
        attempt = Attempt(lease)
        try:
            ending = self._attempt(attempt)
            # Keep the outcome through an outage, so that the work need not be done again.
            while ending is not None and attempt.stopped_at is None:
                go_on = self._quick_in_a_row < _GROUP_SIZE and not self._shutting_down()
                with contextlib.suppress(RedisError):
                    return lease.finish(ending, claim_next=go_on)
                time.sleep(TICK_SECONDS)
            return None
        except SystemExit:
            # SIGTERM reached this process itself, as when a whole process group is stopped.
            lease.hand_back()
            raise
        finally:
            self._watch.attempt = None

    def _run_groups(self) -> None:
        """Run reserved jobs while they are quick. After an outage they are simply run again."""
        reservation = Reservation(self._scripts, self._holder, self._settings.lease_seconds)
        try:
            while leases := reservation.exchange(_GROUP_SIZE if self._expects_quick_job() else 0):
                for lease in leases:
                    if lease.age > _GROUP_SECONDS or not self._expects_quick_job():
                        break
                    lease.begin()
                    ending = self._attempt(Attempt(lease))
                    self._watch.attempt = None
                    if ending is not None:
                        reservation.endings.append(ending)
        except SystemExit:
            with contextlib.suppress(RedisError):
                reservation.exchange(0)
            raise

    def _expects_quick_job(self) -> bool:
        return self._quick_in_a_row > 0 and not self._shutting_down()

    def _attempt(self, attempt: Attempt) -> Ending | None:
        """Compute under the watch, which stays on the job afterwards. None if it was stopped."""
        lease, self._watch.attempt = attempt.lease, attempt
        lease.log("job_started", logging.DEBUG)
        try:
            return Ending(lease, _compute(attempt, self._settings))
        except StoppedError:
            lease.log("job_stopped")
            return None
        finally:
            self._quick_in_a_row = self._quick_in_a_row + 1 if lease.age < _QUICK_SECONDS else 0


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
        attempt.lease.log("engine_failed", logging.ERROR, trace=True)
        return Problem.of(
            500,
            "internal_error",
            "The computation hit a fault in curveband. Give the operator this job's id.",
        )
