"""Breaking text to fit a length. By counting letters, since an SVG is set in the reader's font."""

import textwrap
from unicodedata import east_asian_width

from service.views.picture import printable

# In ems: a little more than the mean letter of a sentence, and of a bold name.
_LETTER = 0.56
_BOLD_LETTER = 0.8
_POINTS_AN_INCH = 72


def wrapped(text: str, inches: float, points: float = 9.5) -> str:
    return textwrap.fill(text, _letters(text, inches, points * _LETTER), break_on_hyphens=False)


def fitted(title: str, inches: float, lines: int) -> str:
    """A user's title, to be set in bold."""
    title = printable(title)
    letters = _letters(title, inches, 10.5 * _BOLD_LETTER)
    return textwrap.fill(title, letters, max_lines=lines, placeholder="\N{HORIZONTAL ELLIPSIS}")


def _letters(text: str, inches: float, letter_points: float) -> int:
    """How many fit on a line. Chinese, Japanese and Korean ones are twice as wide."""
    wide = sum(east_asian_width(letter) in "WF" for letter in text) / max(len(text), 1)
    return max(int(inches * _POINTS_AN_INCH / (letter_points * (1 + wide))), 8)
