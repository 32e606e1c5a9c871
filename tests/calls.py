"""Requests, and the calls around them, that many tests of the running service share."""

import json
import tempfile
from pathlib import Path
from typing import Any

import httpx
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.service.forks import Fork
from benchmarks.service.stack import environment, wait_until

Json = dict[str, Any]
WAIT = {"Prefer": "wait=60"}


def small_request(rows: int = 60, **fields: Any) -> Json:
    random = np.random.default_rng(rows)
    x = random.uniform(0, 6, rows)
    y = np.sin(x) + random.normal(0, 0.3, rows)
    return {"kind": "regression", "x": x.tolist(), "y": y.tolist(), "grid_size": 11, **fields}


def slow_request(resamples: int = 100_000, **fields: Any) -> Json:
    """About a second for each 2,000 resamples: by default, longer than any test waits."""
    slow = {"interval": "percentile_t", "resamples": resamples, "inner_resamples": 1_000}
    return small_request(200, **slow, **fields)


def submit(client: httpx.Client, request: Json, path: str = "/v1/jobs") -> str:
    """The URL of the new job or batch."""
    reply = client.post(path, json=request)
    assert reply.status_code == 202, reply.text
    return reply.headers["location"]


def compute(client: httpx.Client, request: Json) -> Json:
    """The ended job."""
    reply = client.post("/v1/jobs", json=request, headers=WAIT)
    assert reply.status_code == 200, reply.text
    return reply.json()


def ended(client: httpx.Client, url: str) -> Json:
    return client.get(url, headers=WAIT).raise_for_status().json()


def results(client: httpx.Client, url: str) -> list[Json]:
    reply = client.get(f"{url}/results")
    assert reply.headers["content-type"] == "application/x-ndjson"
    return [json.loads(line) for line in reply.iter_lines()]


def batch_jobs(client: httpx.Client, url: str) -> list[Json]:
    """A batch's jobs, once it has finished."""
    assert ended(client, url)["status"] == "finished"
    return results(client, url)


def wait_for(client: httpx.Client, url: str, **expected: Any) -> None:
    """Until the job has these values."""
    wait_until(lambda: expected.items() <= client.get(url).json().items())


def running(client: httpx.Client, request: Json) -> str:
    """The URL of the new job, once a worker has started it."""
    url = submit(client, request)
    wait_for(client, url, status="running")
    return url


def problem(reply: httpx.Response, status: int) -> Json:
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


def metric(client: httpx.Client, name: str, **labels: str) -> float:
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return next(s.value for s in samples if s.name == f"curveband_{name}" and s.labels == labels)


def refusal(*arguments: str, **settings: object) -> str:
    """The one line with which the command refuses to start."""
    with tempfile.NamedTemporaryFile("r") as log:
        run = Fork(arguments, Path(log.name), environment(**settings))
        status = run.wait(60)
        run.terminate()
        [line] = log.read().splitlines()
    assert status == 1
    return line
