"""Turns the bytes of a user's text file into text, however an editor or a spreadsheet saved it."""

import codecs
from collections.abc import Iterable

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Windows' code pages, the commonest first, then those of Excel's "CSV (Macintosh)" and "CSV (MS-DOS)".
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gbk", "cp949", "cp950"),
    *("mac-roman", "cp850", "cp437", "cp866"),
)
_SAMPLE_BYTES = 4096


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
    words = {word.casefold() for word in known if not word.isascii()}
    if not words:
        return None
    n_words = {}
    for page in _CODE_PAGES:
        text = data.decode(page, errors="replace").casefold()
        n_words[page] = sum(word in text for word in words)
    best = max(n_words, key=n_words.__getitem__)
    return best if n_words[best] else None
