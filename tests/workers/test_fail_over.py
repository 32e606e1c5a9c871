"""Work goes on when Redis fails over, or its connections are dropped without a word."""

import time

import pytest

from benchmarks.service_redis import ManagedPair, SentinelPair
from benchmarks.service_stack import Stack, wait_until
from tests.calls import ended, slow_request, small_request, submit, wait_for

RESUME_SECONDS = 15


def resumes_after(fault, stack):
    """A job that ran and one that waited both end, and new work is done within the promise."""
    client = stack.client
    running = submit(client, slow_request(200))
    waiting = submit(client, small_request())
    wait_for(client, running, attempts=1)
    fault()
    started = time.monotonic()

    def computes():
        headers = {"Prefer": "wait=15", "Idempotency-Key": running}
        return client.post("/v1/jobs", json=small_request(), headers=headers).status_code == 200

    wait_until(computes, RESUME_SECONDS)
    assert time.monotonic() - started < RESUME_SECONDS
    assert [ended(client, url)["status"] for url in (running, waiting)] == ["succeeded"] * 2
    assert stack.workers[0].process.poll() is None


@pytest.fixture(scope="module")
def managed():
    with Stack() as stack:
        pair = ManagedPair(stack)
        stack.use_redis(pair.url)
        stack.start(slots=1)
        yield stack, pair


def test_work_resumes_after_a_fail_over_behind_a_fixed_address(managed):
    stack, pair = managed
    resumes_after(pair.hand_over, stack)


def test_work_resumes_when_every_connection_is_dropped_in_silence(managed):
    stack, pair = managed
    resumes_after(pair.address.drop_in_silence, stack)


@pytest.mark.parametrize("fault", ["hand_over", "crash_over"])
def test_work_resumes_on_the_primary_that_sentinel_promotes(new_stack, fault):
    # An outcome that only the old primary took is computed again, once its lease has run out.
    stack = new_stack(lease_seconds=3)
    pair = SentinelPair(stack)
    stack.use_redis(pair.url)
    stack.start(slots=1)
    resumes_after(getattr(pair, fault), stack)
    assert stack.redis.info("server")["tcp_port"] == pair.primary.port
    assert stack.redis.zcard("curveband:index:open:succeeded") == 3
