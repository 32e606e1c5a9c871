"""What an API process keeps for its whole life: connections, and its background work."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path

import anyio

from service.api.readers import PROCESSES, Readers
from service.api.turns import Turns
from workers.settings import Settings
from workers.store.disk import Disk
from workers.store.dispatch import Dispatcher
from workers.store.endings import Endings
from workers.store.jobs import Store
from workers.store.scripts import AsyncScripts
from workers.store.webhooks import WebhookSender

# For smaller bodies. They share the interpreter's lock, so more would only slow other requests.
_THREADS = 2


class Backend:
    """Connects to nothing until it runs, so the API starts, and answers 503, without Redis."""

    def __init__(self, settings: Settings, data_dir: Path | None) -> None:
        self.settings = settings
        self.scripts = AsyncScripts(settings.redis_url, Disk(data_dir))
        self.endings = Endings(self.scripts.redis)
        self.dispatcher = Dispatcher(settings)
        self.threads = anyio.CapacityLimiter(_THREADS)
        self.readers = Readers(settings)
        # One key's slow uploads leave a reader for the others.
        self.reading = Turns(PROCESSES, share=max(PROCESSES // settings.key_count, 1))
        # matplotlib draws one plot at a time in any case. A table need not wait for those.
        self.plots, self.tables = Turns(), Turns()

    def store(self, owner: str) -> Store:
        return Store(self.scripts, self.settings, owner, self.dispatcher.send)

    async def _start_reader(self) -> None:
        """In a turn like any other, so that there are never more readers than places."""
        async with self.reading.turn(owner=""):
            await self.readers.start_first()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self.dispatcher.start()
        sender = WebhookSender(self.scripts, self.settings)
        background = (self.endings.listen(), sender.run(), self._start_reader())
        tasks = [asyncio.create_task(work) for work in background]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)
            self.readers.close()
            await self.scripts.close()
