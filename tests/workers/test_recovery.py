"""Every accepted job ends once, with the same band, whatever happens to the processes."""

import json
import os
import signal

import pytest

from benchmarks.service.stack import wait_until
from tests.calls import (
    compute,
    ended,
    metric,
    problem,
    running,
    slow_request,
    small_request,
    submit,
)
from tests.workers import faulty_worker
from workers.store import names

# A faulty worker runs it for as long as the test needs, and any other ends it at once.
REQUEST = small_request(seed=faulty_worker.WAITS_TO_BE_LET_GO)


@pytest.fixture
def fragile(new_stack):
    stack = new_stack()
    stack.start(slots=1)
    return stack


@pytest.fixture
def holding(new_stack):
    stack = new_stack(lease_seconds=2)
    stack.start(workers=0)
    faulty_worker.start(stack)
    return stack


@pytest.fixture(scope="module")
def undisturbed(client):
    return compute(client, REQUEST)["result"]


def test_a_frozen_worker_loses_its_job_and_cannot_end_it_again(holding, undisturbed):
    client, frozen = holding.client, holding.workers[-1]
    url = running(client, REQUEST)
    os.killpg(frozen.process.pid, signal.SIGSTOP)
    holding.start_worker(lease_seconds=60)
    job = ended(client, url)
    assert (job["attempts"], job["result"]) == (2, undisturbed)

    os.killpg(frozen.process.pid, signal.SIGCONT)
    wait_until(lambda: frozen.events("job_stopped"))
    frozen.kill()
    assert client.get(url).json() == job
    assert metric(client, "job_retries_total") >= 1


def test_a_job_outlasts_its_lease_and_sigterm_hands_it_back(new_stack, start_method):
    stack = new_stack(lease_seconds=2, start_method=start_method)
    client, [worker] = stack.start(slots=1), stack.workers
    url = running(client, slow_request())
    worker.process.terminate()
    assert worker.process.wait(30) == 0
    # The worker ran on for longer than a lease, so the lease was renewed until the end.
    assert len(worker.events("job_handed_back")) == 1
    job = client.get(url).json()
    assert (job["status"], job["attempts"], job["progress"]) == ("queued", 1, 0)
    assert problem(client.get("/readyz"), 503)["code"] == "no_worker"
    assert client.get("/readyz/api").is_success


def test_a_lost_message_is_sent_again_but_a_backlog_is_not(fragile):
    client, redis = fragile.client, fragile.redis
    gate = running(client, slow_request())
    urls = [submit(client, small_request()) for _ in range(5)]
    [queue] = wait_until(lambda: redis.keys(f"{names.CELERY}{names.QUEUE}*"))
    wait_until(lambda: redis.llen(queue) == 5)
    redis.rpop(queue)
    backlog = redis.lrange(queue, 0, -1)
    wait_until(lambda: redis.llen(queue) > 4)
    newest, *rest = redis.lrange(queue, 0, -1)
    assert rest == backlog
    assert urls[0].rpartition("/")[2] in json.loads(newest)["headers"]["argsrepr"]
    client.delete(gate)
    assert {ended(client, url)["attempts"] for url in urls} == {1}


def test_with_redis_dead_a_submit_gets_503_and_running_work_survives(holding, undisturbed):
    client = holding.client
    url = running(client, REQUEST)
    holding.server.kill()
    reply = client.post("/v1/jobs", json=small_request())
    assert (problem(reply, 503)["code"], reply.headers["retry-after"]) == ("redis_unavailable", "5")
    problem(client.get("/readyz"), 503)
    problem(client.get("/readyz/api"), 503)
    assert client.get("/healthz").is_success
    assert metric(client, "redis_up") == 0

    faulty_worker.let_go(holding)
    holding.server.start()
    wait_until(holding.redis.ping)
    assert ended(client, url)["result"] == undisturbed
    assert compute(client, small_request())["status"] == "succeeded"


def test_with_redis_frozen_a_submit_gets_503(fragile):
    fragile.server.process.send_signal(signal.SIGSTOP)
    reply = fragile.client.post("/v1/jobs", json=small_request())
    fragile.server.process.send_signal(signal.SIGCONT)
    problem(reply, 503)
    assert compute(fragile.client, small_request())["status"] == "succeeded"


def test_with_redis_full_nothing_is_accepted_but_work_ends_and_can_be_deleted(holding, undisturbed):
    client = holding.client
    url = running(client, REQUEST)
    holding.redis.config_set("maxmemory", 1)
    assert problem(client.post("/v1/jobs", json=small_request()), 503)["code"] == "redis_full"
    faulty_worker.let_go(holding)
    assert ended(client, url)["result"] == undisturbed
    assert client.delete(url).status_code == 204
    holding.redis.config_set("maxmemory", 0)
    assert compute(client, small_request())["status"] == "succeeded"
