"""The name under which an API key's jobs are stored."""

import hashlib
from functools import cache

# Owner names are stored, so a weak key must be slow to guess from one. Paid once, at start-up.
_STRETCH_ROUNDS = 100_000


@cache
def owner_name(key: bytes) -> str:
    return hashlib.pbkdf2_hmac("sha256", key, b"curveband owner", _STRETCH_ROUNDS, 16).hex()
