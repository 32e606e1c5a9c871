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


def too_many_rows(what: str, limit: int) -> FileError:
    return FileError("too_many_rows", f"{what} has more than the limit of {limit:,} rows.")


def too_large(limit: int) -> FileError:
    return FileError(
        "unpacks_too_large",
        f"The file unpacks past the limit of {limit:,} bytes. Keep only the sheets and columns "
        "that are needed, and delete stray cells.",
    )
