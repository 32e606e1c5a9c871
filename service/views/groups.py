"""A comparison: the groups' own curves on one plot, and their contrasts below."""

from dataclasses import replace

from service.views import landmarks, marks, style
from service.views.layout import Panel
from service.views.names_at_ends import name_at_ends
from service.views.picture import band_label, group_in_words
from service.views.text import fitted
from service.views.trace import Trace


def draw_comparison(panel: Panel) -> None:
    picture, differences = panel.picture, panel.picture.differences()
    _draw_groups(panel)
    if len(differences) == 1:
        _draw_only_difference(panel)
        return
    trace, looks = Trace.of(picture), style.group_looks(len(differences) + 1, baseline=True)[1:]
    apart = len(panel.bands) > 1
    curves = [trace.curve(one) for one in differences]
    for place, (one, curve, look) in enumerate(zip(differences, curves, looks, strict=True)):
        axes = panel.bands[place if apart else 0]
        marks.draw_curve(axes, curve, replace(look, opacity=0.25) if apart else look)
        if apart:
            marks.draw_stretches(axes, picture, one.nonzero)
            title = fitted(
                group_in_words(one.label), axes.bbox.width / axes.figure.dpi * 1.6, lines=1
            )
            axes.set_title(title, color=look.line, fontsize=9.5, pad=3)
        own = [found for found in picture.band.found or () if found.label == one.label]
        landmarks.draw_features(axes, picture, own, named=False, colour=look.line)
    axes = panel.bands[0]
    if not apart:
        marks.draw_stretches(axes, picture)
        name_at_ends(axes, picture.group_labels()[1:], curves, looks)
    axes.fill([], [], color=style.DATA, alpha=0.25, lw=0, label=band_label(picture.band))


def _draw_groups(panel: Panel) -> None:
    picture, axes, groups = panel.picture, panel.top, panel.picture.band.groups or []
    trace, names = Trace.of(picture), picture.group_labels()
    curves, looks = list(map(trace.curve, groups)), style.group_looks(len(groups), baseline=True)
    for place, (group, curve, look) in enumerate(zip(groups, curves, looks, strict=True)):
        # The words in front also keep a name that starts with "_" from being hidden.
        name = f"{'Compared' if place else 'Baseline'}: {names[place]}"
        # Earlier releases stored no limits for a group.
        drawn = look if group.lower is not None else replace(look, opacity=0)
        marks.draw_curve(axes, curve, drawn, name if len(groups) == 2 or not place else "")
        marks.draw_crude(axes, trace, group.unadjusted, look.line)
    if len(groups) > 2:
        name_at_ends(axes, names, curves, looks)


def _draw_only_difference(panel: Panel) -> None:
    picture, axes = panel.picture, panel.bands[0]
    quantity = ("Curve", "Slope", "Curvature")[picture.band.settings.derivative]
    subject = f"{quantity} of {group_in_words(picture.group_labels()[1])}"
    marks.draw_band(axes, picture)
    names = f"{subject} is higher", f"{subject} is lower"
    marks.draw_stretches(axes, picture, picture.band.nonzero, names)
    landmarks.draw_features(axes, picture, picture.band.found or [], named=panel.alone)
