"""Connections to Redis, and the Lua scripts through which every record is read and changed."""

import asyncio
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import redis
import redis.asyncio

Argument = str | bytes | memoryview | int | float
Fields = dict[str, bytes]

# Long enough for a busy Redis, short enough that a caller hears of a frozen one within 5 s.
REPLY_SECONDS = 3.5
# Enough to keep a single-threaded Redis busy. Further callers wait for a free connection.
POOL_SIZE = 16
# A worker may be fetching tens of megabytes.
_WORKER_REPLY_SECONDS = 5.0


@cache
def source(name: str) -> str:
    """A script's text, with the shared functions put after its flags line."""
    folder = files("workers.store") / "lua"
    flags, body = (folder / f"{name}.lua").read_text().split("\n", 1)
    return "\n".join([flags, (folder / "common.lua").read_text(), body])


def as_fields(flat: Sequence[Any]) -> Fields:
    """A script's flat list of names and values, as a dict."""
    return {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}


class Scripts:
    """Runs scripts by name, blocking. It never retries: each caller knows what is safe."""

    def __init__(self, url: str) -> None:
        self.redis = redis.Redis.from_url(
            url,
            protocol=2,
            socket_timeout=_WORKER_REPLY_SECONDS,
            socket_connect_timeout=REPLY_SECONDS,
        )
        self._script = cache(lambda name: self.redis.register_script(source(name)))

    def run(self, name: str, *arguments: Argument) -> Any:
        return self._script(name)(args=arguments)


class AsyncScripts:
    """Runs scripts by name, for an event loop."""

    def __init__(self, url: str) -> None:
        pool = redis.asyncio.BlockingConnectionPool.from_url(
            url, protocol=2, max_connections=POOL_SIZE, socket_timeout=None
        )
        self.redis = redis.asyncio.Redis.from_pool(pool)
        self._script = cache(lambda name: self.redis.register_script(source(name)))

    async def run(self, name: str, *arguments: Argument, seconds: float = REPLY_SECONDS) -> Any:
        """One deadline covers the wait for a connection, connecting and the reply."""
        try:
            async with asyncio.timeout(seconds):
                return await self._script(name)(args=arguments)
        except TimeoutError:
            raise redis.TimeoutError(f"no reply within {seconds:.1f} s") from None
