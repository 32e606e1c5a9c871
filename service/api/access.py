"""Who is calling, and whether they may."""

import hashlib
import re

from starlette.datastructures import Headers

from service.api.problems import ProblemError
from service.loopback import is_loopback
from workers.settings import ENV_PREFIX, Settings
from workers.store.owners import owner_name

# The one owner of everything in a service without keys.
_EVERYONE = "open"
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[^:]+))(?::\d+)?")


class Access:
    def __init__(self, settings: Settings) -> None:
        keys = [key.get_secret_value().encode() for key in settings.api_keys]
        # Looked up by digest, so the time that a lookup takes says nothing about a key.
        self._owners = {hashlib.sha256(key).digest(): owner_name(key) for key in keys}
        self._local_only = not keys and not settings.allow_unauthenticated
        self._listed_origins = set(settings.cors_origins)

    def check_origin(self, headers: Headers) -> None:
        """Without keys, keep out web pages on other sites, also those that rebind their DNS."""
        if not self._local_only:
            return
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        parts = _HOST.fullmatch(host)
        if parts is None or not is_loopback(parts["v6"] or parts["name"]):
            raise _foreign("Host", f"set {ENV_PREFIX}ALLOW_UNAUTHENTICATED=true")
        welcome = {f"http://{host}", f"https://{host}", *self._listed_origins}
        if origin is not None and welcome.isdisjoint((origin.lower(), "*")):
            raise _foreign("Origin", f"list the origin in {ENV_PREFIX}CORS_ORIGINS")

    def owner(self, headers: Headers) -> str:
        if not self._owners:
            return _EVERYONE
        scheme, _, key = headers.get("authorization", "").partition(" ")
        owner = self._owners.get(hashlib.sha256(key.strip().encode("latin-1")).digest())
        if scheme.lower() != "bearer" or owner is None:
            raise ProblemError(
                401,
                "unauthorized",
                "Send a valid API key, in the header Authorization: Bearer KEY.",
                headers={"WWW-Authenticate": "Bearer"},
            )
        return owner


def _foreign(header: str, remedy: str) -> ProblemError:
    return ProblemError(
        403,
        f"foreign_{header.lower()}",
        f"Without API keys this service refuses a foreign {header} header. Call it at localhost, "
        f"or set {ENV_PREFIX}API_KEYS, or {remedy}.",
    )
