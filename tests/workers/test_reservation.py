"""Quick jobs of a batch share a write to Redis, and a caller cannot tell."""

import pytest

from benchmarks.service_stack import Stack, wait_until
from tests.calls import batch_jobs, compute, slow_request, small_request, submit, wait_for


@pytest.fixture(scope="module")
def one_slot():
    with Stack() as stack:
        stack.start(slots=1)
        yield stack


def quick(count):
    return [small_request(seed=seed) for seed in range(count)]


def test_quick_jobs_share_writes_and_end_as_they_would_alone(one_slot):
    client, items = one_slot.client, quick(200)

    def scripts_run():
        return one_slot.redis.info("commandstats")["cmdstat_evalsha"]["calls"]

    before = scripts_run()
    jobs = batch_jobs(client, submit(client, {"items": items}, "/v1/batches"))
    assert scripts_run() - before < 0.75 * len(items)
    assert {(job["status"], job["attempts"]) for job in jobs} == {("succeeded", 1)}
    starts = [job["started_at"] for job in jobs]
    assert len(set(starts)) > len(jobs) / 2
    assert all(job["created_at"] <= job["started_at"] <= job["finished_at"] for job in jobs)
    assert jobs[-1]["result"] == compute(client, items[-1])["result"]


def test_a_slow_job_among_quick_ones_runs_alone_and_holds_back_no_result(one_slot):
    client = one_slot.client
    url = submit(client, {"items": [*quick(20), slow_request(), *quick(5)]}, "/v1/batches")
    slow = f"/v1/jobs/{client.get(url).json()['job_ids'][20]}"
    wait_for(client, slow, status="running", attempts=1)
    wait_until(lambda: client.get(slow).json()["progress"] > 0)
    counts = client.get(url).json()["counts"]
    assert (counts["succeeded"], counts["running"], counts["queued"]) == (20, 1, 5)
    client.post(f"{slow}/cancel")
    statuses = [job["status"] for job in batch_jobs(client, url)]
    assert statuses == ["succeeded"] * 20 + ["cancelled"] + ["succeeded"] * 5


def test_cancelling_a_batch_takes_its_reserved_jobs_too(one_slot):
    client = one_slot.client
    url = submit(client, {"items": quick(1000)}, "/v1/batches")
    wait_until(lambda: client.get(url).json()["counts"]["succeeded"] > 20)
    counts = client.post(f"{url}/cancel").json()["counts"]
    assert counts["cancelled"] == 1000 - counts["succeeded"] > 0
    assert compute(client, small_request())["status"] == "succeeded"
    assert client.get(url).json()["counts"] == counts
    assert one_slot.redis.zcard("curveband:leases") == 0
