"""The client's calls, against the real service."""

import asyncio
import io
import json
import pickle
import uuid
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from standardwebhooks import Webhook

import curveband_client as cb
from tests.calls import compute, slow_request, small_request

pytestmark = pytest.mark.filterwarnings("ignore::curveband_client.BandWarning")

REQUEST = small_request(seed=1)
X, Y = REQUEST["x"], REQUEST["y"]
CSV = "\n".join(
    ["a;b;site", *(f"{x};{y};{i % 2}" for i, (x, y) in enumerate(zip(X, Y, strict=True)))]
)


def test_a_band_has_the_results_fields_and_its_settings_repeat_it(api, client):
    band = api.band(np.array(X), pd.Series(Y), grid_size=np.int64(11), seed=1)
    result = compute(client, REQUEST)["result"]
    assert [vars(warning) for warning in band.warnings] == result.pop("warnings")
    assert {name: getattr(band, name) for name in result} == result
    assert api.band(X, Y, **band.settings).lower == band.lower


def test_without_y_it_is_a_density(api):
    assert api.band(X, grid_size=11).settings["kind"] == "density"


def test_the_blocking_client_works_inside_an_event_loop_and_needs_no_closing(stack):
    async def notebook_cell():
        batch = cb.Client(stack.url).submit_batch([REQUEST] * 2)
        return cb.Client(stack.url).band(**REQUEST), next(cb.Client(stack.url).results(batch))

    band, job = asyncio.run(notebook_cell())
    assert job.result.lower == band.lower


def test_warnings_are_issued_at_the_callers_line(stack):
    with pytest.warns(cb.BandWarning) as caught:
        band = cb.Client(stack.url).band(X, [np.nan, *Y[1:]], grid_size=11)
    assert band.n_dropped == 1
    assert [entry.message for entry in caught] == band.warnings
    assert {entry.filename for entry in caught} == {__file__}


def test_frames_hold_dates_as_dates_and_an_open_side_as_missing(stack):
    days = pd.date_range("2024-01-01", periods=60, tz="Europe/Paris")
    band = cb.Client(stack.url).band(days, Y, at=days[[10, 20]], tails="lower")
    pandas, polars = band.to_pandas(), band.to_polars()
    assert list(pandas.x) == list(polars["x"]) == list(days[[10, 20]])
    assert list(pandas.lower) == list(polars["lower"]) == band.lower
    assert (pandas.upper.dtype, polars["upper"].dtype) == (float, pl.Float64)
    assert pandas.upper.isna().sum() == polars["upper"].null_count() == 2


def test_several_covariates_go_in_and_come_out_as_frames(stack):
    x = pl.DataFrame(np.random.default_rng(0).random((200, 2)))
    band = cb.Client(stack.url).band(x, x[:, 0], grid_size=3, bandwidth=0.3, resamples=19)
    assert band.to_pandas()[["x1", "x2"]].to_numpy().tolist() == band.x


def test_a_problem_is_a_typed_exception_that_survives_pickling(api):
    with pytest.raises(cb.InvalidRequestError, match="level") as refusal:
        api.band(X, Y, level=2)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.status, error.code, list(error.errors)) == (422, "invalid_request", ["level"])
    assert error.request_id
    with pytest.raises(cb.JobFailedError, match="too_few_rows"):
        api.band([1, 2], [3, 4])
    with pytest.raises(cb.NotFoundError):
        api.job("no/such?job")


def test_a_wait_can_time_out_and_the_job_be_cancelled_and_deleted(api):
    seen = []
    with pytest.raises(cb.WaitTimeoutError) as late:
        api.band(**slow_request(), timeout=0.1, progress=seen.append)
    assert {job.id for job in seen} == {late.value.id}
    api.cancel(seen[0])
    with pytest.raises(cb.JobCancelledError):
        api.wait(seen[0])
    assert late.value.id in [job.id for job in api.jobs("cancelled")]
    api.delete(late.value.id)
    with pytest.raises(cb.NotFoundError):
        api.job(seen[0])


