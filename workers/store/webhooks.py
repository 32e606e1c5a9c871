"""Webhook calls, signed as Standard Webhooks. The API makes them, so computing never waits.

The call is noted in Redis in the same step that ends the job, and stays there until it is answered.
"""

import asyncio
import contextlib
import logging
import ssl
from datetime import UTC, datetime
from functools import cache

import httpx
import orjson
from redis import RedisError
from standardwebhooks import Webhook

from workers.logs import log
from workers.settings import ENV_PREFIX, Settings
from workers.store.records import Document, batch_summary, job_summary
from workers.store.scripts import AsyncScripts, as_fields

# Seconds before each retry: quick for a receiver that restarts, then about a day in all.
RETRY_SECONDS = (1, 2, 5, 15, 60, 300, 1_800, 7_200, 18_000, 54_000)
_CALL_SECONDS = 10
# Longer than a call, so that only a dead sender's calls are taken over.
_LEASE_MS = 15_000
_POLL_SECONDS = 0.2
_CALLS_AT_ONCE = 64
_DEFAULT_PORTS = {"http": 80, "https": 443}


def objection(url: str, settings: Settings) -> str | None:
    """Why this URL may not be called, if it may not."""
    setting = f"{ENV_PREFIX}WEBHOOK_ALLOWED_HOSTS"
    if not settings.webhook_allowed_hosts:
        return f"webhooks are off; the operator turns them on by listing hosts in {setting}"
    try:
        # The parser that will make the call, so that the two cannot disagree about the host.
        parsed = httpx.URL(url)
        host = parsed.raw_host.decode("ascii")
    except (httpx.InvalidURL, ValueError):
        return "must be an http or https URL"
    if parsed.scheme not in _DEFAULT_PORTS or not host or not 0 <= (parsed.port or 0) < 2**16:
        return "must be an http or https URL"
    host = f"[{host}]" if ":" in host else host
    port = _DEFAULT_PORTS[parsed.scheme] if parsed.port is None else parsed.port
    if {host, f"{host}:{port}"}.isdisjoint(map(str.lower, settings.webhook_allowed_hosts)):
        return f"its host is not among those that the operator listed in {setting}"
    return None


class WebhookSender:
    def __init__(self, scripts: AsyncScripts, settings: Settings) -> None:
        self._scripts = scripts
        self._settings = settings

    async def run(self) -> None:
        """Make the calls that fall due, until cancelled. Does nothing with webhooks off."""
        secret = self._settings.webhook_secret
        if secret is None or not self._settings.webhook_allowed_hosts:
            return
        signer = Webhook(secret.get_secret_value())
        calls: set[asyncio.Task[None]] = set()
        async with asyncio.TaskGroup() as group:
            while True:
                due = []
                with contextlib.suppress(RedisError):
                    room = _CALLS_AT_ONCE - len(calls)
                    due = await self._scripts.run("webhook_claim", room, _LEASE_MS)
                for kind, url, attempt, view in due:
                    summary = job_summary if kind == b"job" else batch_summary
                    data = summary(as_fields(view))
                    call = self._deliver(signer, kind.decode(), orjson.loads(url), attempt, data)
                    task = group.create_task(call)
                    calls.add(task)
                    task.add_done_callback(calls.discard)
                await asyncio.sleep(_POLL_SECONDS)

    async def _deliver(
        self, signer: Webhook, kind: str, url: str, attempt: int, data: Document
    ) -> None:
        # The operator may have shortened the list since the job was accepted.
        failure = objection(url, self._settings) or await _post(signer, url, kind, data)
        outcome, delay = "delivered", 0
        if failure and attempt <= len(RETRY_SECONDS):
            outcome, delay = "retried", RETRY_SECONDS[attempt - 1]
        elif failure:
            outcome = "abandoned"
        level = logging.WARNING if failure else logging.INFO
        details = {f"{kind}_id": data["id"], "attempt": attempt, "failure": failure}
        log(f"webhook_{outcome}", level, trace=False, **details)
        # If this is lost the call is made again, which receivers must expect anyway.
        with contextlib.suppress(RedisError):
            await self._scripts.run("webhook_settle", f"{kind}:{data['id']}", outcome, delay * 1000)


async def _post(signer: Webhook, url: str, kind: str, data: Document) -> str | None:
    """Make one call. Returns what went wrong, without the URL, which may hold a secret."""
    event = {"type": f"{kind}.{data['status']}", "timestamp": data["finished_at"], "data": data}
    body = orjson.dumps(event)
    message_id, now = f"msg_{data['id']}", datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": signer.sign(message_id, now, body),
    }
    try:
        # A client for each call: no cookie passes between callers. The reply's body is not read.
        async with (
            asyncio.timeout(_CALL_SECONDS),
            httpx.AsyncClient(verify=_tls(), trust_env=False, timeout=None) as client,
            client.stream("POST", url, content=body, headers=headers) as reply,
        ):
            return None if reply.is_success else f"status {reply.status_code}"
    except Exception as error:  # Whatever one receiver does, the other calls go on.
        return type(error).__name__


@cache
def _tls() -> ssl.SSLContext:
    """Loading the certificates is slow, so it is done once."""
    return httpx.create_ssl_context()
