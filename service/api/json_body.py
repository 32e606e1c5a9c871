"""A JSON body, parsed once and left unconverted until its sizes have been checked."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import orjson
import simdjson

from service.api.problems import InvalidRequestError, shorten

# simdjson does not say where a body goes wrong. orjson does, at a cost worth paying up to here.
_DIAGNOSED_BYTES = 2**23
_ADVICE = {
    "DEPTH_ERROR": "is nested too deeply",
    "BIGINT_ERROR": "holds an integer past 64 bits; write it with an exponent, such as 1e20",
}
_BOM = b"\xef\xbb\xbf"
# No option holds a list in a list with more values than this.
_MAX_INNER_LENGTH = 8


def parse(text: bytes, field: str = "body") -> Any:
    """The document, with arrays and objects as simdjson's lazy proxies."""
    text = text.removeprefix(_BOM)
    try:
        return simdjson.Parser().parse(text)
    except (ValueError, RuntimeError) as error:
        code, _, reason = str(error).partition(": ")
    if len(text) <= _DIAGNOSED_BYTES and code != "DEPTH_ERROR":
        try:
            # JavaScript writes 1e20 as an integer. simdjson refuses that; orjson reads a float.
            return simdjson.Parser().parse(orjson.dumps(orjson.loads(text)))
        except orjson.JSONDecodeError as error:
            code, reason = "", str(error)
        except (ValueError, RuntimeError, orjson.JSONEncodeError):
            pass
    message = _ADVICE.get(code) or (
        f"is not valid JSON ({(reason or code).rstrip('.')}). "
        "Write a missing number as null, never NaN or Infinity"
    )
    raise InvalidRequestError((field, message), code="invalid_json")


def members(node: simdjson.Object, known: Collection[str]) -> dict[str, Any]:
    """An object's members, still lazy. An unknown or repeated name is refused."""
    found = {}
    for name in node:
        if name not in known:
            close = get_close_matches(shorten(name), known, n=1)
            hint = f"did you mean {close[0]}?" if close else "/docs lists those there are"
            raise InvalidRequestError((shorten(name), f"is not a field here; {hint}"))
        if name in found:
            raise InvalidRequestError((name, "is given twice"))
        found[name] = node[name]
    return found


def expect_object(node: Any, field: str) -> simdjson.Object:
    if not isinstance(node, simdjson.Object):
        raise InvalidRequestError((field, "must be a JSON object"))
    return node


def option_value(node: Any, field: str, depth: int = 0) -> Any:
    """An option as plain Python. What no option could be is refused, not built."""
    if isinstance(node, simdjson.Object):
        raise InvalidRequestError((field, "must not hold a JSON object"))
    if not isinstance(node, simdjson.Array):
        return node
    if depth > 1 or (len(node) > _MAX_INNER_LENGTH and (depth or field != "at")):
        raise InvalidRequestError((field, "holds a list that is too long or too deeply nested"))
    return [option_value(item, field, depth + 1) for item in node]
