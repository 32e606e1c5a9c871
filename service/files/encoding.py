"""Any text file as UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass

import charset_normalizer

from service.files.errors import FileError, quoted
from service.files.header import folded

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows, old Macs and DOS save, commonest first.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1254", "cp1253"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "cp866", "iso8859_2"),
    *("koi8_r", "euc_jp", "latin_1"),
)
# Python also has codecs that are not character sets; punycode takes quadratic time.
_NOT_CHARACTER_SETS = {"punycode", "idna", "unicode-escape", "raw-unicode-escape", "undefined"}
_SAMPLE_BYTES = 1 << 16
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# A stray control character in a remark is no reason to refuse; binary files have a tenth.
_MOST_CONTROL_SHARE = 0.01


@dataclass(frozen=True)
class Text:
    utf8: bytes
    guessed_encoding: str | None = None


def decode(data: bytes, encoding: str | None, names: Sequence[str]) -> Text:
    """`names` are columns known to be in the file: they can tell one code page from another."""
    encoding = encoding or _marked_encoding(data)
    if encoding is not None:
        text = Text(_convert(data, encoding))
    elif _decodes(data, "utf-8"):
        text = Text(data)
    else:
        _refuse_binary(data)
        text = _from_code_page(data, names)
    _refuse_binary(text.utf8)
    # DOS programs end a file with Ctrl-Z.
    plain = text.utf8.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in plain:
        plain = plain.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(plain, text.guessed_encoding)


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


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _refuse_binary(data: bytes) -> None:
    sample = data[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > _MOST_CONTROL_SHARE * len(sample):
        raise FileError(
            "unreadable_file",
            "The file is neither text nor a workbook. Save it as CSV, TSV or xlsx, uncompressed.",
        )


def _from_code_page(data: bytes, names: Sequence[str]) -> Text:
    sample = data[:_SAMPLE_BYTES]
    if telling := [folded(name) for name in names if not name.isascii()]:
        for page in ("utf-8", *_CODE_PAGES):
            head = folded(sample.decode(page, "replace"))
            if all(name in head for name in telling):
                text = data.decode(page, "replace")
                return Text(text.encode(), page if "\N{REPLACEMENT CHARACTER}" in text else None)
    page = "utf-8" if data.startswith(codecs.BOM_UTF8) else _likeliest_page(sample)
    return Text(data.decode(page, "replace").encode(), guessed_encoding=page)


def _likeliest_page(sample: bytes) -> str:
    # Accents stand alone among ASCII letters, and are too few for detection to beat the commonest
    # page. Other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) > 2 * len(runs):
        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        best = charset_normalizer.from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
        if best is not None:
            return best.encoding
    return _CODE_PAGES[0]
