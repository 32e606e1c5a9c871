"""Any text file as UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Sequence

from service.files.errors import FileError, quoted
from service.files.formats.code_pages import guess_code_page

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python also has codecs that are not character sets; punycode takes quadratic time.
_NOT_CHARACTER_SETS = {"punycode", "idna", "unicode-escape", "raw-unicode-escape", "undefined"}
_SAMPLE_BYTES = 1 << 16
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# A stray control character in a remark is no reason to refuse; binary files have a tenth.
_MOST_CONTROL_SHARE = 0.01


def decode(data: bytes, encoding: str | None, names: Sequence[str]) -> tuple[bytes, str | None]:
    """The text, and the encoding if that is in doubt. `names` are known to be in the file."""
    doubt = None
    if encoding := encoding or _marked_encoding(data):
        data = _convert(data, encoding)
    elif not _is_utf8(data):
        _refuse_binary(data)
        page, certain = guess_code_page(data, names)
        data, doubt = data.decode(page, "replace").encode(), None if certain else page
    _refuse_binary(data)
    # DOS programs end a file with Ctrl-Z.
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, doubt


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every digit.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _convert(data: bytes, encoding: str) -> bytes:
    try:
        if codecs.lookup(encoding).name in _NOT_CHARACTER_SETS:
            raise LookupError(encoding)
        return data.decode(encoding).encode()
    except UnicodeError as error:
        place = f" at byte {error.start:,}" if isinstance(error, UnicodeDecodeError) else ""
        raise FileError(
            "wrong_encoding",
            f"The file is not valid {quoted(encoding)}{place}. Set encoding to the character set "
            "that it was saved in, or save it as UTF-8.",
        ) from None
    except (LookupError, ValueError):
        raise FileError(
            "wrong_encoding",
            f"The encoding {quoted(encoding)} is not known. Use a name such as utf-8 or cp1252.",
        ) from None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _refuse_binary(data: bytes) -> None:
    sample = data[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > _MOST_CONTROL_SHARE * len(sample):
        raise FileError(
            "unreadable_file",
            "The file is neither text, a workbook nor Parquet, nor one of them in a gzip or zip. "
            "Unpack it, or save it as CSV or xlsx.",
        )
