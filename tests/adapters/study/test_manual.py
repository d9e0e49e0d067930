from asktell_imfwa.adapters.study import Study
from asktell_imfwa.adapters.study.storage.journal import read_record

from ...repository import ROOT, code_blocks, run_python
from .helpers import records


def test_the_python_on_the_studies_page_runs(tmp_path):
    (code,) = code_blocks("docs/studies.md", "python")
    assert "'told': 1, 'failed': 1" in run_python("-c", code, cwd=tmp_path)


def test_its_study_toml_opens(tmp_path):
    (text,) = code_blocks("docs/studies.md", "toml")
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert Study.open(tmp_path).budget == 2000


def test_the_records_on_the_formats_page_are_sound():
    (lines,) = code_blocks("docs/formats.md", "json")
    assert [read_record(line.encode())["op"] for line in lines.splitlines()] == ["ask", "tell"]


def test_the_formats_page_names_every_key_and_kind_that_is_written(used, folder):
    page = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    words = {word for record in records(folder) for word in (*record, record["op"])}
    assert [word for word in words if f"`{word}`" not in page] == []
