"""What every request passes before a route sees it: its id, access, and the body limit."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.access import Access
from service.api.problems import ProblemError, as_problem
from workers import logs
from workers.settings import Settings

# A caller's own id is kept only if it is safe to put in a header and a log.
_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
# Polled every few seconds, so they would drown the log.
_QUIET_PATHS = ("/healthz", "/readyz", "/metrics")


class Gate:
    """Middleware, so that a refusal comes before any of the body is read."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._access = Access(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers, started, status = Headers(scope=scope), time.perf_counter(), None
        given = headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        logs.request_id.set(request_id)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                reply_headers = MutableHeaders(scope=message)
                reply_headers["X-Request-ID"] = request_id
                reply_headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            self._admit(scope, headers)
            await self._app(scope, self._limited(receive), send_marked)
        except ClientDisconnect:
            pass
        except Exception as error:
            if status is not None:
                # Dropping the connection is the only way left to say that the reply is cut short.
                raise
            await as_problem(error).response()(scope, receive, send_marked)
        finally:
            logs.log(
                "request",
                logging.DEBUG if scope["path"] in _QUIET_PATHS else logging.INFO,
                method=scope["method"],
                path=scope["path"],
                status=status,
                seconds=round(time.perf_counter() - started, 4),
            )

    def _admit(self, scope: Scope, headers: Headers) -> None:
        self._access.check_origin(headers)
        if scope["path"].startswith("/v1/"):
            scope["curveband.owner"] = self._access.owner(headers)
        self._check_size(int(headers.get("content-length", 0)))

    def _limited(self, receive: Receive) -> Receive:
        """A chunked body declares no length, so its bytes are counted as they come."""
        received = 0

        async def receive_counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            self._check_size(received)
            return message

        return receive_counted

    def _check_size(self, size: int) -> None:
        if size > self._settings.max_body_bytes:
            limit = self._settings.limit("max_body_bytes")
            detail = f"The body is past the limit in bytes, {limit}. Send less at once."
            raise ProblemError(413, "body_too_large", detail)
