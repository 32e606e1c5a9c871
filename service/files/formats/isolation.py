"""Converting a workbook, Parquet or JSON to CSV in a process of its own.

A small file of these kinds can demand gigabytes (one cell far from the others will do), and out of
memory their libraries abort rather than raise.
"""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict

from service.files.errors import FileError, too_large
from service.files.formats.conversion import Conversion
from service.files.options import FileLimits, FileOptions

# Several times what a workbook at the default size limit takes.
_MOST_SECONDS = 120
# Thread pools and Arrow's own allocator reserve address space, which is what the child limits.
_FRUGAL = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}


def convert_apart(
    converter: str, data: bytes, wanted: Sequence[str], options: FileOptions, limits: FileLimits
) -> tuple[list[str], bytes]:
    """The sheets that would do, and the CSV. `converter` names a module of this package."""
    mark = "," if options.decimal == "comma" else "."
    conversion = Conversion(list(wanted), options.sheet, mark, limits.unpacked_bytes, limits.rows)
    try:
        # -P keeps the working folder, which may hold anything, off the import path.
        child = subprocess.run(
            [sys.executable, "-P", "-m", "service.files.formats.child", converter],
            input=json.dumps(asdict(conversion)).encode() + b"\n" + data,
            env=os.environ | _FRUGAL,
            capture_output=True,
            timeout=_MOST_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise too_large(limits.unpacked_bytes) from None
    if child.returncode < 0:
        raise too_large(limits.unpacked_bytes)
    if child.returncode:
        raise RuntimeError(
            f"The {converter} reader failed: {child.stderr.decode(errors='replace')}"
        )
    line, _, csv = child.stdout.partition(b"\n")
    reply = json.loads(line)
    if "error" in reply:
        raise FileError(*reply["error"])
    return reply["sheets"], csv
