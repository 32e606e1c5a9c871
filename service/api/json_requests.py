"""The bodies of POST /v1/jobs and POST /v1/batches, turned into work."""

from collections.abc import Callable, Iterator
from typing import Any

import simdjson

from engine.options import BandOptions
from service.api import json_body
from service.api.fields import Envelope, parse_envelope, parse_fields
from service.api.json_arrays import DATA_FIELDS, MAX_COVARIATES, read_sample
from service.api.json_pieces import PIECE_BYTES, parse_in_pieces
from service.api.json_split import split_objects
from service.api.limits import check_limit
from service.api.problems import InvalidRequestError
from workers.settings import Settings
from workers.store.work import Work

_OTHER_FIELDS = frozenset({*BandOptions.model_fields, *Envelope.model_fields})
_JOB_FIELDS = _OTHER_FIELDS | set(DATA_FIELDS)
_BATCH_FIELDS = frozenset({"defaults", "items", *Envelope.model_fields})
# Ample for the commas and brackets in a request's options, label and URL.
_SPARE_MARKS = 10_000
# A body up to this size is parsed in one call.
_WHOLE_BYTES = 8 * PIECE_BYTES

# Parses the object that a placeholder stands for. The name is for errors.
_Open = Callable[[Any, str], simdjson.Object]


def read_job(body: bytes, settings: Settings) -> Work:
    _check_values(body, "body", settings)
    parsed = parse_in_pieces(body, DATA_FIELDS) if len(body) > _WHOLE_BYTES else None
    node, arrays = parsed or (json_body.expect_object(json_body.parse(body), "body"), {})
    return _work(json_body.members(node, _JOB_FIELDS) | arrays, {}, settings)


def read_batch(body: bytes, settings: Settings) -> tuple[Iterator[Work], Envelope]:
    """The items, read as they are asked for, and the batch's own label and webhook."""
    parts = split_objects(body, most=settings.max_batch_items + _SPARE_MARKS)
    if parts is None:
        message = f"holds more objects than the limit, {settings.limit('max_batch_items')}"
        raise InvalidRequestError(("items", message), code="limit_exceeded")
    outline, spans = parts

    def open_part(placeholder: Any, name: str) -> simdjson.Object:
        index: Any = json_body.expect_object(placeholder, name)["span"]
        return _parse_object(body[spans[index]], name, settings)

    fields = json_body.members(_parse_object(outline, "body", settings), _BATCH_FIELDS)
    items, shared = fields.pop("items", None), fields.pop("defaults", None)
    if not isinstance(items, simdjson.Array):
        raise InvalidRequestError(("items", "must be an array of band requests"))
    check_limit("items", len(items), "items", settings, "max_batch_items")
    defaults = {} if shared is None else _defaults(open_part(shared, "defaults"), settings)
    # One call for the batch is what a caller means, not one for each of 10,000 jobs.
    own = {"webhook_url": defaults.pop("webhook_url", None), **_plain(fields, settings)}
    return _items(items, open_part, defaults, settings), parse_envelope(own)


def _parse_object(text: bytes, name: str, settings: Settings) -> simdjson.Object:
    _check_values(text, name, settings)
    return json_body.expect_object(json_body.parse(text, name), name)


def _check_values(text: bytes, name: str, settings: Settings) -> None:
    """The parser's memory grows with the values and arrays, which can be counted for nothing."""
    rows = settings.max_rows + settings.max_grid_points + _SPARE_MARKS
    if _count(text, b",") > rows * (MAX_COVARIATES + 2) or _count(text, b"[") > rows:
        message = f"holds more values than fit in the limit of rows, {settings.limit('max_rows')}"
        raise InvalidRequestError((name, message), code="limit_exceeded")


def _count(text: bytes, mark: bytes) -> int:
    """In pieces, so that other requests get the interpreter between them."""
    return sum(text.count(mark, at, at + PIECE_BYTES) for at in range(0, len(text), PIECE_BYTES))


def _defaults(node: simdjson.Object, settings: Settings) -> dict[str, Any]:
    try:
        defaults = _plain(json_body.members(node, _OTHER_FIELDS), settings)
        # Checked alone too, so that a fault is reported where the caller wrote it.
        parse_fields({"kind": "regression", **defaults})
    except InvalidRequestError as error:
        raise error.within("defaults") from None
    return defaults


def _items(
    items: simdjson.Array, open_part: _Open, defaults: dict[str, Any], settings: Settings
) -> Iterator[Work]:
    for index, item in enumerate(items):
        node = open_part(item, f"items[{index}]")
        try:
            yield _work(json_body.members(node, _JOB_FIELDS), defaults, settings)
        except InvalidRequestError as error:
            raise error.within(f"items[{index}]") from None


def _work(fields: dict[str, Any], defaults: dict[str, Any], settings: Settings) -> Work:
    data = {name: fields.pop(name, None) for name in DATA_FIELDS}
    others = parse_fields({**defaults, **_plain(fields, settings)})
    return others.with_data(read_sample(data, settings))


def _plain(fields: dict[str, Any], settings: Settings) -> dict[str, Any]:
    if isinstance(fields.get("at"), simdjson.Array):
        check_limit("at", len(fields["at"]), "points", settings, "max_grid_points")
    return {name: json_body.option_value(node, name) for name, node in fields.items()}
