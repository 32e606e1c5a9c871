"""The ways in which a file can be refused, and how a message quotes the file."""

from collections.abc import Sequence

from engine.errors import DataError

# A message must stay readable whatever the file holds.
_QUOTED_CHARACTERS = 60
_LISTED_NAMES = 40


class FileError(DataError):
    """A file that cannot be read. The message is one line, and names the cause."""


def quoted(text: str) -> str:
    """The user's text, shortened, with line breaks and control characters escaped."""
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(quoted(name) for name in names[:_LISTED_NAMES])
    hidden = len(names) - _LISTED_NAMES
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown
