"""The from-file routes, against the running service."""

import gzip
import io
import json
from pathlib import Path

import openpyxl
import pytest

from tests.calls import WAIT

EXAMPLES = Path(__file__).parents[2] / "examples"
ENGEL = (EXAMPLES / "engel.csv").read_text()
ENGEL_COLUMNS = {"x": "income", "y": "food_spending"}


def upload(client, content, route="jobs/from-file", headers=WAIT, **fields):
    if isinstance(fields.get("options"), dict):
        fields["options"] = json.dumps(fields["options"])
    data = content.encode() if isinstance(content, str) else content
    return client.post(
        f"/v1/{route}", files={"file": ("a.dat", data)}, data=fields, headers=headers
    )


def as_workbook(text):
    book = openpyxl.Workbook()
    header, *rows = (line.split(",") for line in text.splitlines())
    for row in [header, *([float(cell) for cell in row] for row in rows)]:
        book.active.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "save",
    [str, as_workbook, lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16")],
)
def test_a_file_gives_the_band_of_the_same_data_as_json(client, save):
    request = json.loads((EXAMPLES / "engel.json").read_text())
    request = {"kind": "regression", "x": request["x"], "y": request["y"], "seed": 1}
    expected = client.post("/v1/jobs", json=request, headers=WAIT).json()["result"]
    job = upload(client, save(ENGEL), **ENGEL_COLUMNS, options={"seed": 1, "label": "Engel"}).json()
    assert (job["label"], job["result"]) == ("Engel", expected)


@pytest.mark.parametrize(
    "fields",
    [{"trials": "n", "cluster": "site"}, {"exposure": "n", "time": "t"}, {"compare": "arm"}],
)
def test_further_columns_give_the_band_of_the_same_data_as_json(client, fields):
    rows = range(120)
    table = {
        "x": [row % 30 for row in rows],
        "y": [row * 7 % 5 for row in rows],
        "n": [None if row == 3 else 4 + row % 3 for row in rows],
        "site": [f"s{row % 17}" for row in rows],
        "t": list(rows),
        "arm": [2 if row < 60 else 10 for row in rows],
    }
    fields = {"x": "x", "y": "y", **fields}
    request = {"kind": "regression", "seed": 1, **{f: table[name] for f, name in fields.items()}}
    expected = client.post("/v1/jobs", json=request, headers=WAIT).json()["result"]
    assert expected["n_dropped"] == ("n" in fields.values())
    job = upload(client, json.dumps(table), **fields, options={"seed": 1}).json()
    assert job["result"] == expected


def test_dates_come_back_and_blank_cells_are_counted(client):
    content = (EXAMPLES / "co2.csv").read_text()
    band = upload(client, content, x="date", y="co2", options={"resamples": 99}).json()["result"]
    assert band["x"][0].startswith("1958-03-29")
    assert (band["n_used"], band["n_dropped"]) == (2225, 59)


def test_what_the_reader_left_out_is_the_bands_first_warning(client):
    band = upload(client, ENGEL + "Total,146675\n", **ENGEL_COLUMNS).json()["result"]
    assert (band["n_used"], band["warnings"][0]["code"]) == (235, "rows_skipped")


def test_without_y_it_is_a_density_and_x_may_repeat(client):
    reply = upload(client, ENGEL, x=["income", "food_spending"], y="", options={"grid_size": 5})
    band = reply.json()["result"]
    assert (band["settings"]["kind"], band["grid_shape"]) == ("density", [5, 5])


def test_a_group_column_gives_one_job_a_group_and_a_tiny_group_fails_alone(client):
    header, *rows = ENGEL.splitlines()
    groups = ["tiny", *["north", "south"] * 117]
    content = "\n".join([f"{header},area", *map(",".join, zip(rows, groups, strict=True))])
    fields = {**ENGEL_COLUMNS, "group": "Area", "options": {"label": "by area"}}
    batch = upload(client, content, "batches/from-file", **fields).json()
    lines = client.get(f"/v1/batches/{batch['id']}/results").text.splitlines()
    jobs = [(job["label"], job["status"]) for job in map(json.loads, lines)]
    assert jobs == [("tiny", "failed"), ("north", "succeeded"), ("south", "succeeded")]
    assert batch["label"] == "by area"


