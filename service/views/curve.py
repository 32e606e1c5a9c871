"""The plots for one covariate, as a grid of panels: the data, the curve and its band."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from engine.base.arrays import Floats
from service.views import marks, style
from service.views.observed import Scene, draw_data
from service.views.picture import Picture, Values
from service.views.scales import Limits, XAxis, limits
from service.views.text import fitted, wrapped

# A limit this many typical widths, or spans of the curve, away from it may run off the plot.
_WILD_LIMIT = 5
# The heights of a stacked panel's two parts.
_DATA_OVER_SLOPE = (1.0, 2.0)
_CURVES_OVER_DIFFERENCE = (1.0, 1.0)


@dataclass(frozen=True)
class _Panel:
    picture: Picture
    axes: list[Axes]  # from the top; the band is in the last
    row: int
    column: int


def is_stacked(picture: Picture) -> bool:
    """A slope or a difference is not on the data's scale, and so is drawn below them."""
    return bool(picture.band.settings.derivative or picture.band.groups)


def draw_curves(area: SubFigure, pictures: Sequence[Picture], columns: int, shared: bool) -> None:
    """With `shared`, panels of the same quantities have the same limits."""
    panels = _lay_out(area, pictures, columns)
    families: dict[object, list[_Panel]] = {}
    for index, panel in enumerate(panels):
        picture = panel.picture
        key = picture.axes_key(), XAxis(picture).label(), picture.curve_label()
        families.setdefault(key if shared else index, []).append(panel)
    width, height = np.divide(area.bbox.size, (columns, panels[-1].row + 1)) / area.dpi
    for family in families.values():
        _draw_family(family, width, alone=len(panels) == 1)
    for panel in panels:
        _name(panel, width, height, alone=len(panels) == 1)
    for family in families.values():
        _drop_repeated_labels(family)


def _lay_out(area: SubFigure, pictures: Sequence[Picture], columns: int) -> list[_Panel]:
    """In one grid, so that all the axes line up."""
    parts: tuple[float, ...] = (1.0,)
    if any(map(is_stacked, pictures)):
        compared = any(picture.band.groups for picture in pictures)
        parts = _CURVES_OVER_DIFFERENCE if compared else _DATA_OVER_SLOPE
    rows = ceil(len(pictures) / columns)
    grid = area.add_gridspec(rows * len(parts), columns, height_ratios=parts * rows)
    panels = []
    for index, picture in enumerate(pictures):
        row, column = divmod(index, columns)
        top = row * len(parts)
        places = (top, top + 1) if is_stacked(picture) else (slice(top, top + len(parts)),)
        axes = [area.add_subplot(grid[place, column]) for place in places]
        panels.append(_Panel(picture, axes, row, column))
    return panels


def _draw_family(family: list[_Panel], width: float, *, alone: bool) -> None:
    view = _union([XAxis(panel.picture).limits() for panel in family])
    own_limits = []
    for panel in family:
        for axes in panel.axes:
            XAxis(panel.picture).draw(axes, view, width)
            axes.grid(True)
        own_limits.append(_draw_background(panel, Scene(panel.axes[0], panel.picture, view, alone)))
    y_limits = [_union(part) for part in zip(*own_limits, strict=True)]
    for panel in family:
        for axes, ends in zip(panel.axes, y_limits, strict=True):
            axes.set_ylim(ends)
        marks.draw_band(panel.axes[-1], panel.picture)
        if is_stacked(panel.picture) or _crosses_zero(panel.picture):
            marks.draw_zero(panel.axes[-1], panel.picture)


def _draw_background(panel: _Panel, scene: Scene) -> list[Limits]:
    """All but the band. Returns the limits of y that each of the panel's axes needs."""
    picture, heights = panel.picture, _heights(Values.of(panel.picture.band))
    if not is_stacked(picture):
        return [draw_data(scene, heights)]
    below = limits(np.append(heights, 0))
    if not picture.band.groups:
        return [draw_data(scene, np.empty(0)), below]
    marks.draw_groups(scene.axes, picture)
    curves = np.array([group.estimate for group in picture.band.groups], dtype=float).ravel()
    return [limits(curves) if picture.band.settings.derivative else draw_data(scene, curves), below]


def _heights(values: Values) -> Floats:
    """What must be in view: the curve, and its limits but for wild ones."""
    estimate = values.estimate[~np.isnan(values.estimate)]
    ends = np.concatenate([values.lower, values.upper])
    distances = np.abs(ends - np.tile(values.estimate, 2))
    if np.isnan(distances).all():
        return estimate
    reach = _WILD_LIMIT * max(2 * np.nanmedian(distances), np.ptp(estimate))
    return np.append(estimate, np.clip(ends, estimate.min() - reach, estimate.max() + reach))


def _crosses_zero(picture: Picture) -> bool:
    """Where a plain curve excludes zero is news only if it could have been on either side."""
    values = Values.of(picture.band)
    either_side = (values.lower < 0).any() and (values.upper > 0).any()
    return picture.band.nonzero is not None and bool(either_side)


def _union(views: Sequence[Limits]) -> Limits:
    return min(low for low, _ in views), max(high for _, high in views)


def _name(panel: _Panel, width: float, height: float, *, alone: bool) -> None:
    """Sizes are the panel's, in inches."""
    picture, top, bottom = panel.picture, panel.axes[0], panel.axes[-1]
    names = [picture.estimate_label()]
    if is_stacked(picture):
        names.insert(0, picture.curve_label() if picture.band.groups else picture.response_label())
        top.set_xlabel("")
        top.tick_params(labelbottom=False)
        top.xaxis.get_offset_text().set_visible(False)
    for axes, name in zip(panel.axes, names, strict=True):
        axes.set_ylabel(wrapped(name, height / len(names)))
    bottom.set_xlabel(wrapped(bottom.get_xlabel(), width))
    if picture.title:
        top.set_title(fitted(picture.title, width, lines=2), fontweight="bold", fontsize=10.5)
    if picture.band.warnings and not alone:
        top.set_title(style.WARNING_SIGN, loc="right", color=style.WARNING, fontsize=12)


def _drop_repeated_labels(family: list[_Panel]) -> None:
    """An axis is labelled once for a run of panels that share it."""
    places = {(panel.row, panel.column): panel for panel in family}
    for (row, column), panel in places.items():
        if (row + 1, column) in places:
            panel.axes[-1].set_xlabel("")
        if left := places.get((row, column - 1)):
            same = left.picture.estimate_label() == panel.picture.estimate_label()
            for axes in panel.axes if same else ():
                axes.set_ylabel("")
                axes.tick_params(labelleft=False)
                axes.yaxis.get_offset_text().set_visible(False)
