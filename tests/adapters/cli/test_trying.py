"""`imfwa try` and `imfwa show`."""

import re
from pathlib import Path

import pytest

STUDY = """
budget = 3
seed = 1
effort = "quick"

[variables]
span = [1.0, 3.0]
c = { low = 1e-9, high = 1e-5, log = true }
turns = { low = 1, high = 9, integer = true }
core = { choices = ["air", "сталь"] }

[objectives]
lift = "max"
mass = "min"

[constraints]
mass = "<= 4"

[evaluate]
command = ["sh"]
stdin = "deck.txt"
env = { GPU = "{{worker}}" }
keep = "failures"

[evaluate.read]
lift = { file = "polar.txt", column = "CL", where = "alpha == 5" }
"""
DECK = """echo ran >> ../../runs.txt # {{c}} {{core}}
printf 'alpha CL\\n0 0.1\\n5 {{ span / 4 }}\\n' > polar.txt
echo mass = {{turns}} kg
test {{id}} != 1 || { seq 15; printf 'no \\007licence'; exit 3; }
"""


@pytest.fixture
def wing(imfwa):
    Path("wing").mkdir()
    Path("wing/study.toml").write_text(STUDY, encoding="utf-8")
    Path("wing/deck.txt").write_text(DECK, encoding="utf-8")
    return Path("wing")


def edit(study, old, new):
    path = study / "study.toml"
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_try_shows_each_stage_for_the_centre_and_records_nothing(imfwa, wing):
    out = imfwa("try", wing).out
    assert '  span = 2.0\n  c = 1e-07\n  turns = 5\n  core = "air"\n' in out
    assert "   3  echo mass = 5 kg\n" in out
    assert re.search(r"  GPU=0\n  \S*sh < deck.txt\nExit code 0 after \d", out)
    assert "\n  It wrote polar.txt, stdout.txt\n" in out
    assert "  lift = 0.5   from polar.txt, column 2\n    | 5 0.5\n" in out
    assert "  mass = 5.0 (not <= 4)   from stdout.txt\n    | mass = 5 kg\n" in out
    assert (wing / "evaluations/try/polar.txt").is_file()
    assert not (wing / "journal.jsonl").exists()


def test_try_takes_some_values_and_the_centre_for_the_rest(imfwa, wing):
    found = imfwa("try", wing, "SPAN=1.5", "core=сталь", "--json").json
    assert found["design"] == {"span": 1.5, "c": 1e-7, "turns": 5, "core": "сталь"}
    assert (found["outputs"], found["exit_code"], found["failure"]) == ({"lift": 0.375, "mass": 5}, 0, None)


def test_try_keeps_to_the_rules_and_shows_computed_values(imfwa, wing):
    edit(wing, "seed = 1", 'seed = 1\nrules = ["span > 2.5"]')
    edit(wing, "[objectives]", '[computed]\nhalf = "span / 2"\nratio = "lift / half"\n[objectives]')
    (wing / "deck.txt").write_text(DECK.replace("span / 4", "half"), encoding="utf-8")
    found = imfwa("try", wing, "--json").json
    assert found["design"]["span"] > 2.5
    assert found["outputs"]["ratio"] == 1
    assert "the design breaks the rule" in imfwa("try", wing, "span=2", code=2).err
    given = imfwa("try", wing, "span=3")
    assert "never sees it" not in given.err
    assert "  ratio = 1.0   computed\n" in given.out


def test_the_centre_is_on_a_step_and_holds_only_inactive_variables(imfwa, wing):
    edit(wing, "[1.0, 3.0]", """{ low = 1.0, high = 3.0, step = 0.4, when = 'core != "air"' }""")
    assert imfwa("try", wing, "--json").json["design"]["span"] == 1
    assert imfwa("try", wing, "turns=2", "--json").json["design"]["span"] == 1
    assert imfwa("try", wing, "core=сталь", "--json").json["design"]["span"] == 1.8


def test_reread_follows_an_edit_without_running_the_program(imfwa, wing):
    edit(wing, 'column = "CL"', 'column = "CLL"')
    failed = imfwa("try", wing, "span=3", code=4)
    assert "did you mean 'CL'" in failed.out
    assert "mass = 5.0" in failed.out
    edit(wing, "CLL", "CL")
    advice = re.search(r"imfwa (try wing --reread)", failed.err)[1]
    reread = imfwa(*advice.split(), "--json")
    assert reread.json["outputs"] == {"lift": 0.75, "mass": 5}
    assert "has changed" not in reread.err
    (wing / "deck.txt").write_text(DECK + "echo", encoding="utf-8")
    assert "the template deck.txt has changed" in imfwa(*advice.split()).err
    assert (wing / "runs.txt").read_text() == "ran\n"


def test_reread_does_not_pass_a_failed_run_for_a_good_one(imfwa, wing):
    (wing / "deck.txt").write_text(DECK + "exit 7", encoding="utf-8")
    for options in [], ["--reread"]:
        assert "exit code 7" in imfwa("try", wing, *options, code=4).err


