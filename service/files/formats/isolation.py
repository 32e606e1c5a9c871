"""Converting a workbook, Parquet or JSON in a process of its own.

A small file of these kinds can demand gigabytes (one cell far from the others will do), and out of
memory their libraries abort rather than raise.
"""

from collections.abc import Sequence
from contextlib import closing
from threading import Timer

from service.child_process import ChildLostError, ChildProcess
from service.files.errors import FileError, too_large
from service.files.formats.child import FRUGAL, convert_frugally
from service.files.formats.conversion import Conversion, Converted
from service.files.options import FileLimits, FileOptions

# Several times what a workbook at the default size limit takes.
_MOST_SECONDS = 120


def convert_apart(
    converter: str, data: bytes, wanted: Sequence[str], options: FileOptions, limits: FileLimits
) -> Converted:
    """`converter` names a module of this package. No process is used twice."""
    mark = "," if options.decimal == "comma" else "."
    conversion = Conversion(list(wanted), options.sheet, mark, limits.unpacked_bytes, limits.rows)
    with closing(ChildProcess(FRUGAL)) as child:
        (deadline := Timer(_MOST_SECONDS, child.kill)).start()
        try:
            expected = FileError, MemoryError
            return child.call(convert_frugally, converter, data, conversion, expected=expected)
        except (MemoryError, ChildLostError):
            raise too_large(limits.unpacked_bytes) from None
        finally:
            deadline.cancel()
