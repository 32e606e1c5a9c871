"""Connections that leave a server once it is no longer the primary, or has fallen silent."""

import asyncio
import socket
from typing import Any

import redis
import redis.asyncio

from workers.store.address import read_url
from workers.store.route import Route, route_for

# Long enough for a busy Redis, short enough that a caller hears of a frozen one within 5 s.
REPLY_SECONDS = 3.5
# Keeps a firewall from forgetting an idle connection, and ends a dead one after 8 s.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3}


class OutdatedError(redis.ConnectionError):
    """The command was not run, and its connection is closed. A new one may reach the primary."""

    def __init__(self) -> None:
        super().__init__("The connection no longer reaches the primary server.")


def pool_options(url: str, *, for_asyncio: bool = False) -> dict[str, Any]:
    """The arguments of a connection pool. A timeout in the URL overrides ours."""
    address = read_url(url)
    name = address.kind.__name__
    bases = (_Async, getattr(redis.asyncio, name)) if for_asyncio else (_Blocking, address.kind)
    options: dict[str, Any] = {
        "connection_class": type(name, bases, {}),
        "route": route_for(url),
        "protocol": 2,
        # On an event loop, each call has one deadline for all its steps.
        "socket_timeout": None if for_asyncio else REPLY_SECONDS,
        "socket_connect_timeout": REPLY_SECONDS,
    }
    if issubclass(address.kind, redis.Connection):
        known = {getattr(socket, k): v for k, v in _KEEP_ALIVE.items() if hasattr(socket, k)}
        options |= {"socket_keepalive": True, "socket_keepalive_options": known}
    return options | address.options


class _OnRoute:
    """Mixed into one of redis-py's connection classes, whose methods are then in `_plain`."""

    host: str
    port: int

    def __init__(self, *, route: Route, **options: Any) -> None:
        super().__init__(**options)
        self._route, self._doubts = route, route.doubts

    @property
    def _plain(self) -> Any:
        return super()

    def _turn_to_primary(self) -> bool:
        """True if it has moved."""
        primary = self._route.primary()
        if primary is None or primary == (self.host, self.port):
            return False
        self.host, self.port = primary
        return True

    def _is_outdated(self) -> bool:
        """What ended one connection has most likely ended the idle ones too, without a word."""
        doubts, self._doubts = self._doubts, self._route.doubts
        return self._turn_to_primary() or doubts != self._doubts

    def _is_demoted(self, error: redis.RedisError) -> bool:
        """Whether this is what a former primary says to a write, or to a blocked reader."""
        demoted = isinstance(error, redis.ReadOnlyError) or str(error).startswith("UNBLOCKED")
        if demoted or isinstance(error, redis.TimeoutError):
            self._route.doubt()
        return demoted


class _Blocking(_OnRoute):
    def connect(self) -> None:
        """A pool calls this each time that it hands the connection out."""
        self._close_if_outdated()
        try:
            self._plain.connect()
        except redis.RedisError:
            self._route.doubt()
            raise

    # Celery keeps its connections out of the pool, and would wait for each dead one in turn.
    def send_packed_command(self, *arguments: Any, **options: Any) -> None:
        if self._close_if_outdated():
            raise OutdatedError
        self._plain.send_packed_command(*arguments, **options)

    def read_response(self, *arguments: Any, **options: Any) -> Any:
        if self._doubts != self._route.doubts:
            self._plain.disconnect()
            raise redis.ConnectionError("Another connection to the server has failed.")
        try:
            return self._plain.read_response(*arguments, **options)
        except redis.RedisError as error:
            if not self._is_demoted(error):
                raise
        self._plain.disconnect()
        raise OutdatedError

    def _close_if_outdated(self) -> bool:
        if self._route.is_stale:
            self._route.refresh()
        if closing := self._is_outdated() and self._plain.is_connected:
            self._plain.disconnect()
        return bool(closing)


class _Async(_OnRoute):
    async def connect(self) -> None:
        await self._close_if_outdated()
        try:
            await self._plain.connect()
        except redis.RedisError:
            self._route.doubt()
            raise

    # A subscription, too, is kept out of the pool.
    async def send_packed_command(self, *arguments: Any, **options: Any) -> None:
        if await self._close_if_outdated():
            raise OutdatedError
        await self._plain.send_packed_command(*arguments, **options)

    async def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return await self._plain.read_response(*arguments, **options)
        except redis.RedisError as error:
            if not self._is_demoted(error):
                raise
        await self._plain.disconnect(nowait=True)
        raise OutdatedError

    async def _close_if_outdated(self) -> bool:
        if self._route.is_stale:
            await asyncio.to_thread(self._route.refresh)
        if closing := self._is_outdated() and self._plain.is_connected:
            await self._plain.disconnect(nowait=True)
        return bool(closing)
