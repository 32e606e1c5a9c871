"""Which workers are alive."""

import contextlib
import secrets
import socket

from redis import RedisError

from workers.store.scripts import Scripts

# Several sweeps, so that a busy machine does not look like a dead one.
_PRESENCE_MS = 5_000


class Presence:
    """One worker's entry in the list. It runs out unless it is renewed."""

    def __init__(self, scripts: Scripts, slots: int) -> None:
        self._scripts = scripts
        self.name = f"{secrets.token_hex(4)}@{socket.gethostname()}"
        self.slots = slots

    def renew(self) -> None:
        self._set(_PRESENCE_MS)

    def leave(self) -> None:
        self._set(-1)

    def _set(self, milliseconds: int) -> None:
        with contextlib.suppress(RedisError):
            self._scripts.run("presence", self.name, self.slots, milliseconds)


def has_local_worker(scripts: Scripts) -> bool:
    """Whether a worker on this host is connected. False, too, when Redis is away."""
    try:
        entries = scripts.run("workers")
    except RedisError:
        return False
    return any(f"@{socket.gethostname()}:" in entry.decode() for entry in entries)
