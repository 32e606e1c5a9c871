"""Runs `curveband` in a fork of a process that has already imported it.

A new interpreter spends over a second on imports, and tests and benchmarks start hundreds.
"""

import asyncio
import multiprocessing
import os
import socket
import time
from collections.abc import Mapping, Sequence
from multiprocessing.context import ForkServerProcess
from pathlib import Path

multiprocessing.set_forkserver_preload(["service.api.server", "workers.worker.main"])


class Fork(ForkServerProcess):
    """Leads a process group, and has those methods of subprocess.Popen that a stack uses."""

    def __init__(
        self,
        arguments: Sequence[str],
        log: Path,
        env: Mapping[str, str],
        listener: socket.socket | None = None,
        warm_reader: bool = True,
    ) -> None:
        super().__init__(target=_run, args=(arguments, log, env, listener, warm_reader))
        self.start()
        while self.is_alive() and os.getpgid(self.pid) != self.pid:
            time.sleep(0.005)

    def poll(self) -> int | None:
        return self.exitcode

    def wait(self, timeout: float | None = None) -> int | None:
        self.join(timeout)
        return self.exitcode


def _run(
    arguments: Sequence[str],
    log: Path,
    env: Mapping[str, str],
    listener: socket.socket | None,
    warm_reader: bool,
) -> None:
    from service.api.readers import Readers
    from service.cli.main import main

    if not warm_reader:
        Readers.start_first = lambda _: asyncio.sleep(0)
    os.setsid()
    os.environ.clear()
    os.environ.update(env)
    with log.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    main([*arguments, "--fd", str(listener.detach())] if listener else arguments)
