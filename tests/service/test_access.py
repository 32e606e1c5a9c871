"""API keys, and the guard that stands in for them on loopback."""

import pytest

from benchmarks.service.stack import Stack
from tests.calls import problem, small_request, submit

KEYS = ("first-secret-key", "second-secret-key", "third-secret-key")


@pytest.fixture(scope="module")
def locked():
    with Stack(api_keys=", ".join(KEYS), log_level="debug") as stack:
        stack.start(workers=0)
        yield stack


@pytest.fixture
def callers(locked):
    return [locked.client_with(key) for key in KEYS]


def test_every_v1_route_needs_a_key(locked):
    paths = locked.client.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths if "/v1/" in path for method in paths[path]]
    assert len(routes) >= 10
    for method, path in routes:
        for header in (
            {},
            {"Authorization": "Bearer wrong"},
            {"Authorization": f"Basic {KEYS[0]}"},
        ):
            reply = locked.client.request(method, path.format(id="abc"), headers=header)
            problem(reply, 401)
            assert reply.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("path", ["/healthz", "/metrics", "/docs", "/openapi.json"])
def test_other_routes_need_no_key_and_take_any_host(locked, path):
    assert locked.client.get(path, headers={"Host": "bands.example"}).status_code == 200


def test_a_key_sees_only_its_own_jobs_batches_and_idempotency_keys(callers):
    mine, theirs, _ = callers
    same_key = {"Idempotency-Key": "shared"}
    job = mine.post("/v1/jobs", json=small_request(), headers=same_key).headers["location"]
    batch = submit(mine, {"items": [small_request()]}, "/v1/batches")
    for url in (job, batch):
        problem(theirs.get(url), 404)
        problem(theirs.post(f"{url}/cancel"), 404)
        problem(theirs.delete(url), 404)
        assert mine.get(url).json()["finished_at"] is None
    problem(theirs.get(f"{batch}/results"), 404)
    assert theirs.get("/v1/jobs").json() == {"jobs": [], "next_cursor": None}
    assert theirs.post("/v1/jobs", json=small_request(level=0.9), headers=same_key).is_success


def test_listing_pages_through_jobs_newest_first_and_filters_by_status(callers):
    client = callers[2]
    urls = [submit(client, small_request(label=str(index))) for index in range(5)]
    client.post(f"{urls[1]}/cancel")

    def pages(**query):
        page = client.get("/v1/jobs", params=query).json()
        assert all("result" not in job for job in page["jobs"])
        rest = pages(**query | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
        return ["".join(job["label"] for job in page["jobs"]), *rest]

    assert pages(limit=2) == ["43", "21", "0"]
    assert pages(limit=2, status="queued") == ["43", "20"]
    assert pages(status="cancelled") == ["1"]


def test_keys_are_neither_stored_nor_logged(locked, callers):
    submit(callers[0], small_request(label="proof-of-reading"))
    written = b"".join(path.read_bytes() for path in locked.folder.rglob("*") if path.is_file())
    assert b"proof-of-reading" in written
    assert b"job_accepted" in written
    assert b"secret-key" not in written


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "localhost.evil.example"},
        {"Host": "127.0.0.1.evil.example:8000"},
        {"Origin": "https://evil.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_without_keys_a_foreign_host_or_origin_is_refused(client, headers):
    assert "CURVEBAND_API_KEYS" in problem(client.get("/v1/jobs", headers=headers), 403)["detail"]


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000"])
def test_without_keys_the_services_own_page_is_let_in(client, host):
    assert client.get("/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"}).is_success


def test_the_operator_can_opt_out_of_the_guard(locked):
    api = locked.start_api(api_keys="", allow_unauthenticated=True)
    headers = {"Host": "bands.example", "Origin": "https://other.example"}
    assert api.client.get("/v1/jobs", headers=headers).json()["jobs"] == []
