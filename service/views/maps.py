"""The plots for two and three covariates: maps of the estimate and of the band's width."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colorizer import Colorizer, ColorizingArtist
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from engine.arrays import Floats, Mask
from service.views import style
from service.views.picture import Picture, Values, band_label, data_label, level_label, thinned

# A third covariate is cut at these shares of its range.
_CUTS = (0.2, 0.5, 0.8)
# Dots lie on top of the map, and must not hide it.
_MOST_DOTS = 600
_COLOURS = ("viridis", "Blues")
_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def map_count(picture: Picture) -> int:
    """The maps of each quantity."""
    return len(_cuts(picture, Values.of(picture.band)))


def draw_maps(panel: SubFigure, picture: Picture, *, narrow: bool) -> None:
    values = Values.of(picture.band)
    cuts = _cuts(picture, values)
    side_by_side = (len(cuts) == 1 and not narrow) or (len(cuts) > 1 and narrow)
    shape = (len(cuts), 2) if side_by_side else (2, len(cuts))
    grid = panel.subplots(*shape, sharex=True, sharey=True, squeeze=False)
    quantities = {picture.estimate_label(): values.estimate, **_width(picture, values)}
    for row, colours, (name, quantity) in zip(
        grid.T if side_by_side else grid, _COLOURS, quantities.items(), strict=True
    ):
        scale = Colorizer(colours, _range(quantity[np.any(list(cuts.values()), axis=0)]))
        for axes, (title, inside) in zip(row, cuts.items(), strict=True):
            _draw_map(axes, picture, values, quantity, inside, scale)
            axes.set(title=title, xlabel=picture.x_label(0), ylabel=picture.x_label(1))
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axes.label_outer()
        place = "top" if side_by_side else "right"
        panel.colorbar(
            ColorizingArtist(scale), ax=row, label=name, location=place, ticks=MaxNLocator(4)
        )
    if picture.sample.covariates == 2:
        _draw_dots(grid.flat[1], picture)
    grid.flat[1].fill([], [], color=style.BAND, label=band_label(picture.band))


def _cuts(picture: Picture, values: Values) -> dict[str, Mask]:
    """Which points each map shows, by its title."""
    if picture.sample.covariates == 2:
        return {"": np.ones(len(values.x), dtype=bool)}
    third = values.x[:, 2]
    if picture.band.grid_shape is None:
        return {f"at any {picture.x_label(2)}": np.ones(len(third), dtype=bool)}
    levels = np.unique(np.quantile(np.unique(third), _CUTS, method="nearest"))
    # Enough digits to tell the cuts apart, however far from zero they lie.
    digits = 3 + max(0, int(np.log10(np.abs(levels).max() / np.ptp(third))))
    return {f"{picture.x_label(2)} = {level:.{digits}g}": third == level for level in levels}


def _width(picture: Picture, values: Values) -> dict[str, Floats]:
    level, tails = level_label(picture.band), picture.band.settings.tails
    if tails in ("lower", "upper"):
        limit = values.lower if tails == "lower" else values.upper
        return {f"Distance to the {level} {tails} limit": np.abs(limit - values.estimate)}
    return {f"Width of the {level} band": values.upper - values.lower}


def _range(quantity: Floats) -> Normalize:
    known = quantity[~np.isnan(quantity)]
    return Normalize(known.min(), known.max()) if known.size else Normalize(0, 1)


def _draw_map(
    axes: Axes,
    picture: Picture,
    values: Values,
    quantity: Floats,
    inside: Mask,
    scale: Colorizer,
) -> None:
    points, shown, at_risk = values.x[inside, :2], quantity[inside], values.at_risk[inside]
    across, up = points.T
    label = style.AT_RISK_LABEL if at_risk.any() else ""
    axes.set_facecolor(style.HISTOGRAM)
    if picture.band.grid_shape is None:
        axes.scatter(across, up, 70, shown, colorizer=scale, ec=style.DATA)
        axes.scatter(
            across[at_risk], up[at_risk], 170, fc="none", ec=style.AT_RISK, lw=1.5, label=label
        )
        return
    shape = picture.band.grid_shape[:2]
    mesh = (array.reshape(shape) for array in (across, up, shown))
    axes.pcolormesh(*mesh, colorizer=scale, rasterized=True)
    cell = np.ptp(points, axis=0) / (np.array(shape) - 1)
    hatching = PolyCollection(
        list(points[at_risk, None] + _CORNERS * cell),
        facecolor="none",
        edgecolor=style.AT_RISK,
        hatch=style.AT_RISK_HATCH + "//",
        linewidth=0,
        label=label,
    )
    axes.add_collection(hatching)
    if np.isnan(shown).any():
        axes.fill([], [], color=style.HISTOGRAM, label="Too few data")


def _draw_dots(axes: Axes, picture: Picture) -> None:
    """On the map of the width, which they explain."""
    rows = picture.used_rows()
    x = picture.sample.x
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    shown = thinned(rows[((x[rows] >= low) & (x[rows] <= high)).all(axis=1)], _MOST_DOTS)
    label = data_label(len(shown), len(rows))
    axes.plot(*x[shown].T, "o", ms=1.8, mew=0, color=style.DATA, alpha=0.7, label=label)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
