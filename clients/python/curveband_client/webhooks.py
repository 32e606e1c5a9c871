"""Checking that a webhook call comes from the service."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from standardwebhooks import Webhook, WebhookVerificationError

from curveband_client.errors import WebhookError


@dataclass(frozen=True)
class Event:
    """A job or batch has ended. A call can arrive twice, with the same `id`."""

    id: str
    # job.succeeded, job.failed, job.cancelled or batch.finished.
    type: str
    timestamp: datetime
    # The job without its result, or the batch without its job_ids.
    data: dict[str, Any]


def verify_webhook(body: bytes | str, headers: Mapping[str, str], secret: str) -> Event:
    """The event in a call, from its body exactly as received. Raises WebhookError."""
    names = {name.lower(): value for name, value in headers.items()}
    try:
        event = Webhook(secret).verify(body, names)
    except WebhookVerificationError as error:
        raise WebhookError(str(error)) from None
    timestamp = datetime.fromisoformat(event["timestamp"])
    return Event(names["webhook-id"], event["type"], timestamp, event["data"])
