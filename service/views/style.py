"""The look that every plot shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

# Blue and orange stay apart for colour-blind readers; hatching keeps them apart in grey print.
CURVE = "#14507d"
BAND = "#4a9bd4"
AT_RISK = "#e07b00"
DATA = "#4d5560"
INK = "#1d232b"
FRAME = "#8a9099"
HISTOGRAM = "#dfe2e6"
COMPARED = "#a3195b"
CRUDE = "#3b424b"
LANDMARK = "#a3195b"
OUTSIDE = "#c62828"
AT_RISK_HATCH = "////"
AT_RISK_LABEL = "Where the band may miss more often"
# A baseline's curve is dashed too, for grey print.
_BASELINE = "#5b6470"
# Dark enough to write a name in. Past these, groups differ in their dashes too.
_GROUPS = (
    *("#a3195b", "#1769aa", "#b86200", "#0b7a55", "#6a3d9a"),
    *("#00838f", "#c62828", "#6b7500", "#6d4c41", "#d6569b"),
)
ABOVE_ZERO = "#0b7a55"
BELOW_ZERO = "#6a3d9a"
WARNING = "#8a4b00"
WARNING_SIGN = "\N{WARNING SIGN}"
# It comes with matplotlib.
FONT = "DejaVu Sans"


@dataclass(frozen=True)
class Look:
    """How a curve and its band are drawn."""

    line: str
    fill: str
    opacity: float
    width: float = 1.6
    dashes: str = "-"
    edge: float = 0  # the width of a line along each limit


PLAIN = Look(CURVE, BAND, 0.38, edge=0.8)
PREDICTION = Look(CURVE, "#7fb2d6", 0.16, edge=0.8)
CENTILE = Look(CURVE, BAND, 0.22)


def group_looks(count: int, *, baseline: bool) -> list[Look]:
    """The more groups, the paler each band."""
    opacity = min(0.2, 0.9 / count)
    pens = [(_BASELINE, "--")] * baseline
    pens += [(colour, dashes) for dashes in ("-", "-.", ":") for colour in _GROUPS]
    return [Look(colour, colour, opacity, dashes=dashes) for colour, dashes in pens[:count]]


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
        "axes.edgecolor": FRAME,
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
