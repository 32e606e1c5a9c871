"""The way to the primary server, which all the connections of a process share."""

import time
from collections import deque
from functools import cache
from typing import Any

import redis

from workers.store.address import Sentinels, read_url

# A replaced primary may go on taking writes, which are then lost. So an answer is soon stale.
_FRESH_SECONDS = 0.1
# With every Sentinel silent the last answer stands, and asking must not hold up each command.
_SILENT_SECONDS = 2.0
_ASK_SECONDS = 0.5


class Route:
    """A fixed address. `doubts` counts the failures after which older connections are renewed."""

    is_stale = False

    def __init__(self) -> None:
        self.doubts = 0

    def doubt(self) -> None:
        self.doubts += 1

    def refresh(self) -> None:
        """Look for the primary again. This blocks."""

    def primary(self) -> tuple[str, int] | None:
        """Its host and port, unless they are the URL's."""
        return None


class SentinelRoute(Route):
    """redis-py's own Sentinel pool asks only when it connects, so stays with a replaced primary."""

    def __init__(self, sentinels: Sentinels) -> None:
        super().__init__()
        self._name = sentinels.name
        options: dict[str, Any] = {
            "socket_timeout": _ASK_SECONDS,
            "socket_connect_timeout": _ASK_SECONDS,
        }
        options |= {"protocol": 2, **sentinels.options}
        self._sentinels = deque(
            redis.Redis.from_pool(redis.ConnectionPool(host=host, port=port, **options))
            for host, port in sentinels.addresses
        )
        self._primary: tuple[str, int] | None = None
        self._failure = ""
        self._stale_at = 0.0

    @property
    def is_stale(self) -> bool:  # type: ignore[override]
        return self._primary is None or time.monotonic() > self._stale_at

    def doubt(self) -> None:
        """Another Sentinel is asked next: this one may be cut off from the rest."""
        super().doubt()
        self._sentinels.rotate(-1)

    def refresh(self) -> None:
        # Meanwhile other threads go by the last answer.
        self._stale_at = time.monotonic() + _SILENT_SECONDS
        for _ in range(len(self._sentinels)):
            try:
                self._primary = self._ask(self._sentinels[0])
            except redis.RedisError as error:
                self._failure = str(error)
                self._sentinels.rotate(-1)
            else:
                self._stale_at = time.monotonic() + _FRESH_SECONDS
                return
        self._stale_at = time.monotonic() + _SILENT_SECONDS

    def primary(self) -> tuple[str, int]:
        if self._primary is None:
            raise redis.ConnectionError(f"No Sentinel names the primary: {self._failure}")
        return self._primary

    def _ask(self, sentinel: redis.Redis) -> tuple[str, int]:
        # Unlike SENTINEL MASTERS, this changes as soon as a replica has been promoted.
        found = sentinel.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._name)
        if not found:
            raise redis.ResponseError(f"it knows none called {self._name}")
        return found[0].decode(), int(found[1])


@cache
def route_for(url: str) -> Route:
    sentinels = read_url(url).sentinels
    return SentinelRoute(sentinels) if sentinels else Route()
