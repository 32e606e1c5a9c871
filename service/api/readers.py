"""Processes that read large request bodies.

A parser holds the interpreter for as long as it runs, which for 100 MB is seconds. In a process of
its own it keeps no other request waiting, and running out of memory costs only that request.
"""

import contextlib
import gc
import logging
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from anyio import to_thread

from service.api.json_bodies import read_job
from service.api.problems import RETRY_SOON, ProblemError
from service.child_process import ChildLostError, ChildProcess
from workers.logs import log
from workers.settings import Settings
from workers.store.records import Problem

T = TypeVar("T")

# Each takes a core, and several times its body in memory.
PROCESSES = 2


class Readers:
    """Starts a process when none is idle, and keeps it. Callers take turns, which bounds them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[ChildProcess] = []

    async def start_first(self) -> None:
        """Spares the first large body a second of imports."""
        with contextlib.suppress(ProblemError):
            await self.read(read_job, [b"{}"])
        log("reader_started", logging.DEBUG)

    async def read(self, read: Callable[[bytes, Settings], T], chunks: list[bytes]) -> T:
        """`read` of the joined chunks, which are used up."""
        log("reading_body", logging.DEBUG, bytes=sum(map(len, chunks)))
        reader = self._take()
        ask = partial(reader.call, _outcome, read, chunks, self._settings)
        try:
            outcome: T | Problem = await to_thread.run_sync(ask, abandon_on_cancel=True)
        except BaseException as error:
            reader.close()
            if not isinstance(error, ChildLostError):
                raise
            detail = "The process that read the body died, perhaps for lack of memory. Try again."
            raise ProblemError(503, "reader_lost", detail, headers=RETRY_SOON) from None
        finally:
            chunks.clear()
        self._idle.append(reader)
        if isinstance(outcome, Problem):
            raise ProblemError(outcome.status, outcome.code, outcome.detail, errors=outcome.errors)
        return outcome

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _take(self) -> ChildProcess:
        while self._idle:
            reader = self._idle.pop()
            if reader.alive:
                return reader
            reader.close()
        return ChildProcess()


def _outcome(
    read: Callable[[bytes, Settings], T], chunks: list[bytes], settings: Settings
) -> T | Problem:
    body = b"".join(chunks)
    chunks.clear()
    # Collecting while millions of rows are built would double the time, and find nothing.
    gc.disable()
    try:
        return read(body, settings)
    except ProblemError as error:
        return error.problem
    finally:
        gc.enable()
