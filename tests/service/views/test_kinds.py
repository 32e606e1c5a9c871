"""Each kind of outcome, comparison and axis is drawn on its own terms."""

from dataclasses import replace

import numpy as np
import pytest

from engine.sample import Sample
from service.views.picture import Values, quantile_label
from tests.service.views.drawing import drawn, labelled, picture, sample, texts

RANDOM = np.random.default_rng(3)
X = RANDOM.uniform(0, 6, (600, 1))
CHANCE = 0.5 + 0.4 * np.sin(X[:, 0])
NOISE = RANDOM.normal(0, 0.3, 600)
SIZES = RANDOM.integers(100, 900, 600).astype(float)
YES = (RANDOM.random(600) < CHANCE).astype(float)


def stretches(line):
    return line.get_xdata().reshape(-1, 3)[:, :2].tolist()


def test_yes_and_no_are_drawn_as_shares_in_bins_and_a_rug():
    figure = drawn(picture(Sample(X[:400], YES[:400])))
    x, shares = labelled(figure, "Observed shares").get_data()
    assert 10 < len(x) < 30
    assert np.abs(shares - (0.5 + 0.4 * np.sin(x))).mean() < 0.1
    x, heights = labelled(figure, "Rows: yes above").get_data()
    assert set(x[heights > 0.5]) == set(X[:400, 0][YES[:400] == 1])


def test_a_bins_share_counts_each_row_as_often_as_it_occurred():
    dose, died = np.repeat(np.arange(12.0), 2), np.tile([1.0, 0.0], 12)
    times = np.where(died == 1, 10 + 5 * dose, 90 - 5 * dose)
    shown = picture(Sample(dose[:, None], died, times), weight_type="frequency")
    x, shares = labelled(drawn(shown), "Observed shares").get_data()
    np.testing.assert_allclose(shares, 0.1 + 0.05 * x)


@pytest.mark.parametrize(
    ("column", "name"), [("trials", "y per trial"), ("exposure", "y per unit of exposure")]
)
def test_counts_out_of_something_are_drawn_on_the_curves_scale(column, name):
    y = np.round(SIZES * (CHANCE + NOISE / 20))
    dots = labelled(drawn(picture(Sample(X, y, **{column: SIZES}))), "Data")
    np.testing.assert_allclose(dots.get_ydata(), y / SIZES)
    assert dots.axes.get_ylabel() == name
    assert dots.axes.get_ylim()[1] < 1.2


def test_a_quantile_is_named_and_wild_values_do_not_flatten_it():
    y = np.where(np.arange(600) % 20 == 0, 1e6, CHANCE + NOISE)
    curve = labelled(drawn(picture(Sample(X, y), quantile=0.5)), "Estimated median")
    assert np.ptp(curve.axes.get_ylim()) < 4
    assert curve.axes.get_ylabel() == "Median of y"
    names = [quantile_label(q).split()[0] for q in (0.01, 0.11, 0.92, 0.975)]
    assert names == ["1st", "11th", "92nd", "97.5th"]


def test_a_missing_limit_is_drawn_as_an_open_side():
    shown = picture(sample())
    band = shown.band.model_copy(update={"upper": [None] * 20 + shown.band.upper[20:]})
    fill = labelled(drawn(replace(shown, band=band)), "95% pointwise band (calibrated), open")
    (box,) = (path.get_extents() for path in fill.get_paths())
    assert (box.x0, box.x1, box.y1) == (band.x[0], band.x[20], fill.axes.get_ylim()[1])


