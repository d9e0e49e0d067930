"""study.toml, and what edits to it do."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa import Choice, ExtendedSettings, InputError, PaperSettings, Problem, Real
from asktell_imfwa.adapters.study import Study

from .helpers import PROBLEM, changed_problem, contents, edit_toml, evaluate, files, session_of
from .storage.test_journal import REUSING_FIXTURES

TOML = """\
budget = 20   # a first look

[variables]
"länge" = [0.0, 1.0]
core = { choices = ["air", "ferrite"] }

[objectives]
loss = "min"

[evaluate]
function = "model.py:simulate"
"""


def open_with(folder, data):
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return Study.open(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_is_read_as_editors_save_it(folder, encoding, line_end):
    study = open_with(folder, TOML.replace("\n", line_end).encode(encoding))
    assert (study.budget, list(study.problem.variables)) == (20, ["länge", "core"])
    assert study.config.evaluate == {"function": "model.py:simulate"}


def test_opening_runs_no_code_and_writes_nothing(folder):
    folder.mkdir()
    (folder / "model.py").write_text("raise SystemExit('was run')")
    study = open_with(folder, TOML)
    assert (len(study.result()), study.done) == (0, False)
    assert sorted(path.name for path in folder.iterdir()) == ["model.py", "study.toml"]


def test_without_a_seed_the_first_writer_draws_one_for_good(folder):
    first, second = open_with(folder, TOML), Study.open(folder)
    second.ask(2)
    assert first.ask(2).ids.tolist() == [2, 3]
    (folder / "checkpoint.bin").unlink()
    assert Study.open(folder).to_bytes() == first.to_bytes() == second.to_bytes()


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("budget", "budgte", r"unknown key 'budgte' \(did you mean 'budget'\?\)"),
        ("[variables]", "[variable]", r"did you mean 'variables'"),
        ("20", "-1", "budget must be a whole number"),
        ("20", '"20"', "budget must be a whole number"),
        ("20", "1979-05-27", "budget must be a whole number"),
        ("20", "20\nvariant = 'papr'", "did you mean 'paper'"),
        ("20", "20\nwindow = 0", "window"),
        ("[0.0, 1.0]", "[1.0, 0.0]", "länge: low must not be above high"),
        ('"min"', "min", r"no valid TOML: .*line 8.*: loss = min"),
        ("= 20", "=\N{NO-BREAK SPACE}20", "line 1.*NO-BREAK SPACE"),
        ('"min"', "“min”", "line 8.*LEFT DOUBLE QUOTATION MARK"),
        ("model.py", r"C:\Users\model.py", "single quotes"),
        ("20", "[" * 5000, "nested too deeply"),
        pytest.param("20", "20" + " " * (32 << 20), "at most 33,554,432 bytes", id="too large"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_the_file(folder, old, new, complaint):
    with pytest.raises(InputError, match=rf"study\.toml: .*{complaint}"):
        open_with(folder, TOML.replace(old, new, 1))


@REUSING_FIXTURES
@given(
    at=st.integers(0, len(TOML)),
    removed=st.integers(0, 12),
    inserted=st.binary(max_size=8) | st.text('[]{}=".,\n019e-inf', max_size=6).map(str.encode),
)
def test_any_bytes_give_a_study_or_our_error(folder, at, removed, inserted):
    try:
        study = open_with(folder, TOML.encode()[:at] + inserted + TOML.encode()[at + removed :])
    except InputError as error:
        assert "study.toml" in str(error)
    else:
        assert study.spent == 0


def test_what_is_written_reads_back_the_same(folder):
    problem = Problem(
        variables={'a "b".c': Real(-1e300, 1e-300), "µ": Choice(["x\ny", "\\", "'", 1, 2.5, False])},
        objectives={"[f]": "max"},
        constraints={"[f]": "≥ 1, <= 2"},
    )
    variant, table = PaperSettings(n_sparks=3), {"command": ["a b", "{{x}}"], "patterns": {"[f]": r"f=(\S+)"}}
    Study.create(folder, problem, variant=variant, evaluate=table)
    study = Study.open(folder)
    assert (study.problem, study.settings, study.config.evaluate) == (problem, variant, table)


def test_the_problem_is_free_until_the_first_write(study, folder):
    edit_toml(folder, "[0.0, 1.0]", "[0.0, 2.0]")
    assert Study.open(folder).problem.variables["length"].high == 2


@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        ("[0.0, 1.0]", "[0.0, 2.0]", r"variable 'length' was .*high=1\.0.* and is now .*high=2\.0"),
        ("length", "width", "variable 'length' is gone; the variable 'width' is new"),
        ('"air", "ferrite"', '"ferrite", "air"', "variable 'core' was"),
        ('loss = "min"', 'loss = "max"', "objective 'loss' was 'min' and is now 'max'"),
        (
            'loss = "min"\ngain = "max"',
            'gain = "max"\nloss = "min"',
            "objectives were in the order loss, gain",
        ),
        ("<= 85", "<= 90", "constraint 'heat' was '<= 85' and is now '<= 90'"),
    ],
)
def test_a_changed_problem_is_refused_by_name(used, folder, old, new, difference):
    edit_toml(folder, old, new)
    with pytest.raises(InputError, match=f"{difference}.*imfwa init NEW --from"):
        Study.open(folder)


def test_a_run_with_another_problem_is_refused_even_if_the_file_is_lost(used, folder):
    reordered = PROBLEM.to_dict() | {"variables": dict(reversed(PROBLEM.variables.items()))}
    with (
        pytest.raises(InputError, match="variables were in the order"),
        session_of(folder, problem=Problem.from_dict(reordered)),
    ):
        pass
    before = contents(used)
    (folder / "study.toml").unlink()
    with (
        pytest.raises(InputError, match="'c' is gone"),
        session_of(folder, problem=changed_problem(variables={"c": None})),
    ):
        pass
    assert "study.toml" not in files(folder)
    with session_of(folder, budget=500):
        assert contents(Study.open(folder)) == before


def test_the_same_limits_in_other_words_are_no_change(used, folder):
    edit_toml(folder, "<= 85", "≤8.5e1")
    assert contents(Study.open(folder)) == contents(used)


def budget_of_run(folder, budget=None):
    with session_of(folder, budget=budget) as session:
        return session.budget


def test_the_latest_word_on_the_budget_wins(study, folder):
    assert budget_of_run(folder, 600) == Study.open(folder).budget == budget_of_run(folder) == 600
    edit_toml(folder, "budget = 400", "budget = 450")
    assert Study.open(folder).budget == budget_of_run(folder) == 450
    study.budget = 30
    assert Study.open(folder).budget == budget_of_run(folder) == 30
    edit_toml(folder, "budget = 450", "budget = 460")
    assert budget_of_run(folder, 700) == Study.open(folder).budget == 700
    edit_toml(folder, "budget = 460", "")
    assert Study.open(folder).budget is None


def test_a_short_trial_run_does_not_cut_down_the_next(study, folder):
    assert budget_of_run(folder, 5) == Study.open(folder).budget == 5
    assert budget_of_run(folder) == 400


def test_other_settings_start_the_search_anew_and_keep_everything(used, folder, caplog):
    before = contents(used)
    edit_toml(folder, "seed = 1", "seed = 1\ntolerance = 0.2\narchive_size = 7")
    edited = Study.open(folder)
    assert (edited.settings.tolerance, edited.archive_size, contents(edited)) == (0.2, 7, before)
    evaluate(edited, 8)
    assert (
        f"archive_size from 200 to 7 and tolerance from {ExtendedSettings().tolerance} to 0.2" in caplog.text
    )
    with session_of(folder, variant=ExtendedSettings(tolerance=0.1), seed=2):
        pass
    evaluate(edited, 8)
    (folder / "checkpoint.bin").unlink()
    assert (used.settings.tolerance, used.archive_size, used.seed) == (0.1, 7, 2)
    assert Study.open(folder).to_bytes() == used.to_bytes() == edited.to_bytes()


def test_a_mistake_in_the_file_does_not_stop_those_who_have_it_open(used, folder):
    edit_toml(folder, "[variables]", "[variables")
    with pytest.raises(KeyboardInterrupt), used.transaction():
        raise KeyboardInterrupt  # so that it has to load the study anew
    assert len(used.ask(1)) == 1


def test_effort_and_noisy_hold_until_a_later_word_changes_them(folder, caplog):
    def after_a_run(**settings):
        with session_of(folder, **settings):
            in_force = Study.open(folder).settings
        return in_force.effort, in_force.noisy

    evaluate(Study.create(folder, PROBLEM, effort="quick", noisy=True), 4)
    assert after_a_run() == after_a_run(variant=ExtendedSettings(tolerance=0.1)) == ("quick", True)
    assert after_a_run(variant=ExtendedSettings(effort="thorough")) == ("thorough", True)
    assert "changed tolerance from 0.1 to 0.005 and effort from 'quick' to 'thorough'" in caplog.text
    with pytest.raises(InputError, match="takes each value as exact"):
        after_a_run(variant="paper")
    assert after_a_run(effort="quick", noisy=False) == after_a_run() == ("quick", False)
    edit_toml(folder, 'effort = "quick"', "")
    assert after_a_run() == ("thorough", False)
    edit_toml(folder, "noisy = true", 'noisy = "yes"')
    with pytest.raises(InputError, match=r"study\.toml: noisy: "):
        Study.open(folder)


def test_queued_repeats_follow_the_setting_noisy_in_the_journal_too(study, folder, caplog):
    design = [0.5, 1e-7, 3, 1]
    study.add([design] * 2, [[1, 2, 3], [2, 2, 3]])
    for noisy, asked, queued in [(True, 1, 2), (True, 1, 4), (False, 0, 0), (True, 2, 1)]:
        with session_of(folder, noisy=noisy, archive_size=10 + queued):
            study.enqueue([design] * 3)
        assert study.ask(asked).x.tolist() == [design] * asked
        (folder / "checkpoint.bin").unlink()
        assert len(study.queued) == queued
        assert Study.open(folder).to_bytes() == study.to_bytes()
    assert caplog.text.count("set noisy=True") == 1
