"""One conversation with the service: retries, waiting, and replies that are errors."""

import contextlib
import json
import math
import random
import time
from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from curveband_client import errors
from curveband_client.requests import Request
from curveband_client.wires import Wire

_PASSING = (429, 502, 503, 504)
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30
# A caller would rather have the error, with its `retry_after`, than sleep for longer than this.
_LONGEST_RETRY_AFTER = 300
# How long the service is asked to hold a reply: less than the 30 s at which some proxies give up.
_HOLD_SECONDS = 25
# The same when progress is reported, and the least time between two polls.
_POLL_SECONDS = 1


@dataclass(frozen=True)
class Wait:
    """How long to wait for work to end, and whom to tell of it meanwhile."""

    deadline: float = math.inf
    report: Callable[[Any], object] | None = None

    @classmethod
    def of(cls, timeout: float | None, report: Callable[[Any], object] | None) -> "Wait":
        return cls(math.inf if timeout is None else time.monotonic() + timeout, report)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0)

    @property
    def hold_seconds(self) -> int:
        most = _POLL_SECONDS if self.report else _HOLD_SECONDS
        return math.floor(min(most, self.seconds_left))


class Session:
    def __init__(self, wire: Wire, url: str, retries: int, timeout: httpx.Timeout) -> None:
        self.wire = wire
        self._url = url
        self._retries = retries
        self._timeout = timeout

    async def content(self, request: Request, wait: Wait | None = None) -> bytes:
        """The reply's body. With `wait`, the service holds the reply while the work goes on."""
        attempt = 0
        while True:
            try:
                async with self._reply(request, wait) as reply:
                    return await self._read(reply)
            except (httpx.RequestError, errors.ProblemError) as error:
                await self._pause_or_raise(error, attempt := attempt + 1, wait or Wait())

    async def document(self, request: Request, wait: Wait | None = None) -> dict[str, Any]:
        return self._parse(await self.content(request, wait))

    async def documents(self, request: Request) -> AsyncGenerator[dict[str, Any], None]:
        """NDJSON, a line at a time. After a break it starts again, and skips what it has given."""
        attempt, given = 0, set()
        while True:
            try:
                async with self._reply(request, None) as reply:
                    rest = b""
                    async for chunk in self.wire.chunks(reply):
                        # Not httpx's lines, which would also break at a separator inside a label.
                        *lines, rest = (rest + chunk).split(b"\n")
                        for document in map(self._parse, lines):
                            if document["id"] not in given:
                                given.add(document["id"])
                                attempt = 0
                                yield document
                    if not rest:
                        return
                    raise httpx.ReadError("the reply ends within a line")
            except (httpx.RequestError, errors.ProblemError) as error:
                await self._pause_or_raise(error, attempt := attempt + 1, Wait())

    async def until_ended(self, first: Request, collection: str, wait: Wait) -> dict[str, Any]:
        """Send `first`, which answers with a job or a batch, and follow that to its end."""
        request = first
        while True:
            asked = time.monotonic()
            document = await self.document(request, wait)
            if wait.report:
                wait.report(document)
            if document["finished_at"]:
                return document
            if not wait.seconds_left:
                message = f"{document['id']} is still {document['status']}, and goes on."
                raise errors.WaitTimeoutError(message, document["id"])
            # A proxy may drop `Prefer`, and a service that is stopping answers at once.
            pause = max(asked + _POLL_SECONDS - time.monotonic(), 0)
            await self.wire.sleep(min(pause, wait.seconds_left))
            request = Request("GET", f"{collection}/{document['id']}")

    @contextlib.asynccontextmanager
    async def _reply(
        self, request: Request, wait: Wait | None
    ) -> AsyncGenerator[httpx.Response, None]:
        headers, timeout = dict(request.headers), httpx.Timeout(self._timeout)
        if hold := wait and wait.hold_seconds:
            headers["Prefer"] = f"wait={hold}"
            # The silence that we ask for must not count against the service.
            timeout.read = timeout.read and timeout.read + hold
        if request.body:
            headers["Content-Length"] = str(len(request.body))
        query = {name: value for name, value in request.query.items() if value is not None}
        reply = await self.wire.send(
            request.method,
            request.path,
            request.body,
            headers=headers,
            params=query,
            timeout=timeout,
        )
        try:
            if not reply.is_success:
                raise self._problem(reply, await self._read(reply))
            yield reply
        finally:
            await self.wire.release(reply)

    async def _read(self, reply: httpx.Response) -> bytes:
        return b"".join([chunk async for chunk in self.wire.chunks(reply)])

    async def _pause_or_raise(
        self, error: httpx.RequestError | errors.ProblemError, attempt: int, wait: Wait
    ) -> None:
        # Spread out, so that callers who failed together do not all come back together.
        pause = min(_FIRST_PAUSE_SECONDS * 2 ** (attempt - 1), _LONGEST_PAUSE_SECONDS)
        pause *= random.uniform(1, 1.25)
        if isinstance(error, errors.ProblemError):
            if error.status not in _PASSING:
                raise error
            pause = max(pause, error.retry_after or 0)
        if attempt <= self._retries and pause <= min(wait.seconds_left, _LONGEST_RETRY_AFTER):
            await self.wire.sleep(pause)
        elif isinstance(error, errors.ProblemError):
            raise error
        else:
            message = f"No answer from {self._url}: {str(error) or type(error).__name__}"
            raise errors.ConnectionFailedError(message) from error

    def _parse(self, content: bytes) -> dict[str, Any]:
        with contextlib.suppress(ValueError):
            if isinstance(document := json.loads(content), dict):
                return document
        raise errors.CurvebandError(
            f"The reply from {self._url} is not curveband's. Check the URL."
        )

    def _problem(self, reply: httpx.Response, content: bytes) -> errors.ProblemError:
        status = reply.status_code
        # A proxy's refusal is not a problem document.
        detail = f"{self._url} answered {status} {reply.reason_phrase}."
        if reply.has_redirect_location:
            detail += f" It points to {reply.headers['location']}."
        problem = {"status": status, "code": "unexpected_reply", "detail": detail}
        if reply.headers.get("content-type", "").startswith("application/problem+json"):
            problem |= self._parse(content)
        request_id = reply.headers.get("x-request-id")
        return errors.error_for(status)(problem, request_id, _retry_after(reply))


def _retry_after(reply: httpx.Response) -> float | None:
    """Seconds, from either form of the header."""
    text = reply.headers.get("retry-after", "")
    with contextlib.suppress(ValueError):
        return max(float(text), 0)
    with contextlib.suppress(ValueError):
        return max(parsedate_to_datetime(text).timestamp() - time.time(), 0)
    return None
