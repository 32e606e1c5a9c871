"""What the process that `isolation` starts does."""

from contextlib import suppress
from importlib import import_module

from service.files.formats.conversion import Conversion, Converted
from service.files.without_pandas import hide_pandas

# Thread pools and Arrow's own allocator reserve address space, which is what is limited.
FRUGAL = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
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
    hide_pandas()
    convert = import_module(f"service.files.formats.{converter}").convert
    _limit_memory(conversion.most_bytes)
    converted: Converted = convert(data, conversion)
    return converted
