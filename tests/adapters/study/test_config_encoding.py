import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters import Study

TOML = '[variables]\nkind = {{ choices = ["{}", "b"] }}\n[objectives]\nf = "min"\n'


@pytest.mark.parametrize(
    ("word", "page"), [("Größe", "cp1252"), ("żelazo", "cp1250"), ("сталь", "cp1251"), ("鉄表", "cp932")]
)
def test_a_code_page_is_refused_until_the_file_is_saved_as_utf8(tmp_path, word, page):
    path = tmp_path / "study.toml"
    path.write_bytes(TOML.format(word).encode(page))
    with pytest.raises(InputError, match=r"study\.toml: it is not Unicode: line 2 .* Save it as UTF-8"):
        Study.open(tmp_path)
    path.write_bytes(TOML.format(word).encode())
    assert Study.open(tmp_path).problem.variables["kind"].choices[0] == word
