"""What a pool process does with a message: claim each job that it names, compute, and store."""

import contextlib
import logging
import time
from collections.abc import Callable, Sequence

from redis import RedisError

from engine.compute import compute_band
from engine.errors import DataError
from workers.settings import Settings
from workers.store.records import Problem
from workers.store.work import UnknownFormatError, unpack
from workers.worker.lease import Ending, Holder, Lease
from workers.worker.watch import TICK_SECONDS, Attempt, StoppedError, Watch


class Runner:
    """The jobs that it does not reach still wait, and the sweep sends new messages for them."""

    def __init__(
        self, holder: Holder, settings: Settings, shutting_down: Callable[[], bool]
    ) -> None:
        self._holder, self._settings = holder, settings
        self._shutting_down = shutting_down
        self._watch = Watch(holder, settings, shutting_down)

    def run(self, job_ids: Sequence[str]) -> None:
        self._watch.start()
        try:
            ending = None
            while lease := self._advance(ending, job_ids):
                job_ids = job_ids[job_ids.index(lease.job_id) + 1 :]
                ending = self._attempt(lease)
        except SystemExit:
            # SIGTERM reached this process itself, as when a whole process group is stopped.
            if self._watch.attempt:
                self._holder.hand_back(self._watch.attempt.lease)
            raise
        finally:
            self._watch.close()

    def _advance(self, ending: Ending | None, job_ids: Sequence[str]) -> Lease | None:
        """An outcome is kept through an outage, so that the work need not be done again."""
        while True:
            attempt = self._watch.attempt
            if attempt and attempt.stopped_at is not None:
                ending = self._watch.attempt = None
            job_ids = [] if self._shutting_down() else job_ids
            if not (ending or job_ids):
                return None
            with contextlib.suppress(RedisError):
                return self._holder.advance(ending, job_ids)
            time.sleep(TICK_SECONDS)

    def _attempt(self, lease: Lease) -> Ending | None:
        """Compute under the watch, which stays on the job afterwards. None if it was stopped."""
        self._watch.attempt = attempt = Attempt(lease)
        lease.log("job_started", logging.DEBUG)
        try:
            return Ending(lease, _compute(attempt, self._settings))
        except StoppedError:
            lease.log("job_stopped")
            return None
        finally:
            attempt.computing = False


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
