"""`Idempotency-Key: "abc"`, quoted as the IETF draft has it, is the same key as `abc`."""

import re

from service.api.problems import InvalidRequestError
from workers.store.jobs import Store

MAX_KEY_LENGTH = 255
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')


def bare_key(sent: str) -> str:
    quoted = _QUOTED.fullmatch(sent)
    key = re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else sent
    if len(key) > MAX_KEY_LENGTH:
        raise InvalidRequestError(("Idempotency-Key", f"is over {MAX_KEY_LENGTH} characters"))
    return key


async def stored_key(sent: str, store: Store) -> str:
    """The bare key, unless work is kept under the quoted one: format 1 stored keys as sent."""
    bare = bare_key(sent)
    quoted = '"' + re.sub(r'["\\]', r"\\\g<0>", bare) + '"'
    if await store.knows_key(quoted) and (sent == quoted or not await store.knows_key(bare)):
        return quoted
    return bare
