"""Many jobs in one request."""

from tests.calls import WAIT, compute, metric, problem, results, slow_request, small_request, submit
from workers.store.records import Batch


def test_results_come_in_submission_order_and_a_bad_sample_fails_alone(client):
    data = {name: small_request()[name] for name in ("x", "y")}
    items = [{**data, "label": str(index)} for index in range(70)]
    items[3] |= {"x": [1], "y": [1]}
    items[5] |= {"level": 0.99}
    body = {"defaults": {"kind": "regression", "level": 0.8, "grid_size": 5}, "items": items}

    reply = client.post("/v1/batches", json=body, headers=WAIT)
    batch = Batch.model_validate_json(reply.content)
    assert (reply.status_code, batch.status) == (200, "finished")
    assert (batch.counts.succeeded, batch.counts.failed) == (69, 1)
    jobs = results(client, reply.headers["location"])
    assert [job["id"] for job in jobs] == batch.job_ids
    assert [job["label"] for job in jobs] == [item["label"] for item in items]
    assert jobs[3]["status"] == "failed"
    assert [jobs[index]["result"]["settings"]["level"] for index in (4, 5)] == [0.8, 0.99]
    assert {job["expires_at"] for job in jobs} == {reply.json()["expires_at"]}


def test_one_item_of_the_wrong_shape_refuses_the_whole_batch(client):
    before = metric(client, "jobs_submitted_total")
    items = [small_request(), small_request(y=[1])]
    refusal = problem(client.post("/v1/batches", json={"items": items}), 422)
    assert refusal["errors"][0]["field"] == "items[1].y"
    assert metric(client, "jobs_submitted_total") == before


def test_a_single_job_and_a_later_batch_do_not_wait_behind_a_long_batch(client):
    long = submit(client, {"items": [slow_request(40)] * 400}, "/v1/batches")
    assert compute(client, small_request())["status"] == "succeeded"
    short = client.post("/v1/batches", json={"items": [small_request()] * 2}, headers=WAIT)
    assert short.json()["counts"]["succeeded"] == 2

    assert client.get(long).json()["counts"]["queued"] > 200
    batch = client.post(f"{long}/cancel").json()
    assert batch["status"] == "finished"
    assert batch["counts"]["cancelled"] + batch["counts"]["succeeded"] == 400
    assert client.delete(long).status_code == 204
    problem(client.get(f"/v1/jobs/{batch['job_ids'][0]}"), 404)
    problem(client.get(f"{long}/results"), 404)


def test_a_deleted_job_leaves_its_batch(client):
    url = submit(client, {"items": [small_request(), slow_request()]}, "/v1/batches")
    kept, deleted = client.get(url).json()["job_ids"]
    client.delete(f"/v1/jobs/{deleted}")
    batch = client.get(url, headers=WAIT).json()
    assert (batch["status"], batch["job_ids"]) == ("finished", [kept])
    assert sum(batch["counts"].values()) == batch["counts"]["succeeded"] == 1


def test_an_idempotency_key_gives_the_same_batch(client):
    def post():
        body = {"items": [small_request()] * 2}
        return client.post("/v1/batches", json=body, headers={"Idempotency-Key": "batch"}).json()

    first, second = post(), post()
    assert (first["id"], first["job_ids"]) == (second["id"], second["job_ids"])
