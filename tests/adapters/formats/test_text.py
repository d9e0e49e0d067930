import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa.adapters.formats.text import decode, decode_unicode

TEXT = "länge = 1.5 µm\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_is_read_with_or_without_a_mark(encoding, mark):
    data = (mark + TEXT).encode(encoding)
    assert decode(data) == decode_unicode(data) == TEXT


@pytest.mark.parametrize("text", [TEXT, "T = 21.5 °C\n", "id,Größe\n0,–1\n"])
def test_anything_else_is_western_european(text):
    assert decode(text.encode("cp1252")) == text


@given(st.text(st.characters(categories=["L", "N", "P", "S"])))
def test_utf8_is_never_taken_for_anything_else(text):
    assert decode(text.encode()) == text


@given(st.sampled_from([b"", b"\xff\xfe"]), st.binary())
def test_any_bytes_give_text_that_can_be_saved_again(mark, data):
    text = decode(mark + data)
    assert text.encode().decode() == text
