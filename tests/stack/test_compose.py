"""docker-compose.yml, as far as it can be tested without Docker."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from benchmarks.service.stack import environment, free_port, wait_until
from service.cli.run import serve
from service.launcher.embedded import server_binary
from tests.calls import compute, small_request

COMPOSE = Path(__file__).parents[2] / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
BIN = Path(sys.executable).parent


def test_the_file_follows_the_compose_schema():
    command = [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_redis_is_private_and_kept_and_a_key_is_required():
    assert "ports" not in SERVICES["redis"]
    assert SERVICES["redis"]["volumes"] == ["redis-data:/data"]
    assert SERVICES["api"]["environment"]["CURVEBAND_API_KEYS"].startswith("${CURVEBAND_API_KEYS:?")


def test_the_image_has_the_locked_python_and_a_volume_for_the_data():
    dockerfile = (COMPOSE.parent / "Dockerfile").read_text()
    [locked] = re.findall(r"--python-version ([\d.]+)", (COMPOSE.parent / "Makefile").read_text())
    assert set(re.findall(r"FROM python:([\d.]+)", dockerfile)) == {locked}
    [data_dir] = [option.default for option in serve.params if option.name == "data_dir"]
    home = re.findall(r"WORKDIR (\S+)", dockerfile)[-1]
    assert f"VOLUME {home}/{data_dir}\n" in dockerfile


def test_its_commands_and_health_checks_work_as_plain_processes(new_stack):
    """On the system's redis-server where there is one. Only addresses are changed."""
    redis_port, api_port = free_port(), free_port()
    stack = new_stack()
    env = environment(redis_url=f"redis://127.0.0.1:{redis_port}/0", api_keys="key")
    env["PATH"] = f"{BIN}:{env['PATH']}"

    def local(command):
        return [p.replace("8000", str(api_port)).replace("0.0.0.0", "127.0.0.1") for p in command]

    def is_healthy(name):
        check = local(SERVICES[name]["healthcheck"]["test"][1:])
        return subprocess.run(check, env=env, capture_output=True).returncode == 0

    program, *options = SERVICES["redis"]["command"]
    address = ["--bind", "127.0.0.1", "--port", str(redis_port)]
    server = shutil.which(program) or server_binary()
    stack.run("redis", [server, *options, *address], cwd=stack.folder)
    assert not is_healthy("worker")
    for name in ("api", "worker"):
        stack.run(name, local(SERVICES[name]["command"]), env=env, cwd=stack.folder)

    client = stack.client_of(f"http://127.0.0.1:{api_port}", "key")
    wait_until(lambda: client.get("/readyz").is_success)
    assert compute(client, small_request())["status"] == "succeeded"
    assert is_healthy("api")
    assert is_healthy("worker")
