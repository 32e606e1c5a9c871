"""Signing webhook calls, as Standard Webhooks, with the secrets of the key that asked for them."""

from datetime import UTC, datetime

from standardwebhooks import Webhook

from workers.settings import Settings
from workers.store.owners import owner_name


class Signer:
    def __init__(self, settings: Settings) -> None:
        self._shared = [secret.get_secret_value() for secret in settings.webhook_secret]
        self._own = {
            owner_name(key.encode()): secrets for key, secrets in settings.own_secrets().items()
        }

    def headers(self, owner: str, message_id: str, body: bytes) -> dict[str, str] | None:
        """One signature for each secret, so that receivers can change theirs at their own pace.

        None if the owner has no secret, as when its key has been removed.
        """
        secrets, now = self._own.get(owner, self._shared), datetime.now(UTC)
        if not secrets:
            return None
        return {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(Webhook(s).sign(message_id, now, body) for s in secrets),
        }
