"""Whether the Redis server is one that can keep our promises."""

import contextlib
import logging

from redis import Redis, ResponseError

from workers.logs import log

# Scripts declare their flags, which came with this version.
_LEAST_VERSION = 7
_SAFE = {
    "appendonly": ("yes", "a restart loses jobs"),
    "appendfsync": ("always", "a crash can lose the last seconds of accepted jobs"),
    "maxmemory-policy": ("noeviction", "a full server may discard accepted jobs"),
}
_WRONG_MODES = {
    "cluster": "is in cluster mode, where one script cannot change all of a job's keys. "
    "Use a single server, which may have replicas",
    "sentinel": "is a Sentinel. Write the URL as redis+sentinel://host:port/name",
}


def objection(redis: Redis) -> str | None:
    """Why the server cannot be used, if it cannot. HELLO, unlike INFO, is open to every user."""
    try:
        reply = redis.execute_command("HELLO", 2)
    except ResponseError:
        return None
    facts = dict(zip(reply[::2], reply[1::2], strict=True))
    version = facts[b"version"].decode()
    if int(version.partition(".")[0]) < _LEAST_VERSION:
        return f"The Redis server is version {version}. Use {_LEAST_VERSION}.0 or later."
    fault = _WRONG_MODES.get(facts[b"mode"].decode())
    return fault and f"The Redis server {fault}."


def log_risks(redis: Redis) -> None:
    """Name each setting that could lose jobs, and those that we may not read."""
    found = _settings(redis)
    for name, (safe, risk) in _SAFE.items():
        if found.get(name, safe) != safe:
            details = {"setting": name, "value": found[name], "safe_value": safe, "risk": risk}
            log("redis_setting_unsafe", logging.WARNING, trace=False, **details)
    if hidden := {name: safe for name, (safe, _) in _SAFE.items() if name not in found}:
        log("redis_settings_not_checked", safe_values=hidden)


def _settings(redis: Redis) -> dict[str, str]:
    """Managed servers commonly refuse CONFIG, and a limited user may be refused INFO too."""
    with contextlib.suppress(ResponseError):
        return {str(name): str(value) for name, value in redis.config_get(*_SAFE).items()}
    with contextlib.suppress(ResponseError, KeyError):
        info = redis.info()
        appends = "yes" if info["aof_enabled"] else "no"
        return {"appendonly": appends, "maxmemory-policy": info["maxmemory_policy"]}
    return {}
