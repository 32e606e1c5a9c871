"""Which workers are alive."""

import secrets
import socket
from collections.abc import Sequence
from typing import Any

from redis import RedisError

from workers.store.names import WORKERS
from workers.store.scripts import Scripts

WHO_IS_THERE = (("TIME",), ("ZRANGE", WORKERS, 0, -1, "WITHSCORES"))
# Several sweeps, so that a busy machine does not look like a dead one.
_PRESENCE_MS = 5_000


class Presence:
    """One worker's entry in the list. It runs out unless it is renewed."""

    def __init__(self, scripts: Scripts, slots: int) -> None:
        self._scripts = scripts
        self.name = f"{secrets.token_hex(4)}@{socket.gethostname()}"
        self.slots = slots

    def renew(self) -> None:
        self._scripts.run("presence", self.name, self.slots, _PRESENCE_MS)

    def leave(self) -> None:
        self._scripts.run("presence", self.name, self.slots, -1)


def live_workers(replies: Sequence[Any]) -> dict[str, int]:
    """Each one's name and slots, from the replies to WHO_IS_THERE."""
    (seconds, microseconds), entries = replies
    now = seconds * 1000 + microseconds / 1000
    pairs = zip(entries[::2], entries[1::2], strict=True)
    live = (entry.decode().rpartition(":") for entry, until in pairs if float(until) >= now)
    return {name: int(slots) for name, _, slots in live}


def has_local_worker(scripts: Scripts) -> bool:
    """Whether a worker on this host is connected. False, too, when Redis is away."""
    try:
        workers = live_workers(scripts.send(*WHO_IS_THERE))
    except RedisError:
        return False
    return any(name.endswith(f"@{socket.gethostname()}") for name in workers)
