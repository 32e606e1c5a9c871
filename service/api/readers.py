"""Processes that read large request bodies.

A parser holds the interpreter for as long as it runs, which for 100 MB is seconds. In a process of
its own it keeps no other request waiting, and running out of memory costs only that request.

The pools of AnyIO and of the standard library would copy each whole message several times, holding
the interpreter. Here a thread streams the pickles through a socket, which frees it.
"""

import contextlib
import gc
import logging
import pickle
import signal
import socket
import sys
import traceback
from collections.abc import Callable
from subprocess import DEVNULL, Popen
from typing import Any, TypeVar

from anyio import to_thread

from service.api.json_bodies import read_job
from service.api.problems import RETRY_SOON, ProblemError
from workers.logs import log
from workers.settings import Settings
from workers.store.records import Problem

T = TypeVar("T")

# Each takes a core, and several times its body in memory.
PROCESSES = 2
# Not -m: a process that converts a file would import its parent's main module, and so the API.
_COMMAND = (sys.executable, "-P", "-c", f"from {__name__} import serve; serve()")


class _Reader:
    """One process. Its standard input is a socket, and it ends when the API's end closes."""

    def __init__(self) -> None:
        self._channel, theirs = socket.socketpair()
        with theirs:
            self.process = Popen(_COMMAND, stdin=theirs.fileno(), stdout=DEVNULL, stderr=DEVNULL)

    def ask(self, read: object, chunks: list[bytes], settings: Settings) -> Any:
        with self._channel.makefile("wb") as requests:
            pickle.dump((read, chunks, settings), requests)
        chunks.clear()
        with self._channel.makefile("rb") as replies:
            return pickle.load(replies)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._channel.close()


class Readers:
    """Starts a process when none is idle, and keeps it. Callers take turns, which bounds them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[_Reader] = []

    async def start_first(self) -> None:
        """Spares the first large body a second of imports."""
        with contextlib.suppress(ProblemError):
            await self.read(read_job, [b"{}"])
        log("reader_started", logging.DEBUG)

    async def read(self, read: Callable[[bytes, Settings], T], chunks: list[bytes]) -> T:
        """`read` of the joined chunks, which are used up."""
        log("reading_body", logging.DEBUG, bytes=sum(map(len, chunks)))
        reader = self._take()
        try:
            outcome: T | Problem | RuntimeError = await to_thread.run_sync(
                reader.ask, read, chunks, self._settings, abandon_on_cancel=True
            )
        except BaseException as error:
            reader.close()
            if not isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise
            detail = "The process that read the body died, perhaps for lack of memory. Try again."
            raise ProblemError(503, "reader_lost", detail, headers=RETRY_SOON) from None
        self._idle.append(reader)
        if isinstance(outcome, Problem):
            raise ProblemError(outcome.status, outcome.code, outcome.detail, errors=outcome.errors)
        if isinstance(outcome, RuntimeError):
            raise outcome
        return outcome

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _take(self) -> _Reader:
        while self._idle:
            reader = self._idle.pop()
            if reader.process.poll() is None:
                return reader
            reader.close()
        return _Reader()


def _outcome(
    read: Callable[[bytes, Settings], T], chunks: list[bytes], settings: Settings
) -> T | Problem | RuntimeError:
    body = b"".join(chunks)
    chunks.clear()
    # Collecting while millions of rows are built would double the time, and find nothing.
    gc.disable()
    try:
        return read(body, settings)
    except ProblemError as error:
        return error.problem
    except Exception:
        # A pickled exception has no traceback.
        return RuntimeError(traceback.format_exc())
    finally:
        gc.enable()


def serve() -> None:
    """A reader's whole life."""
    # Ctrl-C is for the API, which lets the calls under way finish.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(0, "wb", closefd=False) as replies, contextlib.suppress(EOFError):
        while True:
            pickle.dump(_outcome(*pickle.load(sys.stdin.buffer)), replies)
            replies.flush()
