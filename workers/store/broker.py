"""The Celery app. Its messages only wake workers: which job runs is decided in Redis.

A message says "there is work", and the task then claims jobs until none is left. So a lost
message loses nothing, a duplicate is harmless, and one message serves many small jobs.
"""

import ssl
from typing import Any
from urllib.parse import parse_qs, urlsplit

from celery import Celery

TASK = "curveband.run_jobs"
QUEUE = "curveband:messages"


def create_celery(redis_url: str) -> Any:
    app = Celery("curveband", set_as_current=False)
    broker_url = _kombu_url(redis_url)
    app.conf.update(
        # These two, unlike broker_url, are not overridden by a stray CELERY_BROKER_URL.
        broker_read_url=broker_url,
        broker_write_url=broker_url,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            # Fail at once: the sweep sends the message again.
            "max_retries": 0,
            "socket_timeout": 5,
            "socket_connect_timeout": 2,
            # Leases do the redelivering, so kombu need not keep copies of messages.
            "ack_emulation": False,
        },
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_publish_retry=False,
        task_ignore_result=True,
        # With late acknowledgement a worker exits when Redis restarts during a task.
        task_acks_late=False,
        # So this cancels nothing. Left unset, it logs a warning at every reconnection.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        # The default is to wait 10 s for a result from a process that is known to be dead.
        worker_lost_wait=0.5,
    )
    if redis_url.startswith("rediss://") and "ssl_cert_reqs" not in redis_url:
        # kombu would skip the check of the certificate, which redis-py makes.
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    return app


def _kombu_url(redis_url: str) -> str:
    """kombu spells a unix socket, and its database number, differently from redis-py."""
    parts = urlsplit(redis_url)
    if parts.scheme != "unix":
        return redis_url
    database = parse_qs(parts.query).get("db", ["0"])[0]
    return f"redis+socket://{parts.netloc}{parts.path}?virtual_host={database}"
