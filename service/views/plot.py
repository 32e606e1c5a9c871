"""Bands as a PNG or SVG image."""

import io
import threading
import warnings
from collections.abc import Sequence
from math import ceil

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure, SubFigure

from service.views import style
from service.views.curve import draw_curve
from service.views.maps import draw_maps, map_count
from service.views.picture import DEFAULT_WIDTH, ImageFormat, Picture, band_label, printable

# Sizes are in CSS pixels. A PNG has two dots for each, so that it is sharp in print.
_PIXELS_AN_INCH = 96
_PNG_DPI = 2 * _PIXELS_AN_INCH
_NARROW_WIDTH = 560
_LEGEND_ROW = 20
_GROUP_WIDTH = 420

# matplotlib's settings and font objects are shared by every thread.
_LOCK = threading.Lock()


def render(
    pictures: Sequence[Picture], image_format: ImageFormat, width: int = DEFAULT_WIDTH
) -> bytes:
    """One image, with a panel for each picture. Safe to call from any thread."""
    image = io.BytesIO()
    with _LOCK, matplotlib.style.context(["default", style.settings()]), warnings.catch_warnings():
        # A name in a script with no installed font is drawn as boxes, and is no cause to fail.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = {"Date": None} if image_format == "svg" else {}
        figure = draw(pictures, width)
        figure.savefig(image, format=image_format, dpi=_PNG_DPI, metadata=metadata)
    return image.getvalue()


def draw(pictures: Sequence[Picture], width: int = DEFAULT_WIDTH) -> Figure:
    first = pictures[0]
    curves = first.sample.covariates == 1
    columns = min(ceil(len(pictures) ** 0.5), 4) if curves else 1
    rows = ceil(len(pictures) / columns)
    panel_width = _GROUP_WIDTH if columns > 1 else width
    narrow = panel_width < _NARROW_WIDTH
    figure_size = (columns * panel_width, rows * _panel_height(first, panel_width, narrow))
    figure = Figure(dpi=_PIXELS_AN_INCH, layout="constrained")
    figure.set_size_inches(figure_size[0] / _PIXELS_AN_INCH, figure_size[1] / _PIXELS_AN_INCH)
    panels = figure.subfigures(rows, columns, squeeze=False)
    for panel, picture in zip(panels.flat, pictures, strict=False):
        if curves:
            draw_curve(panel, picture)
        else:
            draw_maps(panel, picture, narrow=narrow)
        if picture.title:
            panel.suptitle(printable(picture.title), fontweight="bold", fontsize=11, wrap=True)
        # A curve's legend has its band as an entry; a map has no swatch for it.
        _add_legend(panel, 1 if narrow else 2, None if curves else band_label(picture.band))
    return figure


def _panel_height(picture: Picture, width: int, narrow: bool) -> float:
    legend = _LEGEND_ROW * (5 if narrow else 3)
    if picture.sample.covariates == 1:
        shape = (0.8 if narrow else 0.56) + 0.15 * bool(picture.band.settings.derivative)
    elif map_count(picture) == 1:
        shape = 1.5 if narrow else 0.55
    else:
        shape = 1.7 if narrow else 0.62
    return width * shape + legend


def _add_legend(panel: SubFigure, columns: int, title: str | None) -> None:
    """Below the plot, where it can hide no data."""
    entries: dict[str, Artist] = {}
    for axes in panel.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    panel.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=columns,
        title=title,
    )
