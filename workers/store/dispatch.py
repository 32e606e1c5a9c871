"""The API's side of Celery. Its calls block, so they have a thread, and no reply waits for them."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from workers.logs import log
from workers.settings import Settings
from workers.store.broker import create_celery
from workers.store.messages import Message, publish
from workers.store.scripts import Scripts
from workers.store.sweep import SWEEP_SECONDS, Sweeper

# A large batch's messages are sent so many at a time, with other callers' in between.
_MESSAGES_AT_ONCE = 50


class Dispatcher(threading.Thread):
    """Sends messages, and sweeps. What it fails to send, a sweep finds lost."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(name="dispatcher", daemon=True)
        self._celery = create_celery(settings.redis_url)
        self._sweeper = Sweeper(Scripts(settings.redis_url), self._celery, settings)
        self._unsent: deque[Iterator[Message]] = deque()
        self._submitted = threading.Event()

    def send(self, messages: Iterable[Message]) -> None:
        self._unsent.append(iter(messages))
        self._submitted.set()

    def run(self) -> None:
        next_sweep = 0.0
        while True:
            if not self._unsent:
                self._submitted.wait(max(next_sweep - time.monotonic(), 0))
            self._submitted.clear()
            try:
                self._send_some()
                if time.monotonic() >= next_sweep:
                    self._sweeper.sweep()
                    next_sweep = time.monotonic() + SWEEP_SECONDS
            except Exception:
                log("sweep_failed", logging.ERROR, trace=True)
                time.sleep(SWEEP_SECONDS)

    def _send_some(self) -> None:
        messages: list[Message] = []
        for _ in range(len(self._unsent)):
            submission = self._unsent.popleft()
            some = list(islice(submission, _MESSAGES_AT_ONCE))
            if len(some) == _MESSAGES_AT_ONCE:
                self._unsent.append(submission)
            messages += some
        if messages:
            with self._sweeper.guarded():
                publish(self._celery, messages)
