"""Comparing names as people do."""

import unicodedata

_LOOK_ALIKES = str.maketrans("_\u2019\u2013", " '-", "\u200b\ufeff")


def folded(name: str) -> str:
    """A name without the differences that people do not see as one: case, spaces, underscores."""
    plain = unicodedata.normalize("NFKC", name).casefold().translate(_LOOK_ALIKES)
    return " ".join(plain.split())


def unaccented(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))
