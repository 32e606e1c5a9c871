"""Each test that asks for `api` runs once with the blocking client and once with the async one."""

import asyncio
import inspect
from contextlib import ExitStack

import pytest

from curveband_client import AsyncClient, Client


class Awaited:
    """An AsyncClient on a real event loop, with the blocking client's face."""

    def __init__(self, *args, **kwargs):
        self._client, self._loop = AsyncClient(*args, **kwargs), asyncio.Runner()

    def __getattr__(self, name):
        async def call(*args, **kwargs):
            outcome = getattr(self._client, name)(*args, **kwargs)
            return (
                [item async for item in outcome] if inspect.isasyncgen(outcome) else await outcome
            )

        return lambda *args, **kwargs: self._loop.run(call(*args, **kwargs))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
        self._loop.close()


@pytest.fixture(params=[Client, Awaited], ids=["blocking", "async"])
def connect(request):
    with ExitStack() as clients:
        yield lambda *args, **kwargs: clients.enter_context(request.param(*args, **kwargs))


@pytest.fixture
def api(connect, stack):
    return connect(stack.url)
