"""The plots for one covariate, as a grid of panels: the data, the curve and its band."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from engine.base.arrays import Floats
from engine.data.transforms import LINEAR, LOG, TRANSFORMS
from service.views import frames, groups, landmarks, marks, ranges, style
from service.views.layout import Panel, lay_out
from service.views.observed import Scene, draw_data
from service.views.picture import Limited, Picture, floats
from service.views.scales import Limits, XAxis, YAxis, union
from service.views.seasons import draw_season
from service.views.text import fitted, wrapped


def draw_curves(
    area: SubFigure, pictures: Sequence[Picture], columns: int, *, shared: bool, log_y: bool
) -> None:
    """With `shared`, panels of the same quantities have the same limits."""
    panels = lay_out(area, pictures, columns)
    families: dict[object, list[Panel]] = {}
    for index, panel in enumerate(panels):
        picture = panel.picture
        key = picture.axes_key(), XAxis(picture).label(), picture.curve_label()
        families.setdefault((key, y_axes(picture, log_y)) if shared else index, []).append(panel)
        frames.name(index, panel.above, panel.bands, panel.seasons)
    for family in families.values():
        _draw_family(family, *y_axes(family[0].picture, log_y))
        _drop_repeated_labels(family)


def y_axes(picture: Picture, log_y: bool) -> tuple[YAxis, YAxis]:
    """For y's own scale, and for the band's. A difference or a slope has no logarithm."""
    band, settings = picture.band, picture.band.settings
    scale = LINEAR
    if log_y:
        scale = LOG
    elif "identity" in (settings.tests or ()):
        # Only so is the diagonal straight.
        scale = TRANSFORMS[settings.x_scale]
    if not picture.is_contrast and not settings.derivative:
        curves: Sequence[Limited] = band.quantiles or [band]
        axis = YAxis(scale).or_linear(floats([y for curve in curves for y in curve.estimate]))
        return axis, axis
    below = YAxis(LOG if picture.is_ratio else LINEAR)
    if _shows_no_data(picture):
        return below, below
    y = np.ones(1) if picture.sample.y is None else picture.sample.y[picture.used_rows]
    return YAxis(scale).or_linear(y), below


def _shows_no_data(picture: Picture) -> bool:
    """Even the groups' own curves are off the data's scale, as slopes or against a reference."""
    settings = picture.band.settings
    return bool(picture.band.groups and (settings.derivative or settings.reference is not None))


def _draw_family(family: list[Panel], data_axis: YAxis, band_axis: YAxis) -> None:
    view = union([XAxis(panel.picture).limits() for panel in family])
    needs = []
    for panel in family:
        for axes in panel.along_x:
            XAxis(panel.picture).draw(axes, view, _size(axes, panel)[0])
            axes.grid(True)
        scene = Scene(panel.top, panel.picture, view, panel.alone, data_axis)
        needs.append(_draw_background(panel, scene, band_axis))
    data_view, band_view = (union(views) for views in zip(*needs, strict=True))
    for panel in family:
        if panel.above:
            data_axis.draw(panel.above, data_view, _size(panel.above, panel)[1])
        for axes in panel.bands:
            band_axis.draw(axes, band_view, _size(axes, panel)[1])
        _draw_foreground(panel)
        _name(panel, data_axis, band_axis)


def _draw_background(panel: Panel, scene: Scene, band_axis: YAxis) -> tuple[Limits, Limits]:
    """The data. Returns the limits of y that they need, and those that the band needs."""
    picture, band = panel.picture, panel.picture.band
    heights = _heights(picture, band_axis)
    if not panel.above:
        view = draw_data(scene, heights)
        return view, view
    below = band_axis.limits(np.append(heights, float(picture.is_ratio)))
    own = [scene.y_axis.heights(group, crowded=True) for group in band.groups or ()]
    curves = np.concatenate([[], *own])
    if _shows_no_data(picture):
        return scene.y_axis.limits(curves), below
    return draw_data(scene, curves), below


def _heights(picture: Picture, axis: YAxis) -> Floats:
    """What must be in view on the band's axes."""
    band = picture.band
    curves: Sequence[Limited] = picture.differences() or band.quantiles or [band]
    heights = [axis.heights(curve, crowded=len(curves) > 1) for curve in curves]
    if band.prediction:
        heights.append(axis.heights(band.model_copy(update=dict(band.prediction))))
    if band.unadjusted:
        heights.append(floats(band.unadjusted))
    return np.concatenate(heights)