def test_a_difference_has_both_curves_above_and_its_nonzero_stretches_below():
    group = np.arange(600.0) % 2
    y = NOISE + (1 - group) * np.sin(X[:, 0])
    data = Sample(X, y, compare=group, compare_names=("_new", "old"))
    shown = picture(data, scope="simultaneous", baseline="old")
    figure = drawn(shown)
    above, below = figure.axes
    old, new = labelled(figure, "Baseline: old"), labelled(figure, "Compared: _new")
    difference = labelled(figure, "Estimated difference")
    assert (old.axes, new.axes, difference.axes) == (above, above, below)
    np.testing.assert_allclose(new.get_ydata() - old.get_ydata(), difference.get_ydata(), atol=1e-9)
    assert below.get_ylabel() == "_new \N{MINUS SIGN} old"
    dots = {line.get_color(): line.get_ydata() for line in above.lines if line.get_marker() == "o"}
    np.testing.assert_array_equal(dots[old.get_color()], y[group == 1])
    for sign, word in ((1, "higher"), (-1, "lower")):
        expected = [[one.low, one.high] for one in shown.band.nonzero if one.sign == sign]
        assert stretches(labelled(figure, f"Curve of _new is {word}")) == expected


def test_a_simultaneous_slope_marks_where_it_rises_or_says_that_it_does_not():
    options = {"derivative": 1, "scope": "simultaneous"}
    figure = drawn(picture(Sample(X, 3 * CHANCE + NOISE), **options))
    ((low, high),) = stretches(labelled(figure, "Falling"))
    assert np.pi / 2 < low < np.pi < high < 3 * np.pi / 2
    assert "Zero: never outside the band" in texts(picture(Sample(X, NOISE), **options))


def test_a_log_axis_is_logarithmic_with_plain_numbers():
    shown = picture(Sample(10 ** (X - 3), CHANCE + NOISE), x_scale="log")
    assert drawn(shown).axes[0].get_xscale() == "log"
    assert {"0.01", "1", "100", "x (log scale)"} <= set(texts(shown))


def test_a_maps_cells_are_even_in_logs():
    data = sample(300, 2)
    shown = picture(Sample(np.exp(data.x), data.y), x_scale="log", bandwidth=0.9, grid_size=7)
    axes = drawn(shown).axes[0]
    corners = np.log(axes.collections[0].get_coordinates())
    middles = np.exp((corners[1:, 1:] + corners[:-1, :-1]) / 2).swapaxes(0, 1)
    np.testing.assert_allclose(middles.reshape(-1, 2), shown.band.x)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


@pytest.mark.parametrize("options", [{"x_scale": "log"}, {"period": 3.0}])
def test_a_histogram_lies_on_its_density_whatever_the_axis(options):
    shown = picture(Sample(np.random.default_rng(1).lognormal(0, 0.6, (5_000, 1))), **options)
    bars, edges, _ = labelled(drawn(shown), "Histogram").get_data()
    values = Values.of(shown.band)
    curve = np.interp(edges[1:] / 2 + edges[:-1] / 2, values.x[:, 0], values.estimate)
    assert np.abs(bars - curve).mean() < 0.06 * curve.max()


def test_rows_are_wrapped_into_the_period():
    hours = 4 * X + 24 * (np.arange(600)[:, None] % 5 - 2)
    shown = picture(Sample(hours, CHANCE + NOISE), period=24.0)
    x, start = labelled(drawn(shown), "Data").get_xdata(), shown.band.x[0]
    np.testing.assert_allclose(x, start + (hours[:, 0] - start) % 24)
    assert "x (repeats every 24)" in texts(shown)


def test_a_week_is_labelled_with_its_days():
    shown = picture(Sample(20_000 + 30 * X, NOISE, axis="datetime"), period=7.0)
    assert {"Mon", "Tue", "Sun"} <= set(texts(shown))


def test_frequency_weights_give_the_histogram_of_the_rows_written_out():
    values = np.arange(0.25, 20, 0.5)
    times = np.round(200 * np.exp(-((values - 10) ** 2) / 40))
    options = {"bandwidth": 1.0, "region": [0.0, 20.0]}
    counted = picture(Sample(values[:, None], None, times), weight_type="frequency", **options)
    written = picture(Sample(np.repeat(values, times.astype(int))[:, None]), **options)
    bars = labelled(drawn(counted), f"Weighted histogram ({times.sum():,.0f} rows)").get_data()
    np.testing.assert_allclose(bars.values, labelled(drawn(written), "Histogram").get_data().values)
