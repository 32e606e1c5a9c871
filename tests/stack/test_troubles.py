"""What `curveband serve` says, and does, when its disk, its data or its worker is at fault."""

import contextlib
import subprocess

import pytest

from benchmarks.service.stack import environment, wait_until
from tests.calls import compute, problem, small_request, submit
from tests.processes import CURVEBAND, ready_url
from workers.store import names


def serve(stack, folder, *arguments, env=None):
    command = [*CURVEBAND, "serve", "--port", "0", "--workers", "1", "--data-dir", str(folder)]
    name = "-".join(["serve", *arguments])
    return stack.run(name, [*command, *arguments], env=env or environment())


def client_of(stack, server):
    return stack.client_of(ready_url(server))


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "none", tmp_path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a small disk: run as root on Linux")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_full_disk_is_named_and_work_goes_on_once_there_is_room(small_disk, new_stack):
    stack = new_stack()
    server = serve(stack, small_disk / "data")
    client = client_of(stack, server)
    job = compute(client, small_request())
    with contextlib.suppress(OSError), (small_disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))
    assert problem(client.post("/v1/jobs", json=small_request()), 503)["code"] == "disk_full"
    assert problem(client.get("/readyz"), 503)["code"] == "disk_full"
    assert server.events("disk_full")

    (small_disk / "filler").unlink()
    wait_until(lambda: client.get("/readyz").is_success)
    assert client.get(f"/v1/jobs/{job['id']}").json() == job
    assert compute(client, small_request())["status"] == "succeeded"


@pytest.fixture
def stopped(new_stack):
    """A data folder with one job in it, that job's URL, and the append-only file."""
    stack = new_stack()
    url = submit(stack.start(workers=0), small_request())
    stack.apis[0].kill()
    stack.server.kill()
    [file] = stack.folder.glob("appendonlydir/*.incr.aof")
    return stack, url, file


def test_data_that_end_in_zeros_are_mended_and_the_damaged_file_is_kept(stopped):
    stack, url, file = stopped
    file.write_bytes(damaged := file.read_bytes() + b"*2\r\n$3\r\nDE" + bytes(3 * 2**20))
    server = serve(stack, stack.folder)
    assert client_of(stack, server).get(url).is_success
    assert [copy.read_bytes() for copy in stack.folder.glob("damaged-*")] == [damaged]


def test_other_damage_is_cut_off_only_when_asked(stopped):
    stack, url, file = stopped
    file.write_bytes(damaged := file.read_bytes() + b"not a command\r\n")
    server = serve(stack, stack.folder)
    assert server.process.wait(60) == 1
    assert "curveband serve --repair" in server.log.read_text()
    assert file.read_bytes() == damaged
    assert client_of(stack, serve(stack, stack.folder, "--repair")).get(url).is_success
    assert [copy.read_bytes() for copy in stack.folder.glob("damaged-*")] == [damaged]


def with_a_broken_engine(stack, fault):
    """What to add to the environment."""
    (stack.folder / "sitecustomize.py").write_text(
        "import os, sys\n"
        f"def broken(*_): {fault}\n"
        "if 'worker' in sys.orig_argv or '--billiard-fork' in sys.orig_argv:\n"
        "    import engine.compute\n"
        "    engine.compute.compute_band = broken\n"
    )
    return {"PYTHONPATH": str(stack.folder)}


def test_serve_says_why_its_worker_cannot_compute(new_stack):
    stack = new_stack()
    env = environment() | with_a_broken_engine(stack, "raise OSError('no BLAS here')")
    server = serve(stack, stack.folder / "data", env=env)
    assert server.process.wait(120) == 1
    assert "no BLAS here" in server.events("worker_cannot_run_jobs")[0]["reason"]
    assert "The worker cannot start" in server.log.read_text()
    assert not server.events("worker_ready")


def test_a_worker_whose_processes_crash_is_never_ready(new_stack):
    stack = new_stack()
    stack.start_redis()
    env = stack.environment() | with_a_broken_engine(stack, "os._exit(9)")
    worker = stack.run("worker", [*CURVEBAND, "worker", "--workers", "1"], env=env)
    assert worker.process.wait(120) == 1
    assert "died as it started" in worker.events("worker_cannot_run_jobs")[0]["reason"]
    assert not stack.redis.exists(names.WORKERS)