def _draw_foreground(panel: Panel) -> None:
    """The limits of the axes must be final, since an open side runs to their edge."""
    picture, axes = panel.picture, panel.bands[0]
    if picture.band.groups:
        groups.draw_comparison(panel)
    else:
        if picture.band.quantiles:
            ranges.draw_centiles(axes, picture)
        else:
            marks.draw_band(axes, picture)
        ranges.draw_prediction(axes, picture)
        simultaneous = picture.band.nonzero is not None
        if panel.above or (simultaneous and picture.values.reaches_both_sides_of_zero()):
            marks.draw_null(axes, picture)
        landmarks.draw_features(axes, picture, picture.band.found or [], named=panel.alone)
    # With centiles, these points are those of the mean, which is not drawn.
    if not picture.band.quantiles:
        marks.mark_at_risk(axes, picture)
    if picture.compared is not None:
        marks.draw_outline(axes, picture)
    landmarks.draw_guides(panel)
    for axes, season in zip(panel.seasons, picture.band.seasons or (), strict=True):
        draw_season(axes, picture, season, _size(axes, panel))


def _size(axes: Axes, panel: Panel) -> tuple[float, float]:
    """In inches, with the labels: the axes' share of the panel before they are fitted to it."""
    # Until then, margins take about a quarter.
    width, height = np.divide(axes.bbox.size, 0.78 * axes.figure.dpi)
    return min(width, panel.width), height


def _name(panel: Panel, data_axis: YAxis, band_axis: YAxis) -> None:
    picture, top = panel.picture, panel.top
    if panel.above:
        name = picture.own_label() if picture.band.groups else picture.response_label()
        top.set_ylabel(wrapped(data_axis.label(name), _size(top, panel)[1]))
    if panel.above and len(panel.bands) == 1:
        top.set_xlabel("")
        top.tick_params(labelbottom=False)
        top.xaxis.get_offset_text().set_visible(False)
    for axes in panel.along_x:
        axes.set_xlabel(wrapped(axes.get_xlabel(), _size(axes, panel)[0]))
    for axes in panel.bands:
        name = picture.estimate_label()
        # The ticks of a ratio speak for themselves.
        name = name if picture.is_ratio else band_axis.label(name)
        axes.set_ylabel(wrapped(name, _size(axes, panel)[1]))
    if len(panel.bands) > 1:
        _label_outer(panel.bands)
    if picture.title:
        top.set_title(fitted(picture.title, panel.width, lines=2), fontweight="bold", fontsize=10.5)
    if picture.band.warnings and not panel.alone:
        top.set_title(style.WARNING_SIGN, loc="right", color=style.WARNING, fontsize=12)


def _label_outer(grid: list[Axes]) -> None:
    """Unlike matplotlib's own, this allows for a last row that is not full."""
    columns = spec.ncols if (spec := grid[0].get_gridspec()) else 1
    for index, axes in enumerate(grid):
        axes.set_xlabel("")
        if index + columns < len(grid):
            axes.tick_params(labelbottom=False)
            axes.xaxis.get_offset_text().set_visible(False)
        if index % columns:
            _unlabel_y(axes)


def _unlabel_y(axes: Axes) -> None:
    axes.set_ylabel("")
    axes.tick_params(labelleft=False)
    axes.yaxis.get_offset_text().set_visible(False)


def _drop_repeated_labels(family: list[Panel]) -> None:
    """An axis is labelled once for a run of panels that share it."""
    places = {(panel.row, panel.column): panel for panel in family}
    for (row, column), panel in places.items():
        if (row + 1, column) in places:
            panel.bands[-1].set_xlabel("")
        left = places.get((row, column - 1))
        if left and left.picture.estimate_label() == panel.picture.estimate_label():
            for axes in panel.along_x:
                _unlabel_y(axes)
