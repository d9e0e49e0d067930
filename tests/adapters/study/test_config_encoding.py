import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters import Study

TOML = '[variables]\nkind = {{ choices = ["{}", "b"] }}\n[objectives]\nf = "min"\n'


def choice_in(folder, text, encoding):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return Study.open(folder).problem.variables["kind"].choices[0]


@pytest.mark.parametrize(
    ("word", "page"), [("сталь", "cp1251"), ("χάλυβας", "cp1253"), ("钢材", "gbk"), ("鉄表", "cp932")]
)
def test_another_script_in_a_code_page_is_refused_until_it_is_saved_as_utf8(tmp_path, word, page):
    with pytest.raises(InputError, match=r"line 2 is read as .* Save the file as UTF-8"):
        choice_in(tmp_path, TOML.format(word), page)
    assert choice_in(tmp_path, TOML.format(word), "utf-8") == word


def test_western_text_is_read_with_a_note(tmp_path, caplog):
    assert choice_in(tmp_path, TOML.format("Größe"), "cp1252") == "Größe"
    assert "guessed to be cp1252" in caplog.text


def test_a_comment_may_be_in_any_code_page(tmp_path, caplog):
    assert choice_in(tmp_path, "# сталь\n" + TOML.format("a"), "cp1251") == "a"
    assert not caplog.text


def test_a_study_that_began_with_misread_names_still_opens(tmp_path, caplog):
    choice_in(tmp_path, TOML.format("ñòàëü"), "utf-8")
    Study.open(tmp_path).ask(1)
    assert choice_in(tmp_path, TOML.format("сталь"), "cp1251") == "ñòàëü"
    assert "guessed to be cp1252" in caplog.text


def test_a_stray_byte_in_a_comment_spoils_no_name(tmp_path, caplog):
    (tmp_path / "study.toml").write_bytes(b"# 20 \xb0C\n" + TOML.format("сталь").encode())
    assert Study.open(tmp_path).problem.variables["kind"].choices[0] == "сталь"
    assert not caplog.text
