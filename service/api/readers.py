"""Processes that read large request bodies.

A parser holds the interpreter for as long as it runs, which for 100 MB is seconds. In a process of
its own it keeps no other request waiting, and running out of memory costs only that request.
"""

import contextlib
import gc
import os
import pickle
import select
import socket
import subprocess
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from service.api.problems import RETRY_SOON, ProblemError
from workers.settings import Settings
from workers.store.records import Problem

T = TypeVar("T")


@dataclass(frozen=True)
class _Reader:
    """`channel` is the process's standard input. It ends when that is closed."""

    channel: socket.socket
    wait: Callable[[], object]

    def has_died(self) -> bool:
        """For an idle one, which has nothing to say."""
        events = select.poll()
        events.register(self.channel, select.POLLIN)
        return bool(events.poll(0))

    def close(self) -> None:
        self.channel.close()
        self.wait()


class Readers:
    """Starts a process when none is idle, and keeps it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[_Reader] = []

    def fork_first(self, listener: socket.socket) -> None:
        """Spares the first large body a second of imports. Safe only before any thread starts."""
        ours, theirs = socket.socketpair()
        with theirs:
            if (pid := os.fork()) == 0:
                try:
                    os.setsid()
                    os.dup2(theirs.fileno(), 0)
                    ours.close()
                    listener.close()
                    _serve()
                finally:
                    os._exit(0)
        self._idle.append(_Reader(ours, lambda: os.waitpid(pid, 0)))

    def read(self, read: Callable[[bytes, Settings], T], chunks: list[bytes]) -> T:
        """`read` of the joined chunks. It blocks, but on a socket, which frees the interpreter."""
        reader = self._take()
        try:
            with reader.channel.makefile("wb") as requests:
                pickle.dump((read, chunks, self._settings), requests)
            chunks.clear()
            with reader.channel.makefile("rb") as replies:
                outcome: T | Problem | RuntimeError = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            reader.close()
            detail = "The process that read the body died, perhaps for lack of memory. Try again."
            raise ProblemError(503, "reader_lost", detail, headers=RETRY_SOON) from None
        self._idle.append(reader)
        if isinstance(outcome, Problem):
            raise ProblemError(outcome.status, outcome.code, outcome.detail, errors=outcome.errors)
        if isinstance(outcome, RuntimeError):
            raise outcome
        return outcome

    def _take(self) -> _Reader:
        with contextlib.suppress(IndexError):
            while (reader := self._idle.pop()).has_died():
                reader.close()
            return reader
        # -P keeps the working folder off the import path. A session of its own keeps Ctrl-C away.
        command = [sys.executable, "-P", "-m", __name__]
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True)
        return _Reader(ours, process.wait)


def _outcome(
    read: Callable[[bytes, Settings], Any], chunks: list[bytes], settings: Settings
) -> Any:
    body = b"".join(chunks)
    chunks.clear()
    try:
        return read(body, settings)
    except ProblemError as error:
        return error.problem
    except Exception:
        return RuntimeError(traceback.format_exc())


def _serve() -> None:
    # Collecting while millions of rows are built would double the time, and find nothing.
    gc.disable()
    with (
        contextlib.suppress(EOFError, ConnectionError, pickle.UnpicklingError),
        open(0, "rb", closefd=False) as requests,
        open(0, "wb", closefd=False) as replies,
    ):
        while True:
            pickle.dump(_outcome(*pickle.load(requests)), replies)
            replies.flush()
            gc.collect()


if __name__ == "__main__":
    _serve()
