"""The real service as separate processes on loopback, for tests and benchmarks to drive and kill.

with Stack(max_rows=100) as stack:  # keywords are CURVEBAND_* settings
    client = stack.start()          # Redis, one worker and one API; an httpx.Client
"""

import contextlib
import json
import os
import random
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import redis

from benchmarks.service.forks import Fork
from service.launcher.embedded import server_arguments, server_binary
from workers.store.scripts import Scripts

T = TypeVar("T")


def wait_until(condition: Callable[[], T], seconds: float = 60) -> T:
    """The condition's first true value. A server that is not there yet counts as false."""
    deadline = time.monotonic() + seconds
    while True:
        with contextlib.suppress(httpx.TransportError, redis.ConnectionError):
            if value := condition():
                return value
        if time.monotonic() > deadline:
            raise TimeoutError(f"{condition} was not true within {seconds} s")
        time.sleep(0.02)


def environment(**settings: object) -> dict[str, str]:
    """Ours, with these CURVEBAND_* settings and no other, but for how processes are started."""
    clean = {
        name: value
        for name, value in os.environ.items()
        if "CURVEBAND_" not in name or name == "CURVEBAND_START_METHOD"
    }
    # Compiling every library anew would triple the time that each process takes to start.
    clean.pop("PYTHONDONTWRITEBYTECODE", None)
    return clean | {f"CURVEBAND_{name.upper()}": str(value) for name, value in settings.items()}


def upload_pieces(body: bytes) -> Iterator[bytes]:
    """httpx takes quadratic time to send one large string, and stalls the process meanwhile."""
    return (body[start : start + 2**20] for start in range(0, len(body), 2**20))


def free_port() -> int:
    """Below those that the system hands out, any of which a new connection could take meanwhile."""
    while True:
        port = random.SystemRandom().randrange(20_000, 32_000)
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


class Process:
    """A process in a group of its own, which can be started again after it is killed."""

    def __init__(self, command: Sequence[str], log: Path, **popen: Any) -> None:
        self._command, self._popen, self.log = command, popen, log
        self.start()

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **self._popen,
            )

    def kill(self) -> None:
        """SIGKILL for the process and its children."""
        if self.process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def children(self) -> list[int]:
        return children_of(self.process.pid)

    def events(self, name: str) -> list[dict[str, Any]]:
        """The entries of its log with this event name."""
        lines = self.log.read_text().split("\n")[:-1]
        entries = (json.loads(line) for line in lines if line.startswith("{"))
        return [entry for entry in entries if entry["event"] == name]


def children_of(pid: int) -> list[int]:
    """Without the helper that tracks a spawning pool's semaphores."""
    table = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="], text=True)
    rows = (line.split()[:3] for line in table.splitlines() if "semaphore_tracker" not in line)
    return [int(child) for child, parent, state in rows if int(parent) == pid and state[0] != "Z"]


class Role(Process):
    """An API or a worker. Its command is the arguments of `curveband`."""

    def start(self) -> None:
        self.log.touch()
        self.process = Fork(self._command, self.log, **self._popen)


class Api(Role):
    url: str
    client: httpx.Client


class Stack:
    # Where its data and logs go. By default, the temporary folder.
    parent_folder: str | None = None
    # Whether an API starts a reader of large bodies before one is needed, as it does in service.
    warm_readers = True

    def __init__(self, **settings: object) -> None:
        self._cleanup = contextlib.ExitStack()
        # Not pytest's folder, whose path can be too long for a socket.
        folder = tempfile.TemporaryDirectory(prefix="cb-", dir=self.parent_folder)
        self.folder = Path(self._cleanup.enter_context(folder))
        self.settings = settings
        self._embedded_url = f"unix://{self.folder}/redis.sock"
        self.use_redis(self._embedded_url)
        self.apis: list[Api] = []
        self.workers: list[Process] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def client(self) -> httpx.Client:
        return self.apis[0].client

    @property
    def url(self) -> str:
        return self.apis[0].url

    def client_with(self, key: str) -> httpx.Client:
        return self.client_of(self.url, key)

    def client_of(self, url: str, key: str | None = None) -> httpx.Client:
        """Of any server on loopback. That is plain HTTP, and certificates are slow to load."""
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return self.enter(
            httpx.Client(base_url=url, headers=headers, timeout=90, trust_env=False, verify=False)
        )

    def enter(self, resource: contextlib.AbstractContextManager[T]) -> T:
        """Anything else that should be closed with the stack."""
        return self._cleanup.enter_context(resource)

    def environment(self, **settings: object) -> dict[str, str]:
        return environment(**self.settings | settings)

    def use_redis(self, url: str) -> None:
        """In place of the embedded server, for the processes that start from now on."""
        self.settings["redis_url"] = url
        self.redis = self.enter(Scripts(url).redis)

    def start(self, *, slots: int = 2, workers: int = 1, apis: int = 1) -> httpx.Client:
        """Start everything, and return the first API's client once the service is ready."""
        if self.settings["redis_url"] == self._embedded_url:
            self.start_redis()
        for _ in range(workers):
            self.start_worker(slots)
        for _ in range(apis):
            self.start_api()
        for api in self.apis:
            api.client.get("/healthz").raise_for_status()
        for worker in self.workers:
            wait_until(lambda worker=worker: worker.events("worker_ready"))
        return self.client

    def start_redis(self) -> Process:
        """The embedded server, with the persistence that `curveband serve` gives it."""
        command = [server_binary(), *server_arguments(self.folder), "--port", "0"]
        self.server = self.run("redis", [*command, "--unixsocket", f"{self.folder}/redis.sock"])
        wait_until(self.redis.ping)
        return self.server

    def start_worker(self, slots: int = 1, **settings: object) -> Process:
        worker = Role(
            ["worker", "--workers", str(slots)],
            self.folder / f"worker-{len(self.workers)}.log",
            env=self.environment(**settings),
        )
        self._cleanup.callback(worker.kill)
        self.workers.append(worker)
        return worker

    def start_api(self, **settings: object) -> Api:
        """Its port is held here, as `serve` holds it: calls made while it starts simply wait."""
        listener = self._cleanup.enter_context(socket.create_server(("127.0.0.1", 0), backlog=2048))
        api = Api(
            ["api"],
            self.folder / f"api-{len(self.apis)}.log",
            env=self.environment(**settings),
            listener=listener,
            warm_reader=self.warm_readers,
        )
        self._cleanup.callback(api.kill)
        api.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        api.client = self.client_of(api.url)
        self.apis.append(api)
        return api

    def run(self, name: str, command: Sequence[str], **popen: Any) -> Process:
        """Any other process that should end with the stack."""
        process = Process(command, self.folder / f"{name}.log", **popen)
        self._cleanup.callback(process.kill)
        return process
