"""Processes that read large request bodies.

A parser holds the interpreter for as long as it runs, which for 100 MB is seconds. In a process of
its own it keeps no other request waiting, and running out of memory costs only that request.
"""

import contextlib
import gc
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from service.api.problems import RETRY_SOON, ProblemError
from workers.settings import Settings
from workers.store.records import Problem

T = TypeVar("T")


class Readers:
    """Starts a process when none is idle, and keeps it. Each ends when the API closes its pipe."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[subprocess.Popen[bytes]] = []

    def read(self, read: Callable[[bytes, Settings], T], chunks: list[bytes]) -> T:
        """`read` of the joined chunks. It blocks, but on a pipe, which frees the interpreter."""
        process = self._take()
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump((read, chunks, self._settings), process.stdin)
            process.stdin.flush()
            chunks.clear()
            outcome: T | Problem | RuntimeError = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            process.wait()
            detail = "The process that read the body died, perhaps for lack of memory. Try again."
            raise ProblemError(503, "reader_lost", detail, headers=RETRY_SOON) from None
        self._idle.append(process)
        if isinstance(outcome, Problem):
            raise ProblemError(outcome.status, outcome.code, outcome.detail, errors=outcome.errors)
        if isinstance(outcome, RuntimeError):
            raise outcome
        return outcome

    def _take(self) -> subprocess.Popen[bytes]:
        with contextlib.suppress(IndexError):
            while (process := self._idle.pop()).poll() is not None:
                pass
            return process
        # -P keeps the working folder off the import path. A session of its own keeps Ctrl-C away.
        command = [sys.executable, "-P", "-m", __name__]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)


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
        contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError),
        open(sys.stdout.fileno(), "wb") as replies,
    ):
        while True:
            pickle.dump(_outcome(*pickle.load(sys.stdin.buffer)), replies)
            replies.flush()
            gc.collect()


if __name__ == "__main__":
    _serve()
