"""Fixtures that run the real service: Valkey, Celery workers and the API, as processes."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import httpx
import pytest

from benchmarks.service.stack import Stack

# Redis waits for the disk at each write, and after 3.5 s the service rightly answers 503. Tests
# kill processes and never the machine, so they keep their data in memory, where no other program's
# writes can stall them. The benchmarks use the disk.
_MEMORY = "/dev/shm"
if os.access(_MEMORY, os.W_OK) and shutil.disk_usage(_MEMORY).free > 2**30:
    Stack.parent_folder = _MEMORY
# A reader costs more than all else in starting a stack, and few tests need one.
Stack.warm_readers = False


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Files are handed out in this order. The long ones go first, so that none is left running
    alone at the end; and as they mostly wait, the short ones that compute fill their gaps."""
    items.sort(key=lambda item: item.path.parent.name not in ("stack", "workers"))


@pytest.fixture(scope="session")
def stack() -> Iterator[Stack]:
    """One service with default settings, shared by every test that does it no harm."""
    with Stack() as shared:
        shared.start()
        yield shared


@pytest.fixture(scope="session")
def client(stack: Stack) -> httpx.Client:
    return stack.client


@pytest.fixture
def new_stack() -> Iterator[Callable[..., Stack]]:
    """Makes stacks of this test's own, not yet started: new_stack(api_keys="k").start()."""
    with ExitStack() as stacks:
        yield lambda **settings: stacks.enter_context(Stack(**settings))


@pytest.fixture(params=["fork", "spawn"])
def start_method(request: pytest.FixtureRequest) -> str:
    """How a worker starts its processes: as on Linux, and as on macOS."""
    return request.param
