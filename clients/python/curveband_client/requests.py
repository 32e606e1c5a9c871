"""The requests that submit work, built from a caller's arguments."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import httpx

from curveband_client.fields import FormFields
from curveband_client.values import plain_fields

# A path, the file's bytes, or a file opened in binary mode.
File = str | os.PathLike[str] | bytes | IO[bytes]


@dataclass(frozen=True)
class Request:
    """Its body is held whole, so that it can be sent again."""

    method: str
    path: str
    query: Mapping[str, Any] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    body: bytes = b""


def for_job(fields: Mapping[str, Any]) -> Request:
    return _json("/v1/jobs", _kind(fields) | plain_fields(fields))


def for_batch(items: Iterable[Mapping[str, Any]], shared: Mapping[str, Any]) -> Request:
    defaults = plain_fields(shared)
    label = defaults.pop("label", None)
    requests = [
        ({} if "kind" in defaults else _kind(item)) | plain_fields(item, f"items[{index}].")
        for index, item in enumerate(items)
    ]
    return _json("/v1/batches", {"label": label, "defaults": defaults, "items": requests})


def for_upload(
    path: str, file: File, columns: Mapping[str, Any], fields: Mapping[str, Any]
) -> Request:
    options = plain_fields(fields)
    form = {name: options.pop(name, None) for name in FormFields.__annotations__}
    form |= plain_fields(columns) | {"options": json.dumps(options)}
    if isinstance(file, str | os.PathLike):
        file = Path(file).read_bytes()
    content = file if isinstance(file, bytes) else file.read()
    given = {name: value for name, value in form.items() if value is not None}
    encoded = httpx.Request("POST", path, data=given, files={"file": ("upload", content)})
    headers = {"Content-Type": encoded.headers["content-type"]}
    return Request("POST", path, headers=headers, body=encoded.read())


def _kind(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {"kind": "density" if fields.get("y") is None else "regression"}


def _json(path: str, document: Mapping[str, Any]) -> Request:
    body = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    return Request("POST", path, headers={"Content-Type": "application/json"}, body=body)
