"""Celery's consumer, made to reconnect promptly and to sweep while it is connected."""

import contextlib
import logging
import time
from typing import Any

from celery import bootsteps
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from redis import RedisError

from workers.logs import log
from workers.scripts import Scripts
from workers.sweep import SWEEP_SECONDS, Sweeper

_RECONNECT_SECONDS = 0.5
# Several sweeps, so that a busy machine does not look like a dead one.
_PRESENCE_MS = 5_000


def prompt_consumer(scripts: Scripts) -> type:
    """Celery backs off to 30 s between tries, which would outlast the promise to resume."""

    class PromptConsumer(Consumer):  # type: ignore[misc]
        def ensure_connected(self, conn: Any) -> Any:
            _wait_for_redis(scripts)
            return super().ensure_connected(conn)

    return PromptConsumer


def sweep_step(scripts: Scripts, sweeper: Sweeper, name: str, slots: int) -> type:
    """Runs on the consumer's own timer: a worker counts as alive only while it can take work,
    and the parent has no thread to copy in a broken state when it forks."""

    def be_present(milliseconds: int) -> None:
        with contextlib.suppress(RedisError):
            scripts.run("presence", name, slots, milliseconds)

    def tick() -> None:
        be_present(_PRESENCE_MS)
        sweeper.sweep()

    class Sweep(bootsteps.StartStopStep):  # type: ignore[misc]
        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            log("worker_ready", worker=name, slots=slots)
            tick()
            self.timer = consumer.timer.call_repeatedly(SWEEP_SECONDS, tick)

        def stop(self, consumer: Any) -> None:
            if self.timer is not None:
                self.timer.cancel()
                self.timer = None
                be_present(-1)

        shutdown = stop

    return Sweep


def _wait_for_redis(scripts: Scripts) -> None:
    warned = False
    while True:
        try:
            scripts.redis.ping()
            return
        except RedisError as error:
            if not warned:
                log("waiting_for_redis", logging.WARNING, error=str(error))
            warned = True
        maybe_shutdown()
        time.sleep(_RECONNECT_SECONDS)
