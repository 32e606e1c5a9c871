"""result.csv, the plots and the page's files, against the running service."""

import csv
import io
import re
from pathlib import Path

import pytest
from PIL import Image

from tests.calls import WAIT, compute, problem, small_request

EXAMPLES = Path(__file__).parents[2] / "examples"
VIEWS = ("result.csv", "plot.png", "plot.svg")


def submit(client, options="{}", **columns):
    files = {"file": (EXAMPLES / "nile.csv").read_bytes()}
    data = {"x": "YEAR", "options": options, **columns}
    reply = client.post("/v1/jobs/from-file", files=files, data=data, headers=WAIT)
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


def test_a_plot_shows_the_warnings_unless_told_not_to(client):
    plot = f"/v1/jobs/{compute(client, small_request(20))['id']}/plot.svg"
    assert re.search("<text.*only 20 rows", client.get(plot).text)
    assert not re.search("<text.*only 20 rows", client.get(f"{plot}?notes=false").text)


def test_a_band_of_another_kind_cannot_be_compared(client, job):
    reply = client.get(f"/v1/jobs/{job['id']}/plot.svg?compare={submit(client)['id']}")
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, "compare")


@pytest.mark.parametrize("view", VIEWS)
def test_a_job_without_a_result_has_no_views(client, view):
    request = {"kind": "density", "x": [1.0]}
    failed = client.post("/v1/jobs", json=request, headers=WAIT).json()
    assert client.get(f"/v1/jobs/{failed['id']}/{view}").json()["code"] == "no_result"
    assert client.get(f"/v1/jobs/unknown/{view}").status_code == 404


def batch_plot(client, items, **fields):
    batch = client.post("/v1/batches", json={"items": items, **fields}, headers=WAIT).json()
    return f"/v1/batches/{batch['id']}/plot"


def test_a_batch_is_drawn_as_panels_and_says_what_it_leaves_out(client):
    hopeless = {"kind": "density", "x": [1.0]}
    items = [hopeless, *(small_request(label=f"site {k}") for k in range(24)), small_request()]
    plot = batch_plot(client, items, label="All sites")
    first = client.get(f"{plot}.svg").text
    assert re.findall(r">site (\d+)<", first) == [str(k) for k in range(24)]
    assert ">All sites<" in first
    assert "24 of the batch's 26 jobs (25 succeeded, 1 failed)" in first
    assert "start=25" in first
    rest = client.get(f"{plot}.svg?start=25").text
    assert ">items[25]<" in rest
    assert "start=" not in rest
    png = client.get(f"{plot}.png?start=24&width=600").content
    assert Image.open(io.BytesIO(png)).width == 1200


def test_a_batch_without_a_band_has_no_plot(client):
    plot = batch_plot(client, [{"kind": "density", "x": [1.0]}])
    assert "1 failed" in problem(client.get(f"{plot}.png"), 409)["detail"]
    problem(client.get("/v1/batches/unknown/plot.png"), 404)


def test_everything_that_the_page_links_to_is_served_from_here(client):
    links = re.findall(r'(?:href|src)="([^"]+)"', client.get("/").text)
    assert "static/main.js" in links
    assert not [link for link in links if "//" in link or not client.get(link).is_success]
    assert client.get("/static/..%2F__init__.py").status_code == 404


def test_the_pages_examples_are_copies_of_the_repositorys(client):
    titles = re.findall(r'title: "(\w+)"', client.get("/static/examples.js").text)
    names = [f"{title.lower()}.csv" for title in titles]
    served = {name: client.get(f"/static/examples/{name}").content for name in names}
    assert "nile.csv" in served
    assert served == {name: (EXAMPLES / name).read_bytes() for name in names}
