"""Celery is the queue, and no key holds up another."""

import pytest

from benchmarks.service.stack import Stack, wait_until
from tests.calls import (
    batch_jobs,
    compute,
    ended,
    metric,
    problem,
    results,
    running,
    slow_request,
    small_request,
    submit,
    wait_for,
)
from workers.settings import Settings
from workers.store import names
from workers.store.broker import create_celery
from workers.store.messages import Message, in_runs, publish
from workers.store.shares import Room

STORE_BYTES = 4_000_000


@pytest.fixture(scope="module")
def shared():
    limits = {"max_stored_bytes": STORE_BYTES, "max_queued_jobs": 400}
    with Stack(api_keys="first,second", **limits) as stack:
        stack.start(slots=1)
        yield stack


@pytest.fixture
def keys(shared):
    """A client for each key. Whatever they leave is deleted."""
    clients = [shared.client_with(key) for key in ("first", "second")]
    yield clients
    for client in clients:
        jobs = client.get("/v1/jobs?limit=1000").json()["jobs"]
        for url in {
            f"batches/{j['batch_id']}" if j["batch_id"] else f"jobs/{j['id']}" for j in jobs
        }:
            client.delete(f"/v1/{url}")


def batch(client, items):
    return submit(client, {"items": items}, "/v1/batches")


@pytest.mark.parametrize("as_batch", [True, False])
def test_small_jobs_get_half_the_time_beside_another_keys_slow_ones(keys, as_batch):
    first, second = keys
    gate = running(first, slow_request())
    for _ in range(30):
        submit(first, slow_request(600))
    small = [small_request()] * 24
    urls = [batch(second, small)] if as_batch else [submit(second, job) for job in small]
    first.delete(gate)
    ended(second, urls[-1])
    # A job in turn, or a message in turn, would have run 24 or 8 of the slow ones by now.
    assert len(first.get("/v1/jobs?status=succeeded").json()["jobs"]) <= 4
    assert len(second.get("/v1/jobs?status=succeeded").json()["jobs"]) == 24
    wait_until(lambda: first.get("/v1/jobs?status=succeeded").json()["jobs"])


def test_jobs_that_share_a_message_end_as_they_would_alone(keys):
    client, items = keys[0], [small_request(seed=seed) for seed in range(40)]
    jobs = batch_jobs(client, batch(client, items))
    assert len({job["finished_at"] for job in jobs}) < len(jobs)
    assert {(job["status"], job["attempts"]) for job in jobs} == {("succeeded", 1)}
    assert all(job["created_at"] <= job["started_at"] <= job["finished_at"] for job in jobs)
    assert jobs[-1]["result"] == compute(client, items[-1])["result"]


def test_a_slow_job_that_was_taken_for_quick_is_leased_and_holds_back_no_result(shared, keys):
    client = keys[0]
    gate = running(client, slow_request())
    url = batch(client, [small_request(), slow_request(), small_request()])
    ids = client.get(url).json()["job_ids"]
    [queue] = wait_until(lambda: shared.redis.keys(f"{names.CELERY}{names.QUEUE}*"))
    shared.redis.delete(queue)
    with create_celery(shared.settings["redis_url"]) as celery:
        publish(celery, [Message(int(shared.redis.zscore(names.WAITING, ids[0])), ids)])
    client.delete(gate)
    wait_for(client, f"/v1/jobs/{ids[1]}", status="running", attempts=1)
    assert [job["status"] for job in results(client, url)] == ["succeeded", "running", "queued"]
    client.post(f"/v1/jobs/{ids[1]}/cancel")
    assert [job["status"] for job in batch_jobs(client, url)][1:] == ["cancelled", "succeeded"]


def test_a_message_names_a_short_run_of_jobs_in_order():
    seconds = [0.02] * 100 + [30, 30] + [0.02] * 100
    ids = [str(index) for index in range(len(seconds))]
    messages = list(in_runs(ids, seconds, place=1000))
    assert [id for message in messages for id in message.job_ids] == ids
    assert all(message.place == 1000 + int(message.job_ids[0]) for message in messages)
    assert [m.job_ids for m in messages if {"100", "101"} & set(m.job_ids)] == [["100"], ["101"]]
    assert max(len(message.job_ids) for message in messages) == 12


@pytest.mark.parametrize(
    ("items", "code"),
    [([slow_request(grid_size=200)] * 30, "storage_full"), ([slow_request()] * 90, "queue_full")],
)
def test_a_key_that_fills_its_share_holds_up_only_itself(keys, items, code):
    first, second = keys
    for _ in range(2):
        batch(first, items)
    refusal = problem(first.post("/v1/batches", json={"items": items}), 429)
    assert refusal["code"] == code
    assert "this key's share" in refusal["detail"]
    for _ in range(2):
        batch(second, items)


@pytest.mark.parametrize(
    ("items", "setting"),
    [([small_request(grid_size=9_000)] * 2, "STORED_BYTES"), ([small_request()] * 201, "QUEUED")],
)
def test_a_batch_that_can_never_fit_is_not_told_to_try_again(keys, items, setting):
    refusal = problem(keys[0].post("/v1/batches", json={"items": items}), 422)
    assert refusal["code"] == "limit_exceeded"
    assert f"CURVEBAND_MAX_{setting}" in refusal["detail"]


@pytest.mark.parametrize(("keys", "most"), [("", 100), ("a", 100), ("a,a", 100), ("a,b,c,d", 50)])
def test_one_key_has_the_whole_store_and_one_of_many_at_most_half(keys, most):
    assert Room.of(1, 100, Settings(api_keys=keys)).most == most


def test_a_missing_record_is_skipped_and_its_batch_still_finishes(shared, keys):
    client = keys[0]
    gate = running(client, slow_request())
    url = batch(client, [small_request()] * 3)
    evicted, *kept = client.get(url).json()["job_ids"]
    shared.redis.delete(names.JOB + evicted)
    listed = client.get("/v1/jobs").raise_for_status().json()["jobs"]
    assert [job["id"] for job in listed if job["batch_id"]] == kept[::-1]
    client.delete(gate)
    assert [job["id"] for job in batch_jobs(client, url)] == kept
    assert metric(client, "queue_depth") == 0
