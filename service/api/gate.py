"""What every request passes before a route sees it: its id, its path, access, the body limit."""

import logging
import re
import secrets
import time
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.access import Access
from service.api.compression import unpacked
from service.api.problems import ProblemError, as_problem
from workers import logs
from workers.settings import Settings

# A caller's own id is kept only if it is safe to put in a header and a log.
_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
# Polled every few seconds, so they would drown the log.
_QUIET_PATHS = ("/healthz", "/readyz", "/readyz/api", "/metrics")
_GUARDED = "/v1/"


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
        root = self._settings.root_path
        path = _route_path(scope["path"], root)
        # The router takes `root_path` off again, so it sees just the path that access is judged by.
        # The server keeps its own scope, and so leaves out the body of a reply to HEAD.
        routed = {**scope, "root_path": root, "path": root + path}
        routed["method"] = "GET" if scope["method"] == "HEAD" else scope["method"]

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                reply_headers = MutableHeaders(scope=message)
                reply_headers["X-Request-ID"] = request_id
                reply_headers["X-Content-Type-Options"] = "nosniff"
                if "location" in reply_headers:
                    reply_headers["Location"] = _from_outside(reply_headers["location"], root)
            await send(message)

        try:
            self._access.check_origin(headers)
            if path.startswith(_GUARDED):
                routed["curveband.owner"] = self._access.owner(headers)
            self._check_size(int(headers.get("content-length", 0)))
            body = self._limited(unpacked(self._limited(receive), headers))
            await self._app(routed, body, send_marked)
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
                logging.DEBUG if path in _QUIET_PATHS else logging.INFO,
                method=scope["method"],
                path=path,
                status=status,
                seconds=round(time.perf_counter() - started, 4),
            )

    def _limited(self, receive: Receive) -> Receive:
        """Bytes are counted as they come: a chunked or packed body declares no true length."""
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


def _route_path(path: str, root: str) -> str:
    """The path without the prefix, whether or not a proxy has stripped it."""
    if path.startswith(f"{root}/") and not path.startswith(_GUARDED):
        return path.removeprefix(root)
    return path


def _from_outside(location: str, root: str) -> str:
    """A Location as a path under the prefix. Behind a proxy, our scheme and host are unknown."""
    url = urlsplit(location)
    # Only the router's redirects name a host, and those already hold the prefix.
    return url._replace(scheme="", netloc="").geturl() if url.netloc else root + location
