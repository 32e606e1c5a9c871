"""Which legacy encoding a file is in: the one under which its words look most like words.

A table has too few accented letters for a detector's statistics, so the Latin pages are judged by
spelling. The detector chooses among the other scripts, whose every letter is telling.
"""

import codecs
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from service.files.names import folded

# What Windows, old Macs and DOS save, commonest first. UTF-8 may have a stray byte of another.
_LATIN = (
    *("cp1252", "utf-8", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850", "iso8859_2"),
    *("cp852", "iso8859_15", "latin_1"),
)
_OTHER_SCRIPTS = (
    *("cp1251", "cp932", "cp949", "gb18030", "cp950", "cp1253", "cp1255", "cp1256", "cp874"),
    *("cp866", "koi8_r", "euc_jp"),
)
# The letters that each language adds to a-z, some with the only places where they can stand.
_ALPHABETS = {
    "German": r"[äöü]|\Bß",
    "French": r"[âéêëîïôûüœ]|è\B|[àù]\b|ç(?=[aou])",
    "Spanish": r"[áéíóúü]|ñ(?=[aeiouáéíóú])",
    "Portuguese": r"[áàâéêíóôú]|ã(?=[eos]|\b)|õ(?=e)|ç(?=[aouãõáú])",
    "Italian": r"[àèéìòù]\b",
    "Catalan": r"[àéíïóúü]|\B[èò]|ç(?=[aou]|\b)",
    "Danish and Norwegian": "[æøåé]",
    "Swedish and Finnish": "[åäöé]",
    "Icelandic": r"[áéíóúæö]|\B[ðý]|\bþ",
    "Polish": "[ąćęłńóśźż]",
    "Czech": "[áčďéěíňóřšťúůýž]",
    "Slovak": "[áäčďéíľňóôšťúýž]",
    "Hungarian": "[áéíóöőúüű]",
    "Croatian and Slovene": "[čćđšž]",
    "Romanian": "[ăâîşţ]",
    "Turkish": "[çğ\N{LATIN SMALL LETTER DOTLESS I}İöşüâ]",
    "Lithuanian": "[ąčęėįšųūž]",
    "Latvian": "[āčēģīķļņšūž]",
    "Estonian": "[äöõüšž]",
}
# In other scripts: a letter that touches a Latin one or stands alone, half-width kana, Cyrillic
# without a vowel, and a final Hebrew or Greek letter that is not final.
_MISSPELLED = re.compile(
    r"(?<=[A-Za-z])[^\x00-\xff]|[^\x00-\xff](?=[A-Za-z])|^[^\x00-\xff]$|[\uff61-\uff9f]"
    r"|^[бвгджзклмнпрстфхцчшщ]{3,}$|[ךםןףץς]\w",
)
# Signs that a table may hold anywhere, and those that stand only beside a word.
_WITHIN_WORDS = set("°µ\u2019\u2013\u00a0")
_BESIDE_WORDS = set("€£¥²³½±\u00d7§‰©®«»“”„\u2018—…·ºª")
_NOT_BEFORE_LETTERS = set("©®§")
_PIECE_BYTES = 1 << 16
_MOST_PIECES = 32
_MOST_WORDS = 100
# Bytes below "0" are never part of a character, in any of these encodings, nor are : ; < = > ?
_WORD_BREAK = re.compile(rb"[\x00-\x2f:-?]+")
_LONGEST_WORD = 60


def guess_code_page(data: bytes, names: Sequence[str]) -> tuple[str, bool]:
    """The likeliest encoding, and whether the columns' `names` leave no doubt of it."""
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8", False
    head, words = data[:_PIECE_BYTES], _foreign_words(data)
    telling = [folded(name) for name in names if not name.isascii()]
    pages = [*_LATIN, *_OTHER_SCRIPTS]
    named = [p for p in pages if all(name in folded(head.decode(p, "replace")) for name in telling)]
    readings = {page: words.decode(page, "replace") for page in named or pages}
    faults = {page: _faults(text, page in _LATIN) for page, text in readings.items()}
    best = [page for page in readings if faults[page] == min(faults.values())]
    if telling and named and len({readings[page] for page in best}) == 1:
        return best[0], faults[best[0]] == 0
    return _detected(words, best), False


def _foreign_words(data: bytes) -> bytes:
    """The different words that are not ASCII, from anywhere in the file."""
    words: dict[bytes, None] = {}
    start = pieces = 0
    while start < len(data) and pieces < _MOST_PIECES:
        piece = data[start : start + _PIECE_BYTES]
        piece = piece[: piece.rfind(b"\n") + 1 or None]
        if not piece.isascii():
            words |= {w[:_LONGEST_WORD]: None for w in _WORD_BREAK.split(piece) if not w.isascii()}
            pieces += 1
        start += len(piece)
    return b" ".join(list(words)[:_MOST_WORDS])


def _faults(text: str, latin: bool) -> int:
    """How many things in these words no one would write."""
    words = text.split(" ")
    faults = sum(map(_misplaced, words))
    if latin:
        # Names from several countries are common, so a mixed word counts beyond a mixed file.
        return faults + _foreign_letters(text) + sum(map(_foreign_letters, words))
    return faults + sum(len(_MISSPELLED.findall(word)) for word in words)


def _misplaced(word: str) -> int:
    """Capitals after small letters, and signs and accents where they do not belong."""
    faults = sum(a.islower() and b.isupper() and a != "µ" and not (a + b).isascii()
                 for a, b in pairwise(word))  # fmt: skip
    faults += bool(word) and unicodedata.category(word[0]) == "Mn"
    for before, sign, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if not (sign.isascii() or _is_letter(sign) or sign in _WITHIN_WORDS):
            leads = after.isalpha() and (before.isalpha() or sign in _NOT_BEFORE_LETTERS)
            faults += 2 * (sign not in _BESIDE_WORDS or leads)
    return faults


def _is_letter(character: str) -> bool:
    return unicodedata.category(character)[0] in "LM" and character not in "µºª"


def _foreign_letters(text: str) -> int:
    """Letters beyond the alphabet that fits best, and accents in a run as no Latin word has."""
    rests = (set(re.sub(letters, "", text, flags=re.IGNORECASE)) for letters in _ALPHABETS.values())
    foreign = min(sum(not c.isascii() and _is_letter(c) for c in rest) for rest in rests)
    return foreign + len(re.findall(r"[^\x00-\x7f]{4}", text))


def _detected(words: bytes, pages: list[str]) -> str:
    if len(pages) == 1 or pages[0] in _LATIN:
        return pages[0]
    import charset_normalizer

    match = charset_normalizer.from_bytes(words, cp_isolation=pages).best()
    return match.encoding if match else pages[0]
