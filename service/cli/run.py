"""The commands that run the service. Each imports what it needs, so that --help stays quick."""

import socket
import sys
from pathlib import Path

import click

from service.cli.libraries import loading, prepare_environment
from service.launcher.cores import core_count

_host = click.option(
    "--host", default="127.0.0.1", show_default=True, help="Beyond loopback, set API keys."
)
_port = click.option(
    "--port", default=8000, show_default=True, type=click.IntRange(0, 65535), metavar="PORT"
)
_workers = click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="Jobs computed at once, each in its own process.  [default: one per usable core]",
)


@click.command()
@_host
@_port
@click.option(
    "--data-dir",
    default=".curveband",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the embedded Redis keeps jobs and results.",
)
@_workers
@click.option(
    "--repair",
    is_flag=True,
    help="If the data are damaged, keep a copy, and give up every write from the damage on.",
)
def serve(host: str, port: int, data_dir: Path, workers: int | None, repair: bool) -> None:
    """Run the whole service: API, workers and Redis.

    With CURVEBAND_REDIS_URL set, that Redis is used in place of the embedded one.
    """
    from service.launcher import startup
    from service.launcher.supervisor import supervise

    settings = startup.configure(needs_redis=False)
    with startup.listen(host, port, settings) as listener:
        supervise(settings, listener, data_dir, workers or core_count(), repair=repair)


@click.command()
@_host
@_port
@click.option("--fd", type=int, hidden=True, help="A listening socket inherited from serve.")
@click.option("--data-dir", type=Path, hidden=True, help="That of serve's embedded Redis.")
def api(host: str, port: int, fd: int | None, data_dir: Path | None) -> None:
    """Run only the API, against CURVEBAND_REDIS_URL."""
    prepare_environment()
    from service.launcher import startup

    settings = startup.configure(needs_redis=True)
    with (
        startup.listen(host, port, settings) if fd is None else socket.socket(fileno=fd) as listener
    ):
        with loading():
            from service.api.server import run_api

        run_api(settings, listener, data_dir)


@click.command()
@_workers
@click.option(
    "--check", is_flag=True, help="Start nothing; exit 0 if a worker on this host is connected."
)
def worker(workers: int | None, check: bool) -> None:
    """Run only workers, against CURVEBAND_REDIS_URL."""
    prepare_environment()
    from service.launcher import startup

    settings = startup.configure(needs_redis=True)
    if check:
        from workers.store.presence import has_local_worker
        from workers.store.scripts import Scripts

        if not has_local_worker(Scripts(settings.redis_url)):
            raise click.ClickException("No worker on this host is connected to Redis.")
        return

    with loading():
        from workers.worker.main import run_worker

    sys.exit(run_worker(settings, workers or core_count()))
