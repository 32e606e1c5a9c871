"""Records written by an earlier release are still read. Never regenerate the stored sample."""

import base64
import json
from pathlib import Path

from tests.calls import compute, ended, submit

STORED = json.loads(Path(__file__).with_name("stored_format_1.json").read_text())


def restore(redis):
    for key, stored in STORED["keys"].items():
        if "zset" in stored:
            redis.zadd(key, stored["zset"])
            continue
        redis.hset(key, mapping=stored["hash"])
        if "arrays" in stored["hash"]:
            redis.hset(key, "arrays", base64.b64decode(stored["hash"]["arrays"]))


def test_format_1_is_read_and_run_and_an_unknown_format_is_not_guessed_at(new_stack):
    stack = new_stack()
    client = stack.start(workers=0)
    restore(stack.redis)
    request, job, batch = STORED["request"], STORED["job"], STORED["batch"]
    assert job.items() <= client.get(f"/v1/jobs/{job['id']}").json().items()
    assert batch.items() <= client.get(f"/v1/batches/{batch['id']}").json().items()
    assert client.get(f"/v1/jobs/{job['id']}/result.csv").is_success
    key = {"Idempotency-Key": "kept"}
    again = client.post("/v1/jobs", json=request | {"label": "done"}, headers=key)
    assert again.json()["id"] == job["id"]

    future = submit(client, request)
    stack.redis.hset(f"curveband:job:{future.rpartition('/')[2]}", "format", 2)
    stack.start_worker()
    resumed = ended(client, f"/v1/jobs/{batch['job_ids'][0]}")
    assert resumed["status"] == "succeeded"
    assert resumed["result"] == compute(client, request)["result"]
    assert ended(client, future)["error"]["code"] == "unknown_format"
