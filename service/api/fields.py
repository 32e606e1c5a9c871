"""A request's fields other than its data: the band's options, the label and the webhook."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from engine.options import BandOptions
from engine.sample import Sample
from service.api.problems import from_pydantic
from workers.store.work import Work

MAX_LABEL_LENGTH = 1_000
MAX_URL_LENGTH = 2_000


class Envelope(BaseModel):
    """The fields that say nothing about the band."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    label: str | None = Field(
        default=None, max_length=MAX_LABEL_LENGTH, description="Your own text, echoed back."
    )
    webhook_url: str | None = Field(
        default=None,
        max_length=MAX_URL_LENGTH,
        description="Called when the work ends. The operator must have allowed its host.",
    )


@dataclass(frozen=True)
class RequestFields:
    options: BandOptions
    label: str | None
    webhook_url: str | None

    def with_data(self, sample: Sample) -> Work:
        return Work(sample, self.options, self.label, self.webhook_url)


def parse_fields(fields: Mapping[str, Any]) -> RequestFields:
    """Validate the fields that the caller gave. Raises InvalidRequestError, naming the field."""
    options = {name: value for name, value in fields.items() if name not in Envelope.model_fields}
    envelope = parse_envelope(fields)
    try:
        return RequestFields(
            BandOptions.model_validate(options), envelope.label, envelope.webhook_url
        )
    except ValidationError as error:
        raise from_pydantic(error.errors()) from None


def parse_envelope(fields: Mapping[str, Any]) -> Envelope:
    try:
        return Envelope.model_validate({name: fields.get(name) for name in Envelope.model_fields})
    except ValidationError as error:
        raise from_pydantic(error.errors()) from None
