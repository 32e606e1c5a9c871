"""A workbook's sheet as CSV, so that one reader serves both.

The conversion runs in a process of its own. A small workbook can demand gigabytes (one cell far
from the others will do), and out of memory the library aborts rather than raise.
"""

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Sequence

from service.files.errors import FileError
from service.files.options import FileOptions

_ZIP = b"PK\x03\x04"
# xls, and any workbook with a password.
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
# Several times what a workbook at the default size limit takes.
_MOST_SECONDS = 120


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def sheet_as_csv(
    data: bytes, wanted: Sequence[str], options: FileOptions, most_bytes: int
) -> tuple[list[str], bytes]:
    """The sheets that would do, and the first of them as CSV, row for row."""
    too_large = FileError(
        "workbook_too_large",
        f"The workbook unpacks past the limit of {most_bytes:,} bytes. Save the sheet as CSV, or "
        "delete unused sheets and stray cells.",
    )
    if _unpacked_size(data) > most_bytes:
        raise too_large
    request = {
        "wanted": wanted,
        "sheet": options.sheet,
        "decimal_mark": "," if options.decimal == "comma" else ".",
        "most_bytes": most_bytes,
    }
    try:
        # -P keeps the working folder, which may hold anything, off the import path.
        child = subprocess.run(
            [sys.executable, "-P", "-m", "service.files.workbook_child"],
            input=json.dumps(request).encode() + b"\n" + data,
            capture_output=True,
            timeout=_MOST_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise too_large from None
    if child.returncode < 0:
        raise too_large
    if child.returncode:
        raise RuntimeError(f"The workbook reader failed: {child.stderr.decode(errors='replace')}")
    line, _, csv = child.stdout.partition(b"\n")
    reply = json.loads(line)
    if reply.get("too_large"):
        raise too_large
    if "error" in reply:
        raise FileError(*reply["error"])
    return reply["sheets"], csv


def _unpacked_size(data: bytes) -> int:
    """What the archive declares. One that lies meets the child's own limits."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return len(data)
