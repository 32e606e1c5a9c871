"""A large body is read by another process, with the same outcome as a small one. No worker runs."""

import gzip
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from benchmarks.service.stack import Stack, wait_until
from tests.calls import problem, small_request
from tests.processes import is_alive

PADDING = b" " * 2_000_000


@pytest.fixture(scope="module")
def idle():
    with Stack() as stack:
        stack.warm_readers = True
        stack.start(workers=0)
        yield stack


def post(client, path, document, padding=PADDING, **headers):
    return client.post(path, content=json.dumps(document).encode() + padding, headers=headers)


@pytest.mark.parametrize(
    ("path", "document"),
    [("/v1/jobs", small_request()), ("/v1/batches", {"items": [small_request()] * 2})],
)
def test_a_large_body_is_the_same_request_as_a_small_one(idle, path, document):
    key = {"Idempotency-Key": path}
    large = post(idle.client, path, document, **key)
    assert large.status_code == 202
    assert post(idle.client, path, document, b"", **key).json()["id"] == large.json()["id"]


@pytest.mark.parametrize("change", [{"y": [1, "2"]}, {"y": [float("nan")]}, {"grid_size": 10**5}])
def test_a_large_body_is_refused_in_the_same_words_as_a_small_one(idle, change):
    batch = {"items": [small_request(), small_request(**change)]}
    large = problem(post(idle.client, "/v1/batches", batch), 422)
    assert large == problem(post(idle.client, "/v1/batches", batch, b""), 422)
    assert large["errors"][0]["field"].startswith("items[1]")


def test_a_small_file_is_read_by_a_reader_too_since_it_may_unpack_large(idle):
    api, reader = frozen_reader(idle)
    content = gzip.compress(b'{"x": [1, 2], "y": [1]}')
    form = {"files": {"file": ("a.json.gz", content)}, "data": {"x": "x", "y": "y"}}
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(api.client.post, "/v1/jobs/from-file", **form)
        wait_for_a_body_in_the_reader(api)
        held = not reply.done()
        os.kill(reader, signal.SIGCONT)
    assert held
    assert "differ in length" in reply.result().json()["detail"]


def frozen_reader(stack, **settings):
    """A new API, and its one reader, which is idle and stopped."""
    api = stack.start_api(log_level="debug", **settings)
    wait_until(lambda: api.events("reader_started"))
    [reader] = api.children()
    os.kill(reader, signal.SIGSTOP)
    return api, reader


def wait_for_a_body_in_the_reader(api):
    """The first was the API's own. Health is answered meanwhile."""
    wait_until(lambda: api.events("reading_body")[1:])
    assert api.client.get("/healthz").is_success


def test_one_keys_large_bodies_leave_a_reader_for_another_key(idle):
    api, reader = frozen_reader(idle, api_keys="first,second")
    first, second = ({"Authorization": f"Bearer {key}"} for key in ("first", "second"))
    send = partial(post, api.client, "/v1/jobs", small_request())
    with ThreadPoolExecutor() as pool:
        try:
            held = [pool.submit(send, **first) for _ in range(3)]
            wait_for_a_body_in_the_reader(api)
            assert send(**second).status_code == 202
            assert not any(reply.done() for reply in held)
        finally:
            os.kill(reader, signal.SIGCONT)
    assert [reply.result().status_code for reply in held] == [202] * 3


def test_a_reader_that_dies_costs_one_request_and_none_outlives_the_api(idle):
    api, reader = frozen_reader(idle)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(post, api.client, "/v1/jobs", small_request())
        wait_for_a_body_in_the_reader(api)
        os.kill(reader, signal.SIGKILL)
    assert problem(reply.result(), 503)["code"] == "reader_lost"
    assert post(api.client, "/v1/jobs", small_request()).status_code == 202
    [reader] = api.children()
    api.process.kill()
    wait_until(lambda: not is_alive(reader))


def test_a_reader_that_died_while_idle_costs_no_request(idle):
    api, reader = frozen_reader(idle)
    os.kill(reader, signal.SIGKILL)
    wait_until(lambda: not is_alive(reader))
    assert post(api.client, "/v1/jobs", small_request()).status_code == 202


@pytest.mark.parametrize("padding", [b"", PADDING], ids=["small", "large"])
def test_an_offer_to_upgrade_to_http2_is_ignored_and_the_body_read(idle, padding):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}
    assert post(idle.client, "/v1/jobs", small_request(), padding, **offer).status_code == 202
