"""The process that `isolation` starts.

It reads a line of JSON and then a file, and writes a line of JSON and then CSV.
"""

import json
import sys
from contextlib import suppress
from importlib import import_module

from service.files.errors import FileError, too_large
from service.files.formats.conversion import Conversion
from service.files.without_pandas import hide_pandas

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


def main() -> None:
    hide_pandas()
    converter = import_module(f"service.files.formats.{sys.argv[1]}")
    conversion = Conversion(**json.loads(sys.stdin.buffer.readline()))
    _limit_memory(conversion.most_bytes)
    reply: dict[str, object]
    csv = b""
    try:
        sheets, csv = converter.convert(sys.stdin.buffer.read(), conversion)
        reply = {"sheets": sheets}
    except MemoryError:
        reply = {"error": too_large(conversion.most_bytes).args}
    except FileError as error:
        reply = {"error": error.args}
    sys.stdout.buffer.writelines([json.dumps(reply).encode(), b"\n", csv.replace(b"\r", b"")])


if __name__ == "__main__":
    main()
