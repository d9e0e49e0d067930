"""The code that we show to users runs as it stands."""

import pytest

from .repository import ROOT, code_blocks, run_python


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_shows_something(example, tmp_path):
    assert run_python(example, cwd=tmp_path).strip()


def test_the_readme_shows_the_study_that_the_tests_run_on_ngspice():
    assert code_blocks("README.md", "toml") == [(ROOT / "examples/ngspice/study.toml").read_text("utf-8")]


EXAMPLES = {
    f"{page}-{number}": code
    for page in ["README.md", "docs/integrations.md"]
    for number, code in enumerate(code_blocks(page, "python"), 1)
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_of_a_page_runs_alone(name, tmp_path):
    script = tmp_path / "page.py"
    script.write_text(EXAMPLES[name], encoding="utf-8")
    assert run_python(script, cwd=tmp_path).strip()
