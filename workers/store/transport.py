"""kombu's Redis transport, on our own connections: one URL then means the same to both."""

from functools import partial
from typing import Any

from kombu.transport import redis as kombu_redis

from workers.store.connections import pool_options

# kombu drops a connection on which a reply is overdue by this long, and looks this often.
HEALTH_SECONDS = 2


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        options = {"db": 0, **pool_options(self.connection.client.password)}
        # kombu derives a class from this one, which tells its event loop of a disconnection.
        self.connection_class = options["connection_class"]
        derived = super()._connparams(asynchronous)["connection_class"]
        return options | {"connection_class": derived, "health_check_interval": HEALTH_SECONDS}

    def _create_client(self, asynchronous: bool = False) -> Any:
        client = super()._create_client(asynchronous)
        prefix = self.global_keyprefix
        client.pubsub = partial(_ByName, client.connection_pool, global_keyprefix=prefix)
        return client


class Transport(kombu_redis.Transport):  # type: ignore[misc]
    """Takes the whole URL as its password, which Celery keeps out of logs and `celery inspect`."""

    Channel = _Channel


class _ByName(kombu_redis.PrefixedRedisPubSub):  # type: ignore[misc]
    """Redis refuses PSUBSCRIBE to a user who is limited to &curveband:*, whatever the pattern.

    With kombu's fanout_patterns off, its patterns are plain names.
    """

    psubscribe = kombu_redis.PrefixedRedisPubSub.subscribe
    punsubscribe = kombu_redis.PrefixedRedisPubSub.unsubscribe
