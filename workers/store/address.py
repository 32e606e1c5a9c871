"""What CURVEBAND_REDIS_URL means. It is read here alone, for our own connections and Celery's."""

import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import redis
from redis.connection import parse_url

_SENTINEL_PORT = 26379
_FORMS = (
    "must be redis://[[user]:password@]host[:port][/db], the same with rediss://, "
    "unix:///path[?db=0], or redis+sentinel://[[user]:password@]host[:port][,host...]/name[/db], "
    "with only options that redis-py knows, and any of / ? # @ in a password percent-encoded"
)
# Valid in a URL, but ours to decide: how replies are read, pooling, and what is safe to repeat.
_OVERRULED = (
    "decode_responses",
    "legacy_responses",
    "protocol",
    "max_connections",
    "timeout",
    "retry_on_timeout",
    "retry_on_error",
)


@dataclass(frozen=True)
class Sentinels:
    """Whom to ask for the primary that they know by `name`, with these connection `options`."""

    addresses: list[tuple[str, int]]
    name: str
    options: dict[str, Any] = field(repr=False)


@dataclass(frozen=True)
class Address:
    """`kind` is one of redis-py's connection classes, and `options` are its arguments."""

    kind: type
    options: dict[str, Any] = field(repr=False)
    sentinels: Sentinels | None = None


def read_url(url: str) -> Address:
    """Raises a ValueError that quotes nothing: in a malformed URL any part may be the password."""
    try:
        scheme, sentinel, rest = url.partition("+sentinel://")
        return _under_sentinel(scheme, rest) if sentinel else _fixed(url)
    except (ValueError, TypeError, redis.RedisError):
        raise ValueError(_FORMS) from None


def _fixed(url: str) -> Address:
    parts = urlsplit(url)
    # redis-py passes over each of these, and would take the start of a password for the port.
    parse_qsl(parts.query, keep_blank_values=True, strict_parsing=True)
    if parts.fragment or not re.fullmatch(
        r"/.+" if parts.scheme == "unix" else r"/?\d*/?", parts.path
    ):
        raise ValueError
    options = {name: value for name, value in parse_url(url).items() if name not in _OVERRULED}
    kind = options.pop("connection_class", redis.Connection)
    if "ssl_cert_reqs" in options:
        # Celery's documents spell it CERT_REQUIRED, and redis-py's required.
        options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
    kind(**options)  # Refuses an unknown option, without connecting.
    return Address(kind, options)


def _under_sentinel(scheme: str, rest: str) -> Address:
    parts = urlsplit(f"//{rest}")
    login, at, hosts = parts.netloc.rpartition("@")
    name, _, database = parts.path.removeprefix("/").partition("/")
    if scheme not in ("redis", "rediss") or parts.fragment or not re.fullmatch(r"[\w.-]+", name):
        raise ValueError
    pairs = parts.query.split("&") if parts.query else []
    theirs = [pair.removeprefix("sentinel_") for pair in pairs if pair.startswith("sentinel_")]
    ours = [pair for pair in pairs if not pair.startswith("sentinel_")]
    tls = [pair for pair in ours if pair.startswith("ssl_")]
    primary = _fixed(f"{scheme}://{login}{at}/{database}?{'&'.join(ours)}")
    asking = _fixed(f"{scheme}://?{'&'.join(theirs + tls)}")
    nodes = [urlsplit(f"//{host}") for host in hosts.split(",")]
    addresses = [(node.hostname, node.port or _SENTINEL_PORT) for node in nodes if node.hostname]
    if len(addresses) < len(nodes):
        raise ValueError
    options = {"connection_class": asking.kind, **asking.options}
    return Address(primary.kind, primary.options, Sentinels(addresses, name, options))
