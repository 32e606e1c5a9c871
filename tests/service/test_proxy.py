"""Under the prefix /bands, behind nginx as the manual sets it up."""

import http.client
import re
import shutil
from pathlib import Path

import pytest

from benchmarks.service.stack import Stack, free_port, wait_until
from curveband_client import Client
from tests.calls import problem, small_request

KEY = {"Authorization": "Bearer k"}
MANUAL = Path(__file__).parents[2] / "docs" / "api.md"
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@pytest.fixture(scope="module")
def prefixed():
    with Stack(api_keys="k", root_path="/bands/") as stack:
        stack.start(slots=1)
        yield stack


@pytest.fixture(scope="module")
def outside(prefixed):
    """A client of nginx, which answers 404 for anything outside the prefix."""
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    if nginx is None:
        pytest.skip("needs nginx: apt-get install nginx-light")
    port, folder = free_port(), prefixed.folder
    location = re.search("```nginx\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
        http {{
            access_log off; {" ".join(f"{name}_temp_path {name};" for name in TEMPORARY)}
            server {{
                listen 127.0.0.1:{port};
                location / {{ return 404; }}
                {location.replace("http://127.0.0.1:8000", prefixed.url)}
            }}
        }}""")
    prefixed.run("nginx", [nginx, "-p", str(folder), "-c", "nginx.conf"])
    client = prefixed.client_of(f"http://127.0.0.1:{port}")
    wait_until(lambda: client.get("/bands/healthz").is_success)
    return client


@pytest.mark.parametrize(
    ("path", "body"), [("jobs", small_request()), ("batches", {"items": [small_request()]})]
)
def test_location_leads_to_the_work(outside, path, body):
    reply = outside.post(f"/bands/v1/{path}", json=body, headers=KEY)
    assert reply.headers["location"] == f"/bands/v1/{path}/{reply.json()['id']}"
    assert outside.get(reply.headers["location"], headers=KEY).json()["id"] == reply.json()["id"]


def test_a_redirect_stays_under_the_prefix(outside):
    reply = outside.get("/bands/v1/jobs/?limit=1", headers=KEY)
    assert reply.headers["location"] == "/bands/v1/jobs?limit=1"


@pytest.mark.parametrize("page", ["/bands", "/bands/docs"])
def test_a_page_finds_everything_that_it_links_to(outside, page):
    reply = outside.get(page, follow_redirects=True)
    links = re.findall(r"""(?:src="|href="|url: ')([^"'#]+)["']""", reply.text)
    assert len(links) >= 4
    assert [link for link in links if not outside.get(reply.url.join(link)).is_success] == []


def test_openapi_names_the_prefix_as_its_server(outside):
    assert outside.get("/bands/openapi.json").json()["servers"] == [{"url": "/bands"}]


def test_the_client_works_through_the_proxy(outside):
    with Client(str(outside.base_url.join("/bands")), "k") as client:
        job = client.submit(**small_request())
        assert client.job(job).id == job.id


def test_every_v1_route_needs_a_key_with_or_without_the_proxy(prefixed, outside):
    paths = outside.get("/bands/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths if "/v1/" in path for method in paths[path]]
    assert len(routes) >= 10
    for method, path in routes:
        for client, prefix in (
            (outside, "/bands"),
            (prefixed.client, "/bands"),
            (prefixed.client, ""),
        ):
            problem(client.request(method, prefix + path.format(id="abc")), 401)


@pytest.mark.parametrize(
    "path",
    [
        "/bands/bands/v1/jobs",
        "/bands/bands/bands/v1/jobs",
        "/bandsv1/jobs",
        "//v1/jobs",
        "/bands//v1/jobs",
        "/bands/%761/jobs",
        "/bands%2Fv1%2Fjobs",
        "/bands/healthz/../v1/jobs",
        "/bands/static/..%2Fv1/jobs",
        "/bands/v1/jobs/",
        "/bands/v1/jobs%0A",
        "/bands/V1/jobs",
    ],
)
def test_no_spelling_of_a_path_gets_round_the_key(prefixed, outside, path):
    for port in (outside.base_url.port, prefixed.client.base_url.port):
        # Unlike httpx, this sends a path as it is written.
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("GET", path)
        assert connection.getresponse().status in (401, 404)
        connection.close()


def test_a_proxy_may_also_leave_the_prefix_on(prefixed):
    url = prefixed.client.post("/bands/v1/jobs", json=small_request(), headers=KEY).headers[
        "location"
    ]
    assert prefixed.client.get(url, headers=KEY).is_success
    reply = prefixed.client.put("/bands/v1/jobs", headers=KEY)
    assert (reply.status_code, reply.headers["allow"]) == (405, "GET, HEAD, POST")
