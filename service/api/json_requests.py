"""The bodies of POST /v1/jobs and POST /v1/batches, turned into work."""

from collections.abc import Iterator
from typing import Any

import simdjson

from engine.options import BandOptions
from service.api import json_body
from service.api.fields import Envelope, parse_envelope, parse_fields
from service.api.json_arrays import DATA_FIELDS, MAX_COVARIATES, read_sample
from service.api.limits import MAX_EXPANSION, check_limit, too_large_once_read
from service.api.problems import InvalidRequestError
from workers.settings import Settings
from workers.work import Work

_OTHER_FIELDS = frozenset({*BandOptions.model_fields, *Envelope.model_fields})
_JOB_FIELDS = _OTHER_FIELDS | set(DATA_FIELDS)
_BATCH_FIELDS = frozenset({"defaults", "items", *Envelope.model_fields})
# Ample for the commas in a request's options, label and URL.
_SPARE_COMMAS = 10_000


def read_job(body: bytes, settings: Settings) -> Work:
    # The parser's memory grows with the number of values, which commas give away for nothing.
    most = (settings.max_rows + settings.max_grid_points) * (MAX_COVARIATES + 2) + _SPARE_COMMAS
    if body.count(b",") > most:
        message = f"holds more values than fit in the limit of rows, {settings.limit('max_rows')}"
        raise InvalidRequestError(("x", message), code="limit_exceeded")
    return _work(json_body.expect_object(json_body.parse(body), "body"), {}, settings)


def read_batch(body: bytes, settings: Settings) -> tuple[Iterator[Work], Envelope]:
    """The items, read as they are asked for, and the batch's own label and webhook."""
    if body.count(b",") * 8 > MAX_EXPANSION * settings.max_body_bytes:
        raise too_large_once_read(settings)
    root = json_body.expect_object(json_body.parse(body), "body")
    fields = json_body.members(root, _BATCH_FIELDS)
    items, defaults = fields.pop("items", None), _defaults(fields.pop("defaults", None), settings)
    if not isinstance(items, simdjson.Array):
        raise InvalidRequestError(("items", "must be an array of band requests"))
    check_limit("items", len(items), "items", settings, "max_batch_items")
    # One call for the batch is what a caller means, not one for each of 10,000 jobs.
    own = {"webhook_url": defaults.pop("webhook_url", None), **_plain(fields, settings)}
    return _items(items, defaults, settings), parse_envelope(own)


def _defaults(node: Any, settings: Settings) -> dict[str, Any]:
    if node is None:
        return {}
    node = json_body.expect_object(node, "defaults")
    try:
        defaults = _plain(json_body.members(node, _OTHER_FIELDS), settings)
        # Checked alone too, so that a fault is reported where the caller wrote it.
        parse_fields({"kind": "regression", **defaults})
    except InvalidRequestError as error:
        raise error.within("defaults") from None
    return defaults


def _items(items: simdjson.Array, defaults: dict[str, Any], settings: Settings) -> Iterator[Work]:
    for index, item in enumerate(items):
        node = json_body.expect_object(item, f"items[{index}]")
        try:
            yield _work(node, defaults, settings)
        except InvalidRequestError as error:
            raise error.within(f"items[{index}]") from None


def _work(node: simdjson.Object, defaults: dict[str, Any], settings: Settings) -> Work:
    fields = json_body.members(node, _JOB_FIELDS)
    data = {name: fields.pop(name, None) for name in DATA_FIELDS}
    others = parse_fields({**defaults, **_plain(fields, settings)})
    return others.with_data(read_sample(data, settings))


def _plain(fields: dict[str, Any], settings: Settings) -> dict[str, Any]:
    if isinstance(fields.get("at"), simdjson.Array):
        check_limit("at", len(fields["at"]), "points", settings, "max_grid_points")
    return {name: json_body.option_value(node, name) for name, node in fields.items()}
