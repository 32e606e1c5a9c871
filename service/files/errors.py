"""The ways in which a file can be refused, and how a message quotes the file."""

from collections.abc import Sequence

# A message must stay readable whatever the file holds.
_QUOTED_CHARACTERS = 60
_LISTED_NAMES = 40


class FileError(Exception):
    """A refusal whose one-line message names the cause. `code` is stable, for programs."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def quoted(text: str) -> str:
    """The user's text, shortened, with line breaks and control characters escaped."""
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(quoted(name) for name in names[:_LISTED_NAMES])
    hidden = len(names) - _LISTED_NAMES
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown
