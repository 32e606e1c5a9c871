"""Webhook calls, against a receiver on loopback."""

import base64
import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook

from benchmarks.service_stack import Stack, wait_until
from tests.calls import compute, metric, problem, small_request, submit
from workers.settings import Settings
from workers.store.webhooks import objection

SECRET = "whsec_" + base64.b64encode(b"0123456789abcdef" * 2).decode()


class Receiver(BaseHTTPRequestHandler):
    """Notes each call, then answers with the next status that the test gives it."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        event = Webhook(SECRET).verify(body, dict(self.headers))
        self.server.calls.put((self.path, self.headers["webhook-id"], event))
        self.send_response(self.server.statuses.get(timeout=60))
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.statuses = queue.Queue(), queue.Queue()
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def calling(receiver):
    allowed = f"127.0.0.1:{receiver.server_port}"
    with Stack(webhook_allowed_hosts=allowed, webhook_secret=SECRET) as stack:
        stack.start(slots=1)
        yield stack


def answer(receiver, status):
    receiver.statuses.put(status)
    return receiver.calls.get(timeout=60)


def test_a_job_makes_one_signed_call_which_holds_up_no_computing(calling, receiver):
    client = calling.client
    job = compute(client, small_request(label="mine", webhook_url=receiver.url))
    _, _, event = receiver.calls.get(timeout=60)
    del job["result"]
    assert event == {"type": "job.succeeded", "timestamp": job["finished_at"], "data": job}

    assert compute(client, small_request())["status"] == "succeeded"
    assert metric(client, "webhooks_pending") == 1
    receiver.statuses.put(204)
    wait_until(lambda: metric(client, "webhooks_pending") == 0)
    assert receiver.calls.empty()


@pytest.mark.parametrize("in_defaults", [False, True])
def test_a_batch_makes_one_call_when_its_last_job_ends(calling, receiver, in_defaults):
    hook = {"webhook_url": receiver.url}
    body = {"items": [small_request()] * 3, **({"defaults": hook} if in_defaults else hook)}
    submit(calling.client, body, "/v1/batches")
    _, _, event = answer(receiver, 200)
    assert (event["type"], event["data"]["counts"]["succeeded"]) == ("batch.finished", 3)
    wait_until(lambda: metric(calling.client, "webhooks_pending") == 0)
    assert receiver.calls.empty()


def test_a_failed_call_is_retried_across_a_restart_and_never_redirected(calling, receiver):
    submit(calling.client, small_request(x=[], y=[], webhook_url=receiver.url))
    first = answer(receiver, 307)
    wait_until(lambda: metric(calling.client, "webhook_calls_total", outcome="retried"))
    for process in (calling.apis[0], calling.server):
        process.kill()
        process.start()
    assert answer(receiver, 200) == first
    assert (first[0], first[2]["type"]) == ("/hook", "job.failed")


def test_a_host_that_is_not_listed_is_refused_at_submission(calling):
    body = {"items": [small_request()], "webhook_url": "https://hooks.example/"}
    assert (
        "WEBHOOK_ALLOWED_HOSTS"
        in problem(calling.client.post("/v1/batches", json=body), 422)["detail"]
    )


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://HOOKS.example:8443/a?b", True),
        ("https://one-port.example/", True),
        ("http://[::1]:81/", True),
        ("http://one-port.example/", False),
        ("https://hooks.example.evil.example/", False),
        ("https://hooks.example@evil.example/", False),
        ("https://hooks.example:99999/", False),
        ("https://hooks.example/\r\nX: y", False),
        ("ftp://hooks.example/", False),
        ("", False),
    ],
)
def test_only_listed_hosts_may_be_named(url, allowed):
    hosts = "Hooks.example, one-port.example:443, [::1]"
    settings = Settings(webhook_allowed_hosts=hosts, webhook_secret=SECRET)
    assert (objection(url, settings) is None) == allowed
