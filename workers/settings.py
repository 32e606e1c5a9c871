"""Every setting of the service, read from CURVEBAND_* environment variables."""

import base64
import re
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

ENV_PREFIX = "CURVEBAND_"
# The least that the Standard Webhooks specification allows.
_MIN_SECRET_BYTES = 24
# A century: longer spans overflow the dates in a job.
Seconds = Annotated[float, Field(gt=0, le=3.2e9)]


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


T = TypeVar("T")
CommaSeparated = Annotated[list[T], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    """docs/configuration.md explains each one."""

    model_config = SettingsConfigDict(
        env_prefix=ENV_PREFIX, env_ignore_empty=True, hide_input_in_errors=True, frozen=True
    )

    redis_url: str = Field(default="", repr=False)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: CommaSeparated[SecretStr] = []
    allow_unauthenticated: bool = False
    cors_origins: CommaSeparated[str] = []
    root_path: str = ""

    max_body_bytes: PositiveInt = 128 * 2**20
    max_rows: PositiveInt = 2_000_000
    max_batch_items: PositiveInt = 10_000
    max_grid_points: PositiveInt = 10_000
    max_resamples: PositiveInt = 100_000
    max_work_seconds: Seconds = 600
    max_job_seconds: Seconds = 600
    max_job_memory_bytes: PositiveInt = 4 * 2**30
    max_queued_jobs: PositiveInt = 100_000
    max_stored_bytes: PositiveInt = 4 * 2**30
    result_ttl_seconds: Seconds = 7 * 24 * 3600

    lease_seconds: Seconds = Field(default=10, ge=1)
    max_attempts: PositiveInt = 5
    min_replicas: NonNegativeInt = 0
    start_method: Literal["fork", "spawn"] | None = None

    webhook_allowed_hosts: CommaSeparated[str] = []
    webhook_secret: CommaSeparated[SecretStr] = []
    webhook_key_secrets: CommaSeparated[SecretStr] = []

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.lower()

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        origins = [origin.lower().rstrip("/") for origin in origins]
        if not all(re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[\w.:\[\]-]+", o) for o in origins):
            raise ValueError("must list origins such as https://app.example.com, or be *")
        return [re.sub(r"^(http://.+):80$|^(https://.+):443$", r"\1\2", o) for o in origins]

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, path: str) -> str:
        path = f"/{path.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/(?!\.+(/|$))[\w.~@+-]+)*", path, re.ASCII):
            raise ValueError("must be a path such as /bands")
        return path

    @field_validator("webhook_secret", "webhook_key_secrets")
    @classmethod
    def _are_signing_secrets(cls, entries: list[SecretStr]) -> list[SecretStr]:
        for entry in entries:
            secret = entry.get_secret_value().rpartition(":")[2]
            try:
                key = base64.b64decode(secret.removeprefix("whsec_") + "==")
            except ValueError:
                key = b""
            if len(key) < _MIN_SECRET_BYTES:
                raise ValueError(
                    f"a secret must be whsec_ and at least {_MIN_SECRET_BYTES} bytes in base64, "
                    "such as whsec_$(openssl rand -base64 32)"
                )
        return entries

    @model_validator(mode="after")
    def _webhooks_are_signed(self) -> Self:
        if not self.own_secrets().keys() <= {key.get_secret_value() for key in self.api_keys}:
            raise ValueError(
                f"{ENV_PREFIX}WEBHOOK_KEY_SECRETS: each entry must be KEY:SECRET, "
                f"with a key from {ENV_PREFIX}API_KEYS"
            )
        if self.webhook_allowed_hosts and self.keys_without_own_secret and not self.webhook_secret:
            raise ValueError(
                f"{ENV_PREFIX}WEBHOOK_ALLOWED_HOSTS needs {ENV_PREFIX}WEBHOOK_SECRET to sign with, "
                f"or a secret for every key in {ENV_PREFIX}WEBHOOK_KEY_SECRETS"
            )
        return self

    @property
    def key_count(self) -> int:
        """Without keys, all callers count as one."""
        return len(set(self.api_keys)) or 1

    @property
    def keys_without_own_secret(self) -> int:
        return self.key_count - len(self.own_secrets())

    def own_secrets(self) -> dict[str, list[str]]:
        """The webhook secrets of each API key that has its own."""
        secrets: dict[str, list[str]] = {}
        for entry in self.webhook_key_secrets:
            key, _, secret = entry.get_secret_value().rpartition(":")
            secrets.setdefault(key, []).append(secret)
        return secrets

    def limit(self, name: str) -> str:
        """A limit and its variable, for a message: '10,000 (CURVEBAND_MAX_BATCH_ITEMS)'."""
        return f"{getattr(self, name):,.15g} ({ENV_PREFIX}{name.upper()})"
