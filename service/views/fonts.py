"""Installed fonts for the letters that matplotlib's own font lacks, such as Chinese ones."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, StyleFlags

from service.views import style


@dataclass(frozen=True)
class Lettering:
    fonts: list[str]  # families to fall back on, in order
    missing: list[str]  # the letters that none of them has


def lettering(text: str) -> Lettering:
    own = font_manager.get_font(font_manager.findfont(style.FONT))
    missing = _lacking(own, sorted({letter for letter in text if letter.isprintable()}))
    fonts = []
    for path in _installed() if missing else ():
        with suppress(OSError, RuntimeError):  # The file has gone, or matplotlib cannot use it.
            font = FT2Font(path)
            if (rest := _lacking(font, missing)) != missing:
                _register(path)
                fonts.append(font.family_name)
                missing = rest
        if not missing:
            break
    return Lettering(fonts, missing)


def _lacking(font: FT2Font, letters: list[str]) -> list[str]:
    return [letter for letter in letters if not font.get_char_index(ord(letter))]


@cache
def _installed() -> list[str]:
    """Their files, upright sans-serif ones first.

    From the disk: matplotlib's own list is made once, and misses every font installed since.
    """
    ranked = []
    for path in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError):  # Not a font after all.
            font = FT2Font(path)
            name = font.family_name.lower().replace(" ", "")
            # A font of last resort claims every letter, and draws each as a box.
            if font.scalable and "lastresort" not in name:
                ranked.append((font.style_flags != StyleFlags.NORMAL, "sans" not in name, path))
    return [path for *_, path in sorted(ranked)]


@cache
def _register(path: str) -> None:
    font_manager.fontManager.addfont(path)
