"""Compressed files. Each is measured before any of it is kept, so refusing one costs no memory."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO

import pyarrow as pa

from service.files.errors import FileError, listed, too_large

ZIP = b"PK\x03\x04"
_CODECS = {"gzip": rb"\x1f\x8b\x08", "bz2": rb"BZh[1-9]1AY&SY", "zstd": rb"\x28\xb5\x2f\xfd"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
# zipfile keeps an object for each member, and a workbook has a few for each sheet.
_MOST_MEMBERS = 20_000
_MEMBER_MARK = b"PK\x01\x02"
# zipfile unpacks the other methods without a bound.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_PIECE_BYTES = 1 << 20
# What Arrow and zipfile raise for a broken, encrypted or oddly compressed file.
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def unpack(data: bytes, most_bytes: int) -> bytes:
    """What a compressed file holds. Any other file, a workbook too, comes back as it is."""
    try:
        if codec := next((name for name, mark in _CODECS.items() if re.match(mark, data)), None):
            return _read(lambda: pa.input_stream(pa.py_buffer(data), codec), most_bytes)
        return _unzip(data, most_bytes) if data.startswith(ZIP) else data
    except _DAMAGE:
        raise FileError(
            "unreadable_file", "The file is damaged, cut short, or has a password. Save it again."
        ) from None


def _unzip(data: bytes, most_bytes: int) -> bytes:
    if data.count(_MEMBER_MARK) > _MOST_MEMBERS:
        raise too_large(most_bytes)
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [member for member in archive.infolist() if _is_content(member.filename)]
    if sum(member.file_size for member in members) > most_bytes:
        raise too_large(most_bytes)
    names = [member.filename for member in members]
    if _WORKBOOK_PARTS.intersection(names):
        return data
    if len(members) != 1:
        raise FileError(
            "unreadable_file",
            f"The zip archive holds {len(names):,} files, not one: {listed(names) or 'nothing'}. "
            "Unpack it, and send the file with the data.",
        )
    if members[0].compress_type not in _BOUNDED_METHODS:
        raise FileError(
            "unreadable_file", "The zip archive is not packed by Deflate. Unpack it, or use gzip."
        )
    return _read(lambda: archive.open(members[0]), most_bytes)


def _is_content(name: str) -> bool:
    """Neither a folder, nor one of the hidden files that macOS adds."""
    return not name.endswith("/") and not PurePosixPath(name).name.startswith(".")


def _read(open_stream: Callable[[], IO[bytes]], most_bytes: int) -> bytes:
    size = 0
    with open_stream() as stream:
        while piece := stream.read(_PIECE_BYTES):
            if (size := size + len(piece)) > most_bytes:
                raise too_large(most_bytes)
    with open_stream() as stream:
        return stream.read(size)
