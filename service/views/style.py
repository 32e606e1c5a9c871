"""The look that every plot shares."""

from collections.abc import Sequence
from typing import Any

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
# The baseline and the other group. The baseline's curve is dashed too, for grey print.
GROUPS = ("#5b6470", "#a3195b")
ABOVE_ZERO = "#0b7a55"
BELOW_ZERO = "#6a3d9a"
WARNING = "#8a4b00"
WARNING_SIGN = "\N{WARNING SIGN}"
# It comes with matplotlib.
FONT = "DejaVu Sans"


def settings(fallback_fonts: Sequence[str] = ()) -> dict[Any, Any]:
    return {
        "font.family": [FONT, *fallback_fonts, "sans-serif"],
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
