"""Turns the bytes of a user's text file into text, however an editor or a spreadsheet saved it."""

import codecs
import re
from collections.abc import Iterable

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Windows' code pages, the commonest first, then those of the old Macintosh, of DOS and of Unix.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gbk", "cp949", "cp950"),
    *("mac-roman", "cp850", "cp437", "cp866", "cp852", "mac-cyrillic"),
    *("iso8859-2", "iso8859-15", "koi8-r", "euc-jp"),
)
_SAMPLE_BYTES = 4096
_SHOWN_CHARACTERS = 20


def decode_text(data: bytes, known: Iterable[str] = ()) -> str:
    """The text in `data`, without its byte-order mark. It never fails: a bad byte becomes U+FFFD.

    Args:
        data: UTF-8, UTF-16 or UTF-32, or failing those a legacy code page. Line ends stay as they are.
        known: Words that the text may hold. A code page leaves no mark, so we take the one that spells
            most of them, and Western European where they do not tell.
    """
    encoding = unicode_encoding(data) or code_page(data, known) or _CODE_PAGES[0]
    return data.decode(encoding, errors="replace").lstrip("\ufeff")


def unicode_encoding(data: bytes) -> str | None:
    """The form of Unicode that `data` is in, or None for a legacy code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of its digits and Latin letters.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    # A code page's letters are seldom sound UTF-8, so a few stray bytes among many sound letters are damage.
    text = data.decode("utf-8", errors="ignore")
    stray = len(data) - len(text.encode())
    sound = len(text) - len(text.encode("ascii", errors="ignore"))
    return "utf-8" if 2 * stray <= sound else None


def code_page(data: bytes, known: Iterable[str]) -> str | None:
    """The code page in which `data` spells most of the `known` words, or None if none spells any."""
    return next(iter(_likeliest_pages(data, known)), None)


def encoding_doubt(data: bytes, known: Iterable[str] = ()) -> str | None:
    """What to tell the user if `decode_text` has to guess at letters of `data`; None if it is sure."""
    if encoding := unicode_encoding(data):
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            word = _word_around(decode_text(data), "\ufffd")
            return f"it has bytes that are not {encoding.upper()}, so {word}"
        return None
    pages = _likeliest_pages(data, known)
    if len({data.decode(page, errors="replace") for page in pages}) == 1:
        return None
    page = (pages or _CODE_PAGES)[0]
    word = _word_around(data.decode(page, errors="replace"), r"[^\x00-\x7f]")
    return f"it is not UTF-8, so its encoding is guessed to be {page}, and {word}"


def _likeliest_pages(data: bytes, known: Iterable[str]) -> list[str]:
    words = {word.casefold() for word in known if not word.isascii()}
    if not words:
        return []
    n_words = {}
    for page in _CODE_PAGES:
        text = data.decode(page, errors="replace").casefold()
        n_words[page] = sum(word in text for word in words)
    most = max(n_words.values())
    return [page for page in _CODE_PAGES if most and n_words[page] == most]


def _word_around(text: str, pattern: str) -> str:
    """Shows the first doubtful word as it is read, so that the user can judge the guess."""
    found = re.search(pattern, text)
    start = found.start() if found else 0
    before = re.split(r"\W", text[max(start - _SHOWN_CHARACTERS, 0) : start])[-1]
    rest = re.split(r"[^\w\x80-\U0010ffff]", text[start : start + _SHOWN_CHARACTERS])[0]
    line = max(text.count("\n", 0, start), text.count("\r", 0, start)) + 1
    return f"line {line} is read as having {before + rest!r}"