def test_a_held_reply_does_not_count_against_a_short_http_timeout(stack):
    with cb.Client(stack.url) as api:
        job = api.submit(**slow_request())
        with pytest.raises(cb.WaitTimeoutError):
            cb.Client(stack.url, retries=0, timeout=1.9).wait(job, timeout=2.2)
        api.cancel(job)


def test_the_callers_own_idempotency_key_is_used(api):
    key = str(uuid.uuid4())
    job = api.submit(**REQUEST, idempotency_key=key)
    assert api.band(**REQUEST, idempotency_key=key).job_id == job.id != api.submit(**REQUEST).id


def test_a_batch_streams_in_order_with_its_failures_and_reports_progress(api):
    labels = ["line\u2028break", "too few", "density"]
    data = [{"x": X, "y": Y}, {"x": [1], "y": [1]}, {"x": np.array(X)}]
    items = ({"label": label, **item} for label, item in zip(labels, data, strict=True))
    batch, seen = api.submit_batch(items, grid_size=5, label="all"), []
    jobs = list(api.results(batch, progress=seen.append))
    assert [job.label for job in jobs] == labels
    assert (len(jobs[0].result.x), jobs[1].error.code) == (5, "too_few_rows")
    assert jobs[2].result.settings["kind"] == "density"
    assert (seen[-1].progress, seen[-1].label) == (1, "all")
    assert api.batch(batch.id) == seen[-1]


def test_jobs_goes_through_every_page(stack):
    with cb.Client(stack.url) as api:
        batch = api.submit_batch([{"x": [1]}] * 120)
        assert set(batch.job_ids) <= {job.id for job in api.jobs()}
        api.delete(batch)


def test_a_file_gives_the_band_of_its_columns(api, tmp_path):
    (tmp_path / "data.csv").write_text(CSV)
    job = api.submit_file(
        tmp_path / "data.csv", "a", "b", delimiter="semicolon", grid_size=11, seed=1
    )
    assert api.wait(job).lower == api.band(**REQUEST).lower
    batch = api.submit_file_batch(io.BytesIO(CSV.encode()), ["a"], "b", group="site", grid_size=3)
    assert [job.label for job in api.results(batch)] == ["0", "1"]


def test_a_plot_is_saved_in_the_format_of_its_name(api, tmp_path):
    band = api.band(**REQUEST)
    assert api.save_plot(band, tmp_path / "a.PNG", width=320).read_bytes().startswith(b"\x89PNG")
    assert "<svg" in api.save_plot(band.job_id, tmp_path / "a.svg").read_text()
    batch = api.submit_batch([{**REQUEST, "label": "north"}])
    list(api.results(batch))
    assert "north" in api.save_plot(batch, tmp_path / "b.svg").read_text()
    with pytest.raises(ValueError, match="png"):
        api.save_plot(band, tmp_path / "a.pdf")


def test_only_a_webhook_signed_with_the_secret_is_accepted():
    secret, other, now = "whsec_" + "A" * 32, "whsec_" + "B" * 32, datetime.now(UTC)
    event = {"type": "job.failed", "timestamp": "2026-03-01T12:00:00.125Z", "data": {"id": "9f"}}
    body = json.dumps(event).encode()
    headers = {
        "Webhook-Id": "msg_9f",
        "Webhook-Timestamp": str(int(now.timestamp())),
        "Webhook-Signature": Webhook(secret).sign("msg_9f", now, body),
    }
    verified = cb.verify_webhook(body, headers, secret)
    assert (verified.id, verified.type, verified.data) == ("msg_9f", "job.failed", {"id": "9f"})
    for call in ((body + b" ", headers, secret), (body, headers, other), (body, {}, secret)):
        with pytest.raises(cb.WebhookError):
            cb.verify_webhook(*call)
