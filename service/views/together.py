"""A batch's bands on one pair of axes, each in its own colour."""

from collections.abc import Sequence

from matplotlib.figure import SubFigure

from service.views import landmarks, marks, style
from service.views.curve import y_axes
from service.views.layout import is_stacked
from service.views.names_at_ends import name_at_ends
from service.views.observed import Scene, draw_data
from service.views.picture import Picture, band_label, group_name
from service.views.scales import XAxis, union
from service.views.text import wrapped
from service.views.trace import Trace

# More colours than this are easier to find by a name beside the curve.
_MOST_IN_A_LEGEND = 6


def go_together(pictures: Sequence[Picture]) -> bool:
    """Each must be one curve of the same quantities, with nothing that needs its own panel."""
    keys = {(one.axes_key(), XAxis(one).label(), one.curve_label()) for one in pictures}
    parts = ("groups", "quantiles", "prediction", "seasons", "jumps")
    several = any(getattr(one.band, part) for one in pictures for part in parts)
    return len(keys) == 1 and pictures[0].sample.covariates == 1 and not several


def draw_together(area: SubFigure, pictures: Sequence[Picture], *, log_y: bool) -> None:
    axes, first = area.add_subplot(gid="together-0-0"), pictures[0]
    width, height = area.bbox.width / area.dpi, area.bbox.height / area.dpi
    looks, y_axis = style.group_looks(len(pictures), baseline=False), y_axes(first, log_y)[1]
    view = union([XAxis(picture).limits() for picture in pictures])
    XAxis(first).draw(axes, view, width)
    needs = []
    for picture, look in zip(pictures, looks, strict=True):
        scene = Scene(axes, picture, view, False, y_axis, look.line, len(pictures))
        heights = y_axis.heights(picture.band)
        needs.append(y_axis.limits(heights) if is_stacked(first) else draw_data(scene, heights))
    y_axis.draw(axes, union(needs), height)
    axes.set_ylabel(wrapped(y_axis.label(first.estimate_label()), height))
    axes.grid(True)

    names = [group_name(picture.title or "untitled") for picture in pictures]
    curves = [Trace.of(picture).curve(picture.band) for picture in pictures]
    in_legend = len(pictures) <= _MOST_IN_A_LEGEND
    for picture, name, curve, look in zip(pictures, names, curves, looks, strict=True):
        # A legend hides a name that starts with "_".
        marks.draw_curve(axes, curve, look, f" {name}" * in_legend)
        landmarks.draw_features(
            axes, picture, picture.band.found or [], named=False, colour=look.line
        )
        axes.fill([], [], color=style.DATA, alpha=0.25, lw=0, label=band_label(picture.band))
    if not in_legend:
        name_at_ends(axes, names, curves, looks)
    if is_stacked(first):
        marks.draw_stretches(axes, first)
