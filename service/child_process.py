"""A Python process that runs calls for its parent, and may die without harming it.

The pools of AnyIO and of the standard library copy each whole message several times while they hold
the interpreter, which for 100 MB stalls every other request for seconds. Here the pickles are
streamed through pipes, which frees it.
"""

import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen
from typing import TypeVar

T = TypeVar("T")

_COMMAND = (sys.executable, "-P", "-c", f"from {__name__} import serve; serve()")


class ChildLostError(Exception):
    """The process ended before it answered."""


class ChildProcess:
    """Takes one call at a time, and ends when its parent does."""

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        variables = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **(environment or {})}
        self._process = Popen(_COMMAND, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=variables)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        function: Callable[..., T],
        *arguments: object,
        expected: tuple[type[Exception], ...] = (),
    ) -> T:
        """The `expected` exceptions are raised again here. Any other becomes a RuntimeError that
        holds its traceback."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        try:
            pickle.dump((function, arguments, expected), requests)
            requests.flush()
            result: T
            result, error = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildLostError from None
        if error:
            raise error
        return result

    def kill(self) -> None:
        """From any thread. A call under way raises ChildLostError."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        # Leaving closes the pipes, which fails if a request was cut short.
        with suppress(OSError), self._process:
            pass
        self._process.wait()


def serve() -> None:
    """The child's whole life."""
    # Ctrl-C is for the parent, which may let the call under way finish.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(os.dup(1), "wb") as replies, suppress(EOFError):
        # Whatever a library prints must stay out of the replies.
        os.dup2(2, 1)
        while True:
            pickle.dump(_outcome(*pickle.load(sys.stdin.buffer)), replies)
            replies.flush()


def _outcome(
    function: Callable[..., object],
    arguments: tuple[object, ...],
    expected: tuple[type[Exception], ...],
) -> tuple[object, Exception | None]:
    try:
        return function(*arguments), None
    except expected as error:
        return None, error
    # A panic in a Rust library is no Exception.
    except BaseException:
        return None, RuntimeError(traceback.format_exc())
