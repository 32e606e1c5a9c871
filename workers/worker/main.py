"""A worker: one Celery parent, and a pool of processes that compute."""

import logging
from typing import Any

import billiard

# The engine loads these on first use. Loaded here, they are shared by every forked process.
import scipy.interpolate
import scipy.spatial  # noqa: F401
from billiard.exceptions import WorkerLostError
from celery import bootsteps, signals

from workers.logs import log
from workers.settings import Settings
from workers.store import broker
from workers.store.presence import Presence
from workers.store.scripts import Scripts
from workers.store.sweep import Sweeper
from workers.worker import tasks
from workers.worker.consumer import prompt_consumer, sweep_step
from workers.worker.pool import START_SECONDS, PoolLine, UnfitPoolError


def run_worker(settings: Settings, slots: int) -> int:
    """Work until SIGTERM or SIGINT. Returns the exit status."""
    if settings.start_method:
        billiard.set_start_method(settings.start_method, force=True)
    app = broker.create_celery(
        settings.redis_url, queue_order_strategy="workers.worker.turns:FairTurns"
    )
    app.set_current()
    app.set_default()
    scripts, line = Scripts(settings.redis_url), PoolLine()
    presence = Presence(scripts, slots)
    app.conf.update(
        imports=[tasks.__name__],
        worker_proc_alive_timeout=START_SECONDS,
        curveband_worker=presence.name,
        curveband_line=line,
    )
    app.steps["worker"].add(_trial_step(line))
    app.steps["consumer"].add(sweep_step(Sweeper(scripts, app, settings), presence, line))
    signals.worker_shutting_down.connect(line.announce_shutdown, weak=False)
    logging.getLogger("celery.worker.request").addFilter(_without_needless_traceback)

    worker = app.Worker(
        hostname=presence.name,
        concurrency=slots,
        consumer_cls=prompt_consumer(presence),
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


def _trial_step(line: PoolLine) -> type:
    """Between the pool's start and the consumer's, so that an unfit worker takes no message."""

    class Trial(bootsteps.StartStopStep):  # type: ignore[misc]
        requires = ("celery.worker.components:Pool",)

        def start(self, worker: Any) -> None:
            try:
                line.wait_for(worker.pool)
            except UnfitPoolError as error:
                log("worker_cannot_run_jobs", logging.ERROR, reason=str(error))
                raise SystemExit(1) from None

    return Trial


def _without_needless_traceback(record: logging.LogRecord) -> bool:
    """A lost process's shows only where the pool noticed, and the cause may be a plain cancel."""
    if record.exc_info and record.exc_info[0] is WorkerLostError:
        record.exc_info = None
    return True
