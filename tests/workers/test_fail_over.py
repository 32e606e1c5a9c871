"""Work goes on when Redis fails over, or its connections are dropped without a word."""

import time

import pytest

from benchmarks.service_redis import FixedAddress, ManagedPair, SentinelPair, Server
from benchmarks.service_stack import wait_until
from tests.calls import ended, slow_request, small_request, submit, wait_for

RESUME_SECONDS = 15


def resumes_after(fault, stack):
    """A job that ran and one that waited both end, and new work is done within the promise."""
    client = stack.start(slots=1)
    running = submit(client, slow_request(200))
    waiting = submit(client, small_request())
    wait_for(client, running, attempts=1)
    fault()
    started = time.monotonic()

    def computes():
        headers = {"Prefer": "wait=15", "Idempotency-Key": "after"}
        return client.post("/v1/jobs", json=small_request(), headers=headers).status_code == 200

    wait_until(computes, RESUME_SECONDS)
    assert time.monotonic() - started < RESUME_SECONDS
    assert [ended(client, url)["status"] for url in (running, waiting)] == ["succeeded"] * 2
    assert stack.workers[0].process.poll() is None


@pytest.mark.parametrize(
    ("kind", "fault"),
    [(ManagedPair, "hand_over"), (SentinelPair, "hand_over"), (SentinelPair, "crash_over")],
)
def test_work_resumes_on_the_new_primary(new_stack, kind, fault):
    stack = new_stack()
    pair = kind(stack)
    stack.use_redis(pair.url)
    resumes_after(getattr(pair, fault), stack)
    assert stack.redis.info("server")["tcp_port"] == pair.primary.port
    assert stack.redis.zcard("curveband:index:open:succeeded") == 3


def test_work_resumes_when_every_connection_is_dropped_in_silence(new_stack):
    stack = new_stack()
    address = FixedAddress(stack, Server(stack))
    stack.use_redis(address.url)
    resumes_after(address.drop_in_silence, stack)
