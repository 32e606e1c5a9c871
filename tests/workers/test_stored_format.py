"""What an earlier release stored is still read and run. Never regenerate the stored samples.

Release 0.1.0 wrote those of format 1. The busy one is what it left when it was killed at work: jobs
that had ended, one running, eight reserved, nine waiting, and a webhook call that was due. The
sample of format 2 has every column, in jobs that had ended and in jobs whose messages were lost.
The busy one of format 2 is what its release left when its worker was killed: jobs that had ended,
one running, and others waiting with their messages. That of format 3 is the same, with each new
column and each new part of a result.
"""

import base64
import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.service.stack import Stack
from engine.options import BandOptions
from engine.sample import COLUMNS, Control, Sample
from tests.calls import WAIT, batch_jobs, compute, ended, metric, problem, submit
from workers.store.work import FORMAT, Work, pack, unpack

QUIET, BUSY, UPLOADS, SECOND, SECOND_BUSY, THIRD = (
    json.loads(Path(__file__).with_name(f"stored_format_{name}.json").read_text())
    for name in ("1", "1_busy", "1_uploads", "2", "2_busy", "3")
)
ENDED = [call for call in BUSY["calls"] if call["reply"]["finished_at"]]


def restore(redis, sample):
    for key, stored in sample["keys"].items():
        if "zset" in stored:
            redis.zadd(key, stored["zset"])
        elif "list" in stored:
            redis.rpush(key, *stored["list"])
        elif "set" in stored:
            redis.sadd(key, *stored["set"])
        else:
            redis.hset(key, mapping=stored["hash"])
            if "arrays" in stored["hash"]:
                redis.hset(key, "arrays", base64.b64decode(stored["hash"]["arrays"]))


def end_leases(redis):
    """They ran out long ago, whatever this machine's clock says."""
    for id in redis.zrange("curveband:leases", 0, -1):
        redis.zadd("curveband:leases", {id: 0})


def url_of(call):
    return f"{call['path']}/{call['reply']['id']}"


def jobs_of(client, call):
    found = ended(client, url_of(call))
    return batch_jobs(client, url_of(call)) if "job_ids" in found else [found]


def resume(stack, *samples):
    """A client of today's service, started on what a release left."""
    stack.start_redis()
    for sample in samples:
        restore(stack.redis, sample)
    end_leases(stack.redis)
    stack.start_worker(2)
    stack.start_api()
    return stack.client_with("old-key")


def send(client, call, headers, **options):
    """The call once more, perhaps with further options."""
    if "file" not in call:
        return client.post(call["path"], json=call["request"] | options, headers=headers)
    given = json.loads(call["form"]["options"]) | options
    given.pop("categorical", None)
    form, files = call["form"] | {"options": json.dumps(given)}, {"file": call["file"]}
    return client.post(f"{call['path']}/from-file", data=form, files=files, headers=headers)


def assert_key_finds_its_work(client, number, call, **options):
    reply = send(client, call, {"Idempotency-Key": f"call-{number}"}, **options)
    assert reply.json().get("id") == call["reply"]["id"], reply.text


@pytest.fixture(scope="module")
def upgraded():
    with Stack(api_keys="old-key") as stack:
        yield resume(stack, BUSY, UPLOADS)


def test_what_had_ended_opens_unchanged_in_every_view(upgraded):
    for call in ENDED:
        assert upgraded.get(url_of(call)).json() == call["reply"]
        if call["reply"].get("result"):
            assert upgraded.get(f"{url_of(call)}/result.csv").is_success
    assert upgraded.get(f"{url_of(ENDED[1])}/plot.svg").is_success


def test_idempotency_keys_still_find_their_work(upgraded):
    for number, call in enumerate(BUSY["calls"]):
        if "webhook_url" in call["request"]:
            continue  # Webhooks stay off here: the receiver that it names is not ours.
        assert_key_finds_its_work(upgraded, number, call)


@pytest.mark.parametrize("call", UPLOADS["calls"], ids=lambda call: call["path"])
def test_an_uploads_key_finds_its_work_although_the_readers_warning_is_reworded(upgraded, call):
    def upload(text):
        sent = {"files": {"file": ("d.csv", text)}, "headers": {"Idempotency-Key": call["path"]}}
        return upgraded.post(f"{call['path']}/from-file", data=call["form"], **sent)

    assert upload(UPLOADS["file"]).json().get("id") == call["id"]
    other = upload(UPLOADS["file"].replace("b,5,0", "b,5,1"))
    assert problem(other, 422)["code"] == "idempotency_key_reused"


def test_an_old_results_settings_are_still_a_request(upgraded):
    for call in ENDED:
        if result := call["reply"].get("result"):
            data = {name: call["request"].get(name) for name in ("x", "y", "weights")}
            assert compute(upgraded, data | result["settings"])["status"] == "succeeded"


def test_jobs_that_were_running_reserved_and_waiting_all_finish(upgraded):
    running, batch, waiting = (url_of(call) for call in BUSY["calls"] if call not in ENDED)
    jobs = [ended(upgraded, running), ended(upgraded, waiting), *batch_jobs(upgraded, batch)]
    assert {job["status"] for job in jobs} == {"succeeded"}
    assert [job["attempts"] for job in jobs] == [2] + [1] * 25
    assert metric(upgraded, "webhooks_pending") == 1


