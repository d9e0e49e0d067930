import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters import Command
from asktell_imfwa.adapters.runner.api import run_study

from ..processes import history_in, history_of


def command(value):
    return Command(["echo", f"f1={value} f2={{{{x1}}}} b={{{{x2}}}}"], patterns={"b": r"b=(\S+)"})


def test_imfwa_run_goes_on_with_the_scripts_latest_command_and_the_files_options(tmp_path, caplog):
    history_of(command(111), tmp_path, budget=1, retries=2)
    path = tmp_path / "study/study.toml"
    path.write_text(before := f"# my note\n{path.read_text()}")
    history_of(command(111), tmp_path, budget=1, workers=2)
    assert path.read_text() == before
    history_of(command(222), tmp_path, budget=2, changed="keep")
    run_study(tmp_path / "study", budget=3, progress=False)
    assert list(history_in(tmp_path).f[:, 0]) == [111, 222, 222]
    assert all(part in path.read_text() for part in ("# my note", "f1=111", "\nretries = 2"))
    assert "named another simulator" in caplog.text


def test_imfwa_run_refuses_a_study_whose_script_has_turned_to_a_function(tmp_path):
    history_of(command(111), tmp_path, budget=1)
    history_of(lambda x: x, tmp_path, budget=2, changed="keep")
    with pytest.raises(InputError, match="either a command or a function"):
        run_study(tmp_path / "study", budget=3, progress=False)
    history_of(command(333), tmp_path, budget=2, changed="keep")
    run_study(tmp_path / "study", budget=3, progress=False)
    assert history_in(tmp_path).f[2, 0] == 333


def test_a_table_that_cannot_be_rewritten_stays_with_a_warning(tmp_path, caplog):
    history_of(lambda x: x, tmp_path, budget=1)
    path = tmp_path / "study/study.toml"
    path.write_text(before := f'evaluate = {{ command = "old" }}\n{path.read_text()}')
    history_of(command(222), tmp_path, budget=2, changed="keep")
    assert path.read_text() == before
    assert "edit its [evaluate] table" in caplog.text
