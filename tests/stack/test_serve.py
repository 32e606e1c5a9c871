"""`curveband serve`, as a newcomer runs it."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from benchmarks.service.stack import children_of, environment, wait_until
from tests.calls import compute, refusal, small_request
from tests.processes import CURVEBAND, is_alive, ready_url

ENGEL = json.loads((Path(__file__).parents[2] / "examples" / "engel.json").read_text())
# What a notebook, or the caller's own Celery project, leaves in the environment.
FOREIGN_SETTINGS = {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "CELERY_RESULT_BACKEND": "django-db",
    "CELERY_BROKER_READ_URL": "absent://",
    "CELERY_BROKER_WRITE_URL": "absent://",
    "CELERY_CONFIG_MODULE": "absent",
    "CELERY_LOADER": "absent",
    "DJANGO_SETTINGS_MODULE": "absent.settings",
}


def family(pid):
    return [pid, *(member for child in children_of(pid) for member in family(child))]


def test_serve_computes_heals_itself_stops_and_keeps_its_jobs(new_stack, tmp_path, start_method):
    # Too long for a socket's path, and with a space.
    stack = new_stack()
    data = stack.folder / ("long name " * 12 + "data")
    command = [*CURVEBAND, "serve", "--port", "0", "--workers", "1", "--data-dir", str(data)]
    env = environment(start_method=start_method) | FOREIGN_SETTINGS
    (tmp_path / "random.py").write_text("raise SystemExit('a file of the caller was imported')")
    server = stack.run("serve", command, env=env, cwd=tmp_path)
    url = ready_url(server)

    suggested = re.search(r"curl .*\n.*", server.log.read_text())[0]
    reply = subprocess.run(suggested, shell=True, capture_output=True, check=True).stdout
    assert json.loads(reply)["result"]["warnings"] == []
    client = stack.client_of(url)
    job = compute(client, ENGEL)
    assert client.get(f"/v1/jobs/{job['id']}/plot.png").is_success
    band = job["result"]
    rows = zip(band["lower"], band["estimate"], band["upper"], strict=True)
    assert all(lower < estimate < upper for lower, estimate, upper in rows if estimate is not None)
    assert band["estimate"][0] < band["estimate"][100]
    assert band["calibrated_alpha"] < 0.05

    port = url.rpartition(":")[2]
    assert f"Port {port} is already in use" in refusal("serve", "--port", port)
    assert "in use by another curveband" in refusal("serve", "--port", "0", "--data-dir", str(data))

    first_family = family(server.process.pid)
    for child in server.children():
        os.kill(child, signal.SIGKILL)
    client = stack.client_of(url)
    wait_until(lambda: client.get("/readyz").is_success)
    assert compute(client, small_request())["status"] == "succeeded"

    for times, stop in ((2, signal.SIGINT), (None, signal.SIGTERM)):
        processes = first_family + family(server.process.pid)
        server.process.send_signal(stop)
        assert server.process.wait(30) == 0
        wait_until(lambda processes=processes: not any(map(is_alive, processes)))
        if times:
            server.start()
            client = stack.client_of(ready_url(server, times))
            assert client.get(f"/v1/jobs/{job['id']}").json() == job


@pytest.mark.parametrize(
    ("arguments", "settings", "named"),
    [
        (["serve", "--host", "0.0.0.0"], {}, "CURVEBAND_API_KEYS"),
        (["api"], {}, "CURVEBAND_REDIS_URL"),
        (["worker"], {"redis_url": "localhost"}, "CURVEBAND_REDIS_URL"),
        (["serve"], {"max_rows": "many"}, "CURVEBAND_MAX_ROWS"),
        (["serve"], {"webhook_allowed_hosts": "a.example"}, "CURVEBAND_WEBHOOK_SECRET"),
        (["serve"], {"webhook_secret": "short"}, "CURVEBAND_WEBHOOK_SECRET"),
        (["serve"], {"webhook_key_secrets": "stranger:" + "A" * 32}, "CURVEBAND_API_KEYS"),
    ],
)
def test_a_wrong_start_is_one_line_that_names_the_setting(arguments, settings, named):
    assert named in refusal(*arguments, **settings)