def test_try_keeps_to_the_time_out(imfwa, wing):
    (wing / "deck.txt").write_text(DECK + "sleep 1000", encoding="utf-8")
    edit(wing, "[evaluate]", "[evaluate]\ntimeout = 0.5")
    assert "timed out after 0.5 s" in imfwa("try", wing, code=4).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("try wing spam=2", "did you mean 'span'"),
        ("try wing span=9", "span"),
        ("try wing turns=2.5", "turns"),
        ("try wing core=wood", "wood"),
        ("try wing span=1 span=2", "one value"),
        ("try wing 7", "write --id"),
        ("try wing --id 7", "imfwa export"),
        ("try wing --reread", "leave out --reread"),
        ("try wing span=2 --reread", "give no other"),
        ("show wing 7", "imfwa export"),
    ],
)
def test_a_mistake_runs_nothing(imfwa, wing, arguments, message):
    assert message in imfwa(*arguments.split(), code=2).err
    assert not (wing / "runs.txt").exists()


def test_show_gives_all_of_an_evaluation_and_try_runs_it_again(imfwa, wing):
    imfwa("run", wing, "--workers", 1)
    failed = imfwa("show", wing, 1).out
    assert failed.startswith("Evaluation 1: failed\nBegan ")
    assert "exit code 3" in failed
    assert "\n  15\n  no \\x07licence\n" in failed
    assert failed.endswith(f"Folder: {(wing / 'evaluations/1').absolute()}\n")

    told = imfwa("show", wing, 2, "--json").json
    assert told["outputs"] == pytest.approx(
        {"lift": told["design"]["span"] / 4, "mass": told["design"]["turns"]}
    )
    assert (told["status"], told["folder"]) == ("told", None)
    advice = re.search(r"imfwa (try .*)", imfwa("show", wing, 2).out)[1]
    again = imfwa(*advice.split(), "--json").json
    assert (again["design"], again["outputs"]) == (told["design"], told["outputs"])
    assert imfwa("status", wing, "--json").json["spent"] == 3


def test_the_starter_can_be_tried_and_its_comments_lead_to_a_program(imfwa):
    imfwa("init", "new")
    assert imfwa("try", "new", "--json").json["outputs"] == {"loss": 0.3125, "gain": 0.4375}

    path = Path("new/study.toml")
    text = re.sub(r"(?m)^# (?=command|templates|stdin|\[evaluate|gain)", "", path.read_text())
    path.write_text(text.replace("function =", "# function =").replace('"solver"', '"cat"'))
    assert "deck.txt" in imfwa("try", "new", code=2).err
    Path("new/deck.txt").write_text(
        "echo loss = {{length}}; printf 'Sweep\\ngain\\n{{width / 2}}\\n' > results.txt"
    )
    path.write_text(path.read_text().replace('"cat"', '"sh"'))
    assert imfwa("try", "new", "--json").json["outputs"] == {"loss": 0.5, "gain": 0.25}


@pytest.mark.parametrize(
    ("body", "vectorized", "message"),
    [
        ("1 / 0", "false", "ZeroDivisionError"),
        ("{'los': 1, 'gain': 2}", "false", "did you mean 'loss'"),
        ("{'loss': d['width'] * float('nan'), 'gain': d['width']}", "true", "loss is nan"),
    ],
)
def test_try_says_what_is_wrong_with_a_function(imfwa, body, vectorized, message):
    imfwa("init", "new")
    edit(Path("new"), "workers = 2", f"vectorized = {vectorized}")
    Path("new/model.py").write_text(f"def simulate(d):\n    return {body}\n")
    assert message in imfwa("try", "new", "--json", code=4).json["failure"]


def test_try_lists_what_was_written_in_every_folder(imfwa, wing):
    (wing / "case").mkdir()
    for name in ("kept", "log"):
        (wing / "case" / name).write_text("old")
    edit(wing, "[evaluate]", '[evaluate]\ninputs = ["case"]')
    writing = "mkdir -p case/post/0; echo 1 > case/post/0/force.dat; echo more >> case/log"
    (wing / "deck.txt").write_text(DECK + writing, encoding="utf-8")
    out = imfwa("try", wing).out
    assert "  In case, it wrote log\n" in out
    assert "  In case/post/0, it wrote force.dat\n" in out


def test_try_leaves_a_folder_of_the_users_alone(imfwa, wing):
    (wing / "evaluations/try").mkdir(parents=True)
    (wing / "evaluations/try/mine").touch()
    assert "was not made by this study" in imfwa("try", wing, code=4).err
    assert (wing / "evaluations/try/mine").exists()


@pytest.mark.parametrize("rule", ["span > turns / 2 + 0.1", "span + turns / 10 == 3"])
def test_given_values_stay_while_the_others_move_to_meet_the_rules(imfwa, wing, rule):
    edit(wing, "seed = 1", f'seed = 1\nrules = ["{rule}"]')
    design = imfwa("try", wing, "core=сталь", "c=2e-7", "turns=4", "--json").json["design"]
    assert (design["core"], design["c"], design["turns"]) == ("сталь", 2e-7, 4)
    assert design["span"] > 2.1


def test_try_says_that_a_run_would_refuse_a_forgotten_variable(imfwa, wing):
    (wing / "deck.txt").write_text(DECK.replace("{{c}}", ""), encoding="utf-8")
    assert "would be refused, because no template, argument or env holds {{c}}" in imfwa("try", wing).err
