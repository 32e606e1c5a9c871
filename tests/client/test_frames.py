"""Data frames in and out, and a band in a notebook."""

import html
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import curveband_client as cb

pytestmark = pytest.mark.filterwarnings("ignore::curveband_client.BandWarning")

RANDOM = np.random.default_rng(0)
DAYS = RANDOM.uniform(0, 6, 123)
SALES = {
    "day": DAYS,
    "sales": np.sin(DAYS) + RANDOM.normal(0, 0.3, len(DAYS)),
    "site": ["north"] * 60 + ["tiny"] * 3 + [None] * 60,
}
QUICK = {"grid_size": 5, "seed": 1}


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_groups_come_back_as_one_frame_that_lists_the_failures(api, frame):
    with pytest.warns(cb.BandWarning, match=r"^tiny: .*\[group_failed\]"):
        bands = api.band(data=frame(SALES), x="day", y="sales", group="site", **QUICK)
    assert type(bands) is frame
    assert [list(bands.columns)[place] for place in (0, 1, -1)] == ["site", "x", "error"]
    assert list(bands["site"][:6]) == ["north"] * 5 + ["tiny"]
    failed = [isinstance(error, str) for error in bands["error"]]
    assert failed == [False] * 5 + [True] + [False] * 5
    assert list(bands["upper"][6:]) == api.band(DAYS[63:], SALES["sales"][63:], **QUICK).upper


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(("long", "name"), [(False, "phase"), (True, "group_phase")])
def test_a_groups_column_is_not_taken_for_one_of_the_bands(api, frame, long, name):
    data = frame(SALES | {"phase": ["I", "II", "II"] * 41})
    bands = api.band(data=data, x="day", y="sales", group="phase", long=long, **QUICK)
    assert list(bands[name]) == ["I"] * 5 + ["II"] * 5


def test_the_frame_has_a_bands_columns_even_if_every_group_fails(api):
    bands = api.band(data=pd.DataFrame(SALES)[59:62], x="day", y="sales", group="site")
    assert (list(bands.site), bands.upper.isna().all()) == (["north", "tiny"], True)


def test_a_notebook_shows_the_plot_even_once_the_client_is_closed(connect, stack):
    api = connect(stack.url, "secret-key")
    band = api.band(DAYS, SALES["sales"], compare=["<b>", "a", "a"] * 41, **QUICK)
    answer, *_ = api.findings(band)
    api.close()
    shown = band._repr_html_()
    assert '<img src="data:image/png;base64,iVBOR' in shown
    assert html.escape(answer) in shown
    assert ("&lt;b&gt;" in shown, "<b>" in shown) == (True, False)

    saved = pickle.dumps(band)
    assert (pickle.loads(saved), b"secret-key" in saved) == (band, False)
    assert "<img" not in pickle.loads(saved)._repr_html_()


def test_new_rows_are_scored_from_lists_and_from_frames(api):
    band = api.band(data=SALES, x="day", y="sales", prediction=True, seed=1)
    new = pd.DataFrame({"day": [1.5, 1.5, 99], "sales": [1, 9, 0]}, index=[7, 8, 9])
    scores = api.score(band, "day", "sales", data=new)
    assert scores == api.score(band.job_id, [1.5, 1.5, 99], [1, 9, 0])
    assert scores == api.score(band, new) == api.score(band, data=pl.from_pandas(new))
    assert scores.outside == [False, True, None]
    assert api.score(band, 1.5).estimate == scores.estimate[:1]
    frame = scores.to_pandas(new.index)
    assert frame.loc[8, "prediction_upper"] == scores.prediction["upper"][1]
    assert scores.to_polars().columns == list(frame.columns)
