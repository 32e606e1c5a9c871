"""The look that every plot shares."""

from functools import cache
from typing import Any

from matplotlib import font_manager

# Blue and orange stay apart for colour-blind readers; hatching keeps them apart in grey print.
CURVE = "#14507d"
BAND = "#4a9bd4"
AT_RISK = "#e07b00"
DATA = "#4d5560"
HISTOGRAM = "#dfe2e6"
COMPARED = "#a3195b"
BAND_OPACITY = 0.38
AT_RISK_HATCH = "////"
AT_RISK_LABEL = "At risk: may cover less often"

# Used, where installed, for scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback", "Arial Unicode MS"),
    *("Hiragino Sans", "Microsoft YaHei"),
)


@cache
def settings() -> dict[Any, Any]:
    installed = set(font_manager.get_font_names())
    fallbacks = [font for font in _FALLBACK_FONTS if font in installed]
    return {
        "font.family": ["DejaVu Sans", *fallbacks, "sans-serif"],
        "font.size": 9.5,
        # A column called "$ per $100" is text, not a formula.
        "text.parse_math": False,
        "svg.fonttype": "none",
        # The same band gives the same bytes.
        "svg.hashsalt": "curveband",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": "#8a9099",
        "axes.axisbelow": True,
        "axes.titlesize": 10,
        "axes.formatter.limits": (-4, 7),
        "figure.constrained_layout.h_pad": 0.07,
        "figure.constrained_layout.w_pad": 0.07,
        "grid.color": "#eceef0",
        "hatch.linewidth": 0.6,
        "legend.frameon": False,
        "legend.fontsize": 9,
        "xtick.color": DATA,
        "ytick.color": DATA,
    }
