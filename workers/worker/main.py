"""A worker: one Celery parent, and a pool of processes that compute."""

import contextlib
import mmap
import os
import resource
from pathlib import Path
from typing import Any

from celery import signals
from threadpoolctl import threadpool_limits

from workers.settings import Settings
from workers.store import broker
from workers.store.messages import TASK
from workers.store.presence import Presence
from workers.store.scripts import Scripts
from workers.store.sweep import Sweeper
from workers.worker.consumer import prompt_consumer, sweep_step
from workers.worker.lease import Holder
from workers.worker.runner import Runner


def run_worker(settings: Settings, slots: int) -> int:
    """Work until SIGTERM or SIGINT. Returns the exit status."""
    app = broker.create_celery(
        settings.redis_url, queue_order_strategy="workers.worker.turns:FairTurns"
    )
    app.set_current()
    scripts = Scripts(settings.redis_url)
    presence = Presence(scripts, slots)
    # A byte shared with the pool by fork. It has no lock that a killed process could keep.
    shutdown_flag = mmap.mmap(-1, 1)

    def holder(task_id: str) -> Holder:
        # After a fail-over, two workers may get the same message.
        return Holder(scripts, f"{presence.name}/{task_id}", settings.lease_seconds)

    def run(task: Any, *job_ids: str) -> None:
        Runner(holder(task.request.id), settings, lambda: bool(shutdown_flag[0])).run(job_ids)

    def on_shutdown(**_: Any) -> None:
        shutdown_flag[0] = 1

    def on_failure(task_id: str, args: list[str], **_: Any) -> None:
        # Fires in the parent when a pool process dies.
        holder(task_id).abandon(args)

    def on_process_start(**_: Any) -> None:
        _limit_memory(settings.max_job_memory_bytes)

    app.task(run, name=TASK, bind=True)
    app.steps["consumer"].add(sweep_step(Sweeper(scripts, app, settings), presence))
    signals.worker_shutting_down.connect(on_shutdown, weak=False)
    signals.task_failure.connect(on_failure, weak=False)
    signals.worker_process_init.connect(on_process_start, weak=False)
    # Any receiver at all keeps Celery from replacing our log format.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Sums differ in their last bits with the number of threads, and reruns must not.
    threadpool_limits(1)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # for any loaded later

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


def _limit_memory(job_bytes: int) -> None:
    """Make a greedy job get a MemoryError, before the kernel picks some process to kill."""
    # Only Linux has this file, and enforces the limit. It refuses one above that already in force.
    with contextlib.suppress(ValueError, OSError):
        # On top of what is already mapped, which with BLAS's buffers grows with the cores.
        data_pages = int(Path("/proc/self/statm").read_text().split()[5])
        limit = data_pages * resource.getpagesize() + job_bytes
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
