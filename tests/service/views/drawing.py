"""Making pictures with the real engine, and reading back what is drawn."""

from xml.etree import ElementTree

import numpy as np

from engine.compute import compute_band
from engine.options import BandOptions
from engine.sample import Sample
from service.views.picture import Picture
from service.views.plot import draw, render
from service.views.sheet import Sheet


def sample(rows=200, covariates=1, *, x=None, density=False, axis="number"):
    random = np.random.default_rng(1)
    x = random.uniform(0, 6, (rows, covariates)) if x is None else x[:, None]
    y = np.sin(x).sum(axis=1) + random.normal(0, 0.3, len(x))
    return Sample(x, None if density else y, axis=axis)


def picture(data, x_names=(), y_name=None, **options):
    kind = "density" if data.y is None else "regression"
    band = compute_band(data, BandOptions(kind=kind, seed=1, resamples=99, **options))
    return Picture(band, data, x_names, y_name)


def texts(*pictures, width=800):
    root = ElementTree.fromstring(render(Sheet(pictures, width), "svg").content)
    return [element.text for element in root.findall(".//{*}text")]


def labelled(figure, start):
    artists = (artist for axes in figure.axes for artist in axes.get_children())
    return next(artist for artist in artists if str(artist.get_label()).startswith(start))


def drawn(*pictures, **sheet):
    return draw(Sheet(pictures, **sheet))


def prose(*pictures):
    """With its lines joined."""
    return " ".join(texts(*pictures))
