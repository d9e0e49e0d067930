import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa.adapters.text import decode_text, encoding_doubt

TEXT = "länge = 1.5 µm\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_mark_names_the_encoding_and_is_dropped(encoding):
    assert decode_text(("\ufeff" + TEXT).encode(encoding)) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "cp1252"])
def test_text_without_a_mark(encoding):
    assert decode_text(TEXT.encode(encoding)) == TEXT


@pytest.mark.parametrize(
    ("word", "page"), [("Długość", "cp1250"), ("Потери", "cp1251"), ("損失", "cp932"), ("Länge", "mac-roman")]
)
def test_known_words_choose_the_code_page(word, page):
    assert decode_text(f"id;{word}".encode(page), known=["id", word.lower()]) == f"id;{word}"


def test_a_stray_byte_does_not_spoil_the_rest_of_utf8():
    assert decode_text(TEXT.encode() + b"\xff") == TEXT + "\ufffd"


def test_zeros_after_a_power_cut_are_not_taken_for_utf16():
    assert decode_text(b"loss = 1\n" + bytes(100)).startswith("loss = 1")


@given(st.binary())
def test_any_bytes_give_text_that_can_be_saved_again(data):
    text = decode_text(data, known=["länge"])
    assert text.encode().decode() == text


@pytest.mark.parametrize(
    ("data", "known", "doubt"),
    [
        ("a\nb = сталь".encode("cp1251"), [], "guessed to be cp1252, and line 2 is read as having 'ñòàëü'"),
        ("Länge;Łódź".encode("cp1250"), ["Länge"], "guessed to be cp1252"),
        ("äöü n".encode() + b"\xff", [], "not UTF-8, so line 1 is read as having 'n\ufffd'"),
    ],
)
def test_a_guess_is_owned_up_to(data, known, doubt):
    assert doubt in encoding_doubt(data, known)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251", "koi8-r"])
def test_there_is_no_doubt_where_a_mark_or_the_known_words_decide(encoding):
    data = "сталь;медь".encode(encoding)
    assert (decode_text(data, ["сталь"]), encoding_doubt(data, ["сталь"])) == ("сталь;медь", None)
