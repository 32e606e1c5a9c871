"""Parsing a large request's data arrays a piece at a time.

The parser holds the interpreter, so one call on 100 MB can keep a health check waiting for a
second. The cuts here are guesses. If the outline and every piece parse, then they are the body's
own; if not, the caller parses the body whole.
"""

import re
import secrets
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import simdjson

PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class LongArray:
    pieces: list[simdjson.Array]

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(self.pieces)


def parse_in_pieces(
    body: bytes, names: Collection[str], size: int = PIECE_BYTES
) -> tuple[simdjson.Object, dict[str, LongArray]] | None:
    """The object without the contents of its named arrays, and those arrays; or None."""
    spans = sorted((*span, name) for name in names if (span := _find_array(body, name)))
    # Stands in for each array, and shows that it was a member of the outermost object.
    mark = secrets.randbits(60)
    outline: list[bytes] = []
    copied = 0
    for start, end, _, _ in spans:
        if start < copied:
            return None
        outline += body[copied : start - 1], b" %d " % mark
        copied = end + 1
    try:
        node: Any = simdjson.Parser().parse(b"".join([*outline, body[copied:]]))
        if not isinstance(node, simdjson.Object) or any(node.get(s[-1]) != mark for s in spans):
            return None
        return node, {
            name: LongArray(list(_pieces(body, start, end, rows, size)))
            for start, end, rows, name in spans
        }
    except (ValueError, RuntimeError):
        return None


def _find_array(body: bytes, name: str) -> tuple[int, int, bool] | None:
    """Where the array's contents start and end, and whether they are rows."""
    key = re.compile(rb'"%s"\s*:\s*\[' % name.encode())
    # The windows overlap, so that no key is cut in two.
    windows = range(0, len(body), PIECE_BYTES)
    matches = (key.search(body, at, at + PIECE_BYTES + 64) for at in windows)
    found = next(filter(None, matches), None)
    if found is None:
        return None
    start = found.end()
    end = body.find(b"]", start)
    if rows := body.find(b"[", start, end) >= 0:
        next_key = body.find(b'"', start)
        end = body.rfind(b"]", start, len(body) if next_key < 0 else next_key)
    return (start, end, rows) if end > start else None


def _pieces(body: bytes, start: int, end: int, rows: bool, size: int) -> Iterator[simdjson.Array]:
    while start <= end:
        after = body.find(b"]", start + size, end) if rows else start + size
        comma = -1 if after < 0 else body.find(b",", after, end)
        stop = end if comma < 0 else comma
        piece: Any = simdjson.Parser().parse(b"[%s]" % body[start:stop])
        if not len(piece):
            raise ValueError("a comma with no value beside it")
        yield piece
        start = stop + 1