def test_an_ambiguous_file_is_refused_until_the_named_field_settles_it(client):
    content = "day,y\n" + "".join(f"{day:02}/04/2020,{day % 5}\n" for day in range(1, 13))
    problem = upload(client, content, x="day", y="y").json()
    assert (problem["status"], problem["code"]) == (422, "ambiguous_date")
    band = upload(client, content, x="day", y="y", date_format="dmy").json()["result"]
    assert band["x"][-1].startswith("2020-04-12")


@pytest.mark.parametrize(
    ("fields", "detail"),
    [
        ({"x": "wealth"}, "'income', 'food_spending'"),
        ({}, "x: Field required"),
        ({"x": "income", "colour": "red"}, "colour:"),
        ({"x": "income", "decimal": "dot"}, "decimal:"),
        ({"x": "income", "options": "{level: 1}"}, "options: is not valid JSON"),
        ({"x": "income", "options": "[]"}, "options: must be a JSON object"),
        ({"x": "income", "options": {"level": 2}}, "level:"),
        ({"x": "income", "options": {"levle": 0.9}}, "did you mean level?"),
        ({"x": "income", "options": {"decimal": "comma"}}, "decimal: is a form field"),
        ({"x": "income", "options": {"kind": "regression"}}, "y: a regression needs y"),
    ],
)
def test_a_wrong_form_is_a_problem_that_names_the_field(client, fields, detail):
    reply = upload(client, ENGEL, **fields)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert detail in reply.json()["detail"]


def test_the_same_upload_under_one_idempotency_key_is_one_job(client):
    headers = {"Idempotency-Key": "upload-twice"}
    first, second = (upload(client, ENGEL, headers=headers, x="income") for _ in range(2))
    assert first.json()["id"] == second.json()["id"]


def test_columns_are_listed_with_their_types(client):
    reply = upload(client, "Title\nday;town;rain\n31.01.2024;Bonn;1,5\n", "files/columns")
    types = [(column["name"], column["type"]) for column in reply.json()["columns"]]
    assert types == [("day", "date"), ("town", "text"), ("rain", "number")]


def test_each_limit_is_refused_by_the_name_of_its_setting(stack):
    client = stack.start_api(max_rows=100, max_batch_items=3, max_body_bytes=20_000).client
    refusals = [
        (upload(client, ENGEL, x="income"), 422, "MAX_ROWS"),
        (upload(client, ENGEL, "batches/from-file", x="income", group="income"), 422, "MAX_BATCH"),
        (upload(client, ENGEL * 10, x="income"), 413, "MAX_BODY_BYTES"),
        (upload(client, gzip.compress(b"1\n" * 99_999), x="1"), 413, "MAX_BODY_BYTES"),
        (upload(client, as_workbook(ENGEL), x="income"), 413, "unpacks past the limit of 20,000"),
    ]
    for reply, status, named in refusals:
        assert reply.status_code == status
        assert named in reply.json()["detail"]


def test_a_field_that_was_left_blank_is_absent(client):
    blank = dict.fromkeys(["keep", "missing", "header_row", "sheet", "cluster", "options"], "")
    assert upload(client, ENGEL, **ENGEL_COLUMNS, **blank).json()["status"] == "succeeded"


def test_a_long_compared_label_is_whole_in_the_result_and_cut_where_it_repeats(client):
    label = "=<b>$" + "a" * 50_000
    rows = (f"{row // 2},{row * 7 % 11},{label if row % 2 else 'b'}\n" for row in range(60))
    content, columns = "x,y,arm\n" + "".join(rows), {"x": "x", "y": "y", "compare": "arm"}
    job = upload(client, content, **columns).json()
    assert job["result"]["settings"]["baseline"] == job["result"]["groups"][0]["label"] == label
    table = client.get(f"/v1/jobs/{job['id']}/result.csv?form=long").text
    assert f"\ngroup,'{label[:1_000]}," in table
    plot = client.get(f"/v1/jobs/{job['id']}/plot.svg").text
    assert ("=&lt;b&gt;$aaa" in plot, "a" * 200 in plot) == (True, False)
    reply = upload(client, content, **columns, options={"crosses": 0})
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, "compare")


def test_a_failed_jobs_error_keeps_what_the_reader_assumed(client):
    error = upload(client, "x,y\n13.01.24,1\n14.01.24,2\n", x="x", y="y").json()["error"]
    assert (error["code"], "[century_assumed]" in error["detail"]) == ("too_few_rows", True)
