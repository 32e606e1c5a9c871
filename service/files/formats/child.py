"""What the process that `isolation` starts does."""

import os
import traceback
from contextlib import suppress
from importlib import import_module

from service.files.errors import FileError
from service.files.formats.conversion import Conversion, Converted
from service.files.without_pandas import hide_pandas

# Thread pools and Arrow's own allocator reserve address space, which is what is limited.
_FRUGAL = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
# The interpreter's and the libraries' own needs, and theirs for each byte that is unpacked.
_BASE_MEMORY = 512 << 20
_MEMORY_PER_BYTE = 4


def _limit_memory(most_bytes: int) -> None:
    # Windows has no such module, and macOS may refuse the limit.
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        limit = _BASE_MEMORY + _MEMORY_PER_BYTE * most_bytes
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def convert_frugally(converter: str, data: bytes, conversion: Conversion) -> Converted:
    os.environ.update(_FRUGAL)
    hide_pandas()
    convert = import_module(f"service.files.formats.{converter}").convert
    _limit_memory(conversion.most_bytes)
    try:
        converted: Converted = convert(data, conversion)
    except (FileError, MemoryError):
        raise
    except BaseException:
        # The pool would hand back the exception without its traceback, and a panic not at all.
        raise RuntimeError(f"The {converter} reader failed: {traceback.format_exc()}") from None
    return converted
