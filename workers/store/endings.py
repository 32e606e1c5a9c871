"""Waking callers when their job or batch ends, over one Redis connection for all of them."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Awaitable, Callable

from redis import RedisError
from redis.asyncio import Redis

from workers.store.connections import REPLY_SECONDS
from workers.store.names import ENDED
from workers.store.records import Document, has_ended

_RECONNECT_SECONDS = 0.25
# A connection that died without a word is noticed after two of these.
_PING_SECONDS = 2.0


class Endings:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._waiting: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._closing = False

    async def wait(
        self, document: Document, read: Callable[[], Awaitable[Document]], seconds: float
    ) -> Document:
        """The job or batch once it has ended or the time is up.

        While Redis is away the last known state stands: accepted work is never reported as an
        error.
        """
        if has_ended(document) or not seconds:
            return document
        woken = asyncio.Event()
        self._waiting[document["id"]].add(woken)
        deadline = asyncio.get_running_loop().time() + seconds
        last_look = False
        try:
            while True:
                # Reading only after signing up leaves no gap for the news to fall into.
                woken.clear()
                with contextlib.suppress(RedisError):
                    document = await read()
                if has_ended(document) or last_look or self._closing:
                    return document
                try:
                    async with asyncio.timeout_at(deadline):
                        await woken.wait()
                except TimeoutError:
                    last_look = True
        finally:
            self._waiting[document["id"]].discard(woken)
            if not self._waiting[document["id"]]:
                del self._waiting[document["id"]]

    def close(self) -> None:
        """Let every waiter answer now, so that the process can stop."""
        self._closing = True
        self._wake(*self._waiting)

    async def listen(self) -> None:
        """Run until cancelled."""
        while True:
            with contextlib.suppress(RedisError, OSError):
                await self._relay()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _relay(self) -> None:
        """Pass on the news until the connection fails or falls silent."""
        async with self._redis.pubsub() as subscription:
            async with asyncio.timeout(REPLY_SECONDS):
                await subscription.subscribe(ENDED)
            pinged = False
            while True:
                message = await subscription.get_message(timeout=_PING_SECONDS)
                if message is None:
                    if pinged:
                        return
                    await subscription.ping()
                elif message["type"] == "subscribe":
                    # Anything may have ended while nobody was listening.
                    self._wake(*self._waiting)
                elif message["type"] == "message":
                    self._wake(message["data"].decode())
                pinged = message is None

    def _wake(self, *ids: str) -> None:
        for id in ids:
            for woken in self._waiting.get(id, ()):
                woken.set()
