"""Several bands in one image."""

from dataclasses import replace

import numpy as np
import pytest

from engine.sample import Sample
from service.views.sheet import first_that_fit
from service.views.style import WARNING_SIGN
from tests.service.views.drawing import drawn, picture, prose, sample


@pytest.fixture(scope="module")
def sites():
    data = sample()
    samples = {"north": data, "south": Sample(data.x + 3, data.y + 5), "east": sample(20)}
    return [replace(picture(one), title=name) for name, one in samples.items()]


def views(figure):
    return {(axes.get_xlim(), axes.get_ylim()) for axes in figure.axes}


def test_panels_share_their_axes_and_one_legend(sites):
    figure = drawn(*sites)
    ((x_view, y_view),) = views(figure)
    assert x_view[0] < 0.1 < 8.9 < x_view[1]
    assert y_view[0] < -1 < 6 < y_view[1]
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()].count("Data") == 1
    assert len(views(drawn(*sites, shared_axes=False))) == 3


def test_a_density_does_not_share_the_axes_of_a_regression(sites):
    assert len(views(drawn(*sites, picture(sample(density=True))))) == 2


def test_a_warning_names_and_marks_the_panel_that_it_is_about(sites):
    signs = [axes.get_title("right") for axes in drawn(*sites).axes]
    assert signs == [WARNING_SIGN if site.band.warnings else "" for site in sites]
    assert f"east: {sites[2].band.warnings[0].message}" in prose(*sites)


def test_one_panels_figures_are_not_given_as_anothers():
    few = [replace(picture(sample(x=np.linspace(0, 6, n))), title=f"n{n}") for n in (20, 25)]
    (message,) = (w.message for w in few[0].band.warnings if w.code == "small_sample")
    assert f"n20: {message} Likewise, with other figures: n25." in prose(*few)


def test_an_image_holds_24_curves_or_4_maps(sites):
    surface = picture(sample(200, 2), bandwidth=1.0, grid_size=5)
    assert len(first_that_fit(sites * 10)) == 24
    assert len(first_that_fit([sites[0], *[surface] * 9])) == 5
    assert {"north", "x2"} <= set(prose(sites[0], surface).split())
