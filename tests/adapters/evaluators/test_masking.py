"""Secrets stay out of all that a study records. Every one here is made up."""

import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters import Command
from asktell_imfwa.adapters.cli import main
from asktell_imfwa.adapters.evaluators.masking import Secrets, secrets_among
from asktell_imfwa.adapters.runner.api import run_study

from ..processes import history_in, history_of

KEY = "made-up-5f3a9c1e7b"
ANSWER = "echo f1={{x1}} f2={{x2}}"


def records_with_the_key(tmp_path):
    """The program's own logs are no record of ours."""
    files = [path for path in tmp_path.rglob("*") if path.is_file() and not path.name.startswith("std")]
    return [path.name for path in files if KEY.encode() in path.read_bytes()]


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        (
            "401 for https://host/run?x=1&api_key=abc123def&y=2",
            "401 for https://host/run?x=1&api_key=***&y=2",
        ),
        ("cannot reach db://ann:pw@host/a", "cannot reach db://ann:***@host/a"),
        ("{'Authorization': 'Bearer abc.123.def'}", "{'Authorization': 'Bearer ***'}"),
        (
            "['solve', '--access-token', 'abc123']: abc123 expired",
            "['solve', '--access-token', '***']: *** expired",
        ),
        ({"run": [{"password": "abc123"}], "f": 1.5}, {"run": [{"password": "***"}], "f": 1.5}),
        ("KeyError: 'x123456'; unexpected token: endblock; token = 1.25e-07; --token={{id}}", None),
    ],
)
def test_what_a_text_labels_as_secret_is_masked_and_nothing_else(text, masked):
    assert Secrets().mask(text) == (masked or text)


def test_a_commands_variable_is_secret_by_its_name_or_its_looks(tmp_path):
    secret = {"LICENSE_KEY": "letters", "DB_PASSWORD_2": "letters", "VENDOR": KEY, "DB": "db://a:letters@b"}
    public = {
        "OMP_NUM_THREADS": "4",
        "USE_AUTH": "false",
        "SORT_KEY": "{{kind}}",
        "LM_LICENSE_FILE": "27000@server",
        "CREDENTIALS": str(tmp_path),
        "MESH": "refinement_level_2024",
    }
    assert secrets_among(secret | public) == secret


def test_a_key_in_env_is_not_written_down_so_imfwa_run_asks_for_it(tmp_path, monkeypatch):
    line = 'test {{id}} != 0 -a "$LICENSE_KEY" || { echo bad $LICENSE_KEY; exit 1; }; ' + ANSWER
    history = history_of(Command(line, shell=True, env={"LICENSE_KEY": KEY, "N": 4}), tmp_path, budget=2)
    assert history.reasons[0].endswith("bad ***")
    assert not records_with_the_key(tmp_path)
    with pytest.raises(InputError, match="set the environment variable LICENSE_KEY"):
        run_study(tmp_path / "study", budget=3, progress=False)
    monkeypatch.setenv("LICENSE_KEY", "renewed")  # which is no change of the simulator
    run_study(tmp_path / "study", budget=3, progress=False)
    assert history_in(tmp_path).status.tolist() == ["failed", "told", "told"]


def test_a_command_with_a_key_among_its_arguments_is_not_written_down(tmp_path):
    command = Command(["sh", "-c", "echo $2 is wrong; exit 1", "{{x1}}{{x2}}", "--token", KEY])
    assert history_of(command, tmp_path, budget=1).reasons[0].endswith("*** is wrong")
    assert not records_with_the_key(tmp_path)


def test_a_functions_failures_and_extras_are_masked(tmp_path, monkeypatch):
    monkeypatch.setenv("SERVICE_TOKEN", KEY)
    answers = [{"f1": 1, "f2": 2, "client": OSError(KEY)}, {"f1": None, "f2": 2, "log": [f"used {KEY}"]}]

    async def simulate(x):
        if not answers:
            raise OSError(f"{KEY} has expired")
        return answers.pop(0)

    history = history_of(simulate, tmp_path, budget=3)
    assert history.extras[:2] == [{"client": "***"}, {"log": ["used ***"]}]
    assert history.reasons[2].startswith("OSError: *** has expired")
    assert not records_with_the_key(tmp_path)


def test_a_secret_of_any_name_can_be_declared_and_try_masks_it_too(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PIN", "4711")
    history = history_of(Command("echo pin $PIN; exit 1", shell=True, secrets="PIN"), tmp_path, budget=1)
    assert history.reasons[0].endswith("pin ***")
    assert main(["try", str(tmp_path / "study")]) == 4
    assert "pin ***" in capfd.readouterr().err