def test_a_waiting_job_gives_todays_band_and_an_unknown_format_is_not_guessed_at(new_stack):
    stack = new_stack()
    client = stack.start(workers=0)
    restore(stack.redis, QUIET)
    request, job, batch = QUIET["request"], QUIET["job"], QUIET["batch"]
    assert job.items() <= client.get(f"/v1/jobs/{job['id']}").json().items()
    assert batch.items() <= client.get(f"/v1/batches/{batch['id']}").json().items()

    future = submit(client, request)
    stack.redis.hset(f"curveband:job:{future.rpartition('/')[2]}", "format", FORMAT + 1)
    stack.start_worker()
    resumed = ended(client, f"/v1/jobs/{batch['job_ids'][0]}")
    assert resumed["status"] == "succeeded"
    assert resumed["result"] == compute(client, request)["result"]
    assert ended(client, future)["error"]["code"] == "unknown_format"


def test_format_2_opens_unchanged_finishes_and_is_found_by_its_keys(new_stack):
    client = resume(new_stack(api_keys="old-key"), SECOND)
    for number, call in enumerate(SECOND["calls"]):
        assert_key_finds_its_work(client, number, call)
        assert {job["status"] for job in jobs_of(client, call)} == {"succeeded"}
        if call["reply"]["finished_at"]:
            assert client.get(url_of(call)).json() == call["reply"]


@pytest.fixture(scope="module", params=[SECOND_BUSY, THIRD], ids=["format 2", "format 3"])
def resumed(request):
    """The client, and the busy release's calls."""
    with Stack(api_keys="old-key") as stack:
        yield resume(stack, request.param), request.param["calls"]


def test_a_busy_releases_jobs_finish_and_its_results_open_unchanged(resumed):
    client, calls = resumed
    for call in calls:
        assert {job["status"] for job in jobs_of(client, call)} == {"succeeded"}
        if call["reply"]["finished_at"]:
            assert client.get(url_of(call)).json() == call["reply"]
            views = ["result.csv", "result.csv?form=long"] * (call["path"] == "/v1/jobs")
            for view in (*views, "plot.svg"):
                assert client.get(f"{url_of(call)}/{view}").is_success
        if result := call["reply"].get("result"):
            scores = client.post(f"{url_of(call)}/score", json={"x": result["x"][1:2]}).json()
            assert scores["estimate"] == pytest.approx(result["estimate"][1:2], abs=0.01)


def test_a_busy_releases_keys_find_their_work_and_its_settings_are_a_request(resumed):
    client, calls = resumed
    for number, call in enumerate(calls):
        assert_key_finds_its_work(client, number, call)
        other = send(client, call, {"Idempotency-Key": f"call-{number}"}, level=0.77)
        assert problem(other, 422)["code"] == "idempotency_key_reused"
        if result := call["reply"].get("result"):
            assert send(client, call, WAIT, **result["settings"]).json()["status"] == "succeeded"


def test_an_old_key_finds_its_work_although_the_client_now_names_the_axes(upgraded):
    assert_key_finds_its_work(upgraded, 0, BUSY["calls"][0], x_label="dose")


def test_controls_and_the_clock_come_back_and_their_order_is_no_part_of_the_fingerprint():
    def packed(**controls):
        sample = Sample([1, 2], [3, 4], axis="utc", adjust=controls, clock=[5, 6])
        return pack(Work(sample, BandOptions(kind="regression")))

    size, site = Control(np.array([0.0, 1])), Control(np.array([1, np.nan]), categorical=True)
    work = packed(size=size, site=site)
    sample = unpack({"format": b"%d" % FORMAT, "spec": work.spec, "arrays": work.arrays}).sample
    np.testing.assert_equal(
        [(name, vars(control)) for name, control in sample.adjust.items()],
        [("size", vars(size)), ("site", vars(site))],
    )
    assert (sample.y.tolist(), sample.clock.tolist()) == ([3, 4], [5, 6])
    assert packed(site=site, size=size).fingerprint == work.fingerprint
    others = [packed(size=site, site=size), packed(size=Control(size.values, True), site=site)]
    assert work.fingerprint not in [other.fingerprint for other in others]


@pytest.mark.parametrize("names", [COLUMNS, ("time", "compare"), ("weights", "cluster"), ()])
def test_every_column_comes_back_under_its_name(names):
    columns = {name: np.array([index, np.nan, 0.5]) for index, name in enumerate(names)}
    sample = Sample(np.arange(6.0).reshape(3, 2), compare_names=(7, "7"), **columns)
    packed = pack(Work(sample, BandOptions(kind="regression")))
    stored = {"format": b"%d" % FORMAT, "spec": packed.spec, "arrays": packed.arrays}
    np.testing.assert_equal(vars(unpack(stored).sample), vars(sample))


def test_the_fingerprint_tells_columns_and_labels_apart():
    x, values = np.zeros((2, 1)), np.ones(2)
    samples = [Sample(x, **{name: values}) for name in COLUMNS]
    samples.append(Sample(x, compare=values, compare_names=("a", "b")))
    options = BandOptions(kind="regression")
    assert len({pack(Work(sample, options)).fingerprint for sample in samples}) == len(samples)
