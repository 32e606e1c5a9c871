"""A job that misbehaves fails alone, with a problem that says why."""

import sys

import pytest

from benchmarks.service.stack import Stack, wait_until
from tests.calls import batch_jobs, compute, running, slow_request, small_request, submit
from tests.workers import faulty_worker

TIME_LIMIT = 2


@pytest.fixture(scope="module")
def faulty():
    # The lease is longer than any wait here: a dead pool process has to be noticed without it.
    limits = {"max_attempts": 2, "max_job_seconds": TIME_LIMIT, "max_job_memory_bytes": 2**30}
    with Stack(lease_seconds=300, **limits) as stack:
        stack.start(workers=0)
        faulty_worker.start(stack)
        yield stack


def fails_alone(client, request):
    job = compute(client, request)
    assert (job["status"], job["result"]) == ("failed", None)
    assert compute(client, small_request())["status"] == "succeeded"
    return job


def test_a_bug_in_the_engine_is_logged_and_not_shown(faulty):
    job = fails_alone(faulty.client, small_request(seed=faulty_worker.RAISES))
    assert job["error"]["code"] == "internal_error"
    assert "inner detail" not in job["error"]["detail"]
    assert "inner detail" in faulty.workers[0].events("engine_failed")[0]["traceback"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory limit")
def test_a_job_that_exhausts_memory_fails(faulty):
    job = fails_alone(faulty.client, small_request(seed=faulty_worker.EXHAUSTS_MEMORY))
    assert (job["error"]["code"], job["attempts"]) == ("out_of_memory", 1)


def test_a_job_that_kills_its_process_fails_at_the_attempt_cap(faulty):
    job = fails_alone(faulty.client, small_request(seed=faulty_worker.KILLS_ITS_PROCESS))
    assert (job["error"]["code"], job["attempts"]) == ("worker_lost", 2)


def test_jobs_in_a_message_with_one_that_kills_its_process_are_not_blamed(faulty):
    items = [small_request(seed=seed) for seed in range(100, 140)]
    items[20] = small_request(seed=faulty_worker.KILLS_ITS_PROCESS)
    jobs = batch_jobs(faulty.client, submit(faulty.client, {"items": items}, "/v1/batches"))
    killer = jobs.pop(20)
    assert (killer["error"]["code"], killer["attempts"]) == ("worker_lost", 2)
    assert {(job["status"], job["attempts"]) for job in jobs} == {("succeeded", 1)}


def test_a_job_past_the_time_limit_fails(faulty):
    job = fails_alone(faulty.client, slow_request())
    assert "CURVEBAND_MAX_JOB_SECONDS" in job["error"]["detail"]
    assert job["compute_seconds"] >= TIME_LIMIT


def test_a_cancelled_job_that_does_not_stop_loses_its_process_without_a_traceback(faulty):
    client, log = faulty.client, faulty.workers[0].log
    logged = len(log.read_text())
    url = running(client, small_request(seed=faulty_worker.NEVER_REPORTS))
    [stuck] = faulty.workers[0].children()
    client.post(f"{url}/cancel")
    wait_until(lambda: stuck not in faulty.workers[0].children())
    assert compute(client, small_request())["status"] == "succeeded"
    wait_until(lambda: "WorkerLostError" in log.read_text()[logged:])
    assert "traceback" not in log.read_text()[logged:].lower()
