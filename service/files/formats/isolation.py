"""Converting a workbook, Parquet or JSON in a process of its own.

A small file of these kinds can demand gigabytes (one cell far from the others will do), and out of
memory their libraries abort rather than raise.
"""

import sys
from collections.abc import Sequence
from types import ModuleType

import anyio
from anyio import to_process

from service.files.errors import too_large
from service.files.formats.child import convert_frugally
from service.files.formats.conversion import Conversion, Converted
from service.files.options import FileLimits, FileOptions

# Several times what a workbook at the default size limit takes.
_MOST_SECONDS = 120


def convert_apart(
    converter: str, data: bytes, wanted: Sequence[str], options: FileOptions, limits: FileLimits
) -> Converted:
    """`converter` names a module of this package.

    The pool ends with its event loop, so no process is used twice. As with multiprocessing, a
    script that calls this needs `if __name__ == "__main__"`.
    """
    mark = "," if options.decimal == "comma" else "."
    conversion = Conversion(list(wanted), options.sheet, mark, limits.unpacked_bytes, limits.rows)

    # AnyIO needs this module to start a process, but deletes it from those that it has started
    # (the API's readers) if the parent's has no file.
    sys.modules.setdefault("__main__", ModuleType("__main__"))

    async def in_child() -> Converted:
        with anyio.fail_after(_MOST_SECONDS):
            return await to_process.run_sync(
                convert_frugally, converter, data, conversion, cancellable=True
            )

    try:
        return anyio.run(in_child)
    except (TimeoutError, MemoryError, anyio.BrokenWorkerProcess):
        raise too_large(limits.unpacked_bytes) from None
