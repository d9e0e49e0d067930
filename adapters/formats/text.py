"""Turns bytes into text."""

import codecs
import json

from asktell_imfwa.errors import InputError


def likely_encoding(data: bytes) -> str:
    """A form of Unicode if the bytes are valid as such, and otherwise Western European.

    Statistical detectors are no use on a few names among numbers: they even misjudge valid UTF-8.
    """
    from ftfy import guess_bytes

    form = unicode_form(data)
    return guess_bytes(data)[1] if form == "utf-8" else form


def decode(data: bytes) -> str:
    """The text of a sheet, without byte-order marks, which files that were joined have inside too."""
    return data.decode(likely_encoding(data), errors="replace").replace("\ufeff", "")


def unicode_form(data: bytes) -> str:
    """UTF-8, 16 or 32, by a name under which a byte-order mark is neither added nor removed."""
    form = json.detect_encoding(data).removesuffix("-sig")
    if form in ("utf-16", "utf-32"):
        return form + ("-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be")
    return form


def decode_unicode(data: bytes) -> str:
    """The text of a file whose every letter must be right, so that its encoding is not guessed."""
    try:
        return data.decode(unicode_form(data)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
        raise InputError(
            f"it is not Unicode: line {line} has the byte 0x{data[error.start]:02X}. Save it as UTF-8"
        ) from None
