"""Cutting a batch's body into its items, so that each can be parsed by itself.

Parsing 100 MB in one call would take many times that in memory, and would keep every other request
waiting for over a second. Nothing is validated here: every byte still goes through the parser.
"""

from collections.abc import Iterator


def split_objects(body: bytes, most: int) -> tuple[bytes, list[slice]] | None:
    """The body with each object inside the outer one replaced by {"span": N}, and their spans.

    None if there are more than `most` of them, nested ones included.
    """
    outline: list[bytes] = []
    spans: list[slice] = []
    depth = start = copied = 0
    for count, (position, opens) in enumerate(_braces(body)):
        if count > 2 * most + 1:
            return None
        depth += 1 if opens else -1
        if opens and depth == 2:
            start = position
        elif not opens and depth == 1:
            outline += body[copied:start], b'{"span":%d}' % len(spans)
            copied = position + 1
            spans.append(slice(start, copied))
    return b"".join([*outline, body[copied:]]), spans


def _braces(body: bytes) -> Iterator[tuple[int, bool]]:
    """The position of each brace that is outside a string, and whether it opens."""
    # With escapes blanked out, an odd number of quotes before a brace puts it inside a string.
    text = body.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in body else body

    def find(mark: bytes, start: int) -> int:
        position = text.find(mark, start)
        return len(text) if position < 0 else position

    outside, opening, closing = 0, -1, -1
    while True:
        opening = find(b"{", outside) if opening < outside else opening
        closing = find(b"}", outside) if closing < outside else closing
        position = min(opening, closing)
        if position == len(text):
            return
        if text.count(b'"', outside, position) % 2:
            position = find(b'"', position)
        else:
            yield position, position == opening
        outside = position + 1
