"""result.csv, the plots and the page's files, against the running service."""

import csv
import io
import re
from pathlib import Path

import pytest
from PIL import Image

EXAMPLES = Path(__file__).parents[2] / "examples"
VIEWS = ("result.csv", "plot.png", "plot.svg")


def submit(client, options="{}", **columns):
    files = {"file": (EXAMPLES / "nile.csv").read_bytes()}
    data = {"x": "YEAR", "options": options, **columns}
    reply = client.post("/v1/jobs/from-file", files=files, data=data, headers={"Prefer": "wait=60"})
    return reply.json()


@pytest.fixture(scope="module")
def job(client):
    return submit(client, '{"tails": "lower", "label": "The Nile"}', y="volume")


def test_the_csv_holds_the_result_exactly_with_null_as_an_empty_cell(client, job):
    reply = client.get(f"/v1/jobs/{job['id']}/result.csv")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    rows, band = list(csv.DictReader(io.StringIO(reply.text))), job["result"]
    for name in ("x", "estimate", "lower", "standard_error"):
        assert [float(row[name]) for row in rows] == band[name]
    assert {row["upper"] for row in rows} == {""}
    assert [row["at_risk"] == "true" for row in rows] == band["at_risk"]


def test_the_png_has_the_width_asked_for(client, job):
    reply = client.get(f"/v1/jobs/{job['id']}/plot.png?width=400")
    assert reply.headers["content-type"] == "image/png"
    assert Image.open(io.BytesIO(reply.content)).width == 800


def test_the_svg_has_the_files_names_the_label_and_a_compared_band(client, job):
    naive = submit(client, '{"method": "naive"}', y="volume")
    reply = client.get(f"/v1/jobs/{job['id']}/plot.svg?compare={naive['id']}")
    assert reply.headers["content-type"] == "image/svg+xml"
    for text in ("year", "volume", "The Nile", "95% pointwise band (naive)"):
        assert f">{text}</text>" in reply.text


def test_a_band_of_another_kind_cannot_be_compared(client, job):
    reply = client.get(f"/v1/jobs/{job['id']}/plot.svg?compare={submit(client)['id']}")
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, "compare")


@pytest.mark.parametrize("view", VIEWS)
def test_a_job_without_a_result_has_no_views(client, view):
    request = {"kind": "density", "x": [1.0]}
    failed = client.post("/v1/jobs", json=request, headers={"Prefer": "wait=60"}).json()
    assert client.get(f"/v1/jobs/{failed['id']}/{view}").json()["code"] == "no_result"
    assert client.get(f"/v1/jobs/unknown/{view}").status_code == 404


def test_everything_that_the_page_links_to_is_served_from_here(client):
    links = re.findall(r'(?:href|src)="([^"]+)"', client.get("/").text)
    assert "static/main.js" in links
    assert not [link for link in links if "//" in link or not client.get(link).is_success]
    assert client.get("/static/..%2F__init__.py").status_code == 404


def test_the_pages_examples_are_copies_of_the_repositorys(client):
    names = re.findall(r'data-example="([^"]+)"', client.get("/").text)
    served = {name: client.get(f"/static/examples/{name}").content for name in names}
    assert served == {path.name: path.read_bytes() for path in EXAMPLES.glob("*.csv")}
