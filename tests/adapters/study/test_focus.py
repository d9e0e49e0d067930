import json

from asktell_imfwa import IMFWA, Problem, Real
from asktell_imfwa.adapters import Study, optimize
from asktell_imfwa.adapters.cli import main
from asktell_imfwa.adapters.study import salvage

from .helpers import PROBLEM, evaluate, simulate, start_python

QUICK = {"seed": 1, "effort": "quick"}


async def at_once(design):
    return simulate(design)


def test_a_run_in_progress_follows_the_command_line(tmp_path, capfd):
    def steer(progress):
        if progress.told == 5:
            assert main(["focus", str(tmp_path), "turns == 4", "loss <= 0.2"]) == 0

    optimize(at_once, PROBLEM, budget=20, study=tmp_path, callback=steer, progress=False, **QUICK)
    assert {design["turns"] for design in Study(tmp_path).history().params[5:]} == {4}
    assert main(["status", str(tmp_path)]) == 0
    assert "Focus: turns == 4; loss <= 0.2\n" in capfd.readouterr().out
    assert main(["focus", str(tmp_path), "turns == 40"]) == 2
    assert main(["focus", str(tmp_path), "--json"]) == 0
    assert json.loads(capfd.readouterr().out) == {"focus": [], "before": ["turns == 4", "loss <= 0.2"]}


def test_a_study_that_has_converged_goes_on_with_a_new_focus(tmp_path):
    async def bowl(x):
        return [((x - 0.3) ** 2).sum()]

    def run():
        problem = Problem.box([0, 0], [1, 1], n_objectives=1)
        optimize(bowl, problem, budget=2000, patience=30, study=tmp_path, progress=False, **QUICK)
        return Study(tmp_path).spent

    before = run()
    Study(tmp_path).focus("x1 >= 0.8")
    assert before + 30 <= run() < 2000


def test_it_survives_salvage(tmp_path):
    study = Study.create(tmp_path, PROBLEM, **QUICK)
    evaluate(study, 8)
    study.focus("turns == 4")
    journal = tmp_path / "journal.jsonl"
    journal.write_text(journal.read_text().replace('"op":"tell"', '"op":"t ll"', 1))
    salvage(tmp_path)
    assert {design["turns"] for design in Study(tmp_path).ask(5).params} == {4}


def test_it_follows_the_constants_and_is_lifted_if_they_leave_it_no_design(tmp_path, caplog):
    problem = Problem(variables={"a": Real(0, 1)}, objectives={"f": "min"}, constants={"least": 0.25})
    Study.create(tmp_path, problem).focus("a >= least")
    path = tmp_path / "study.toml"
    path.write_text(path.read_text().replace("0.25", "0.875"))
    assert Study(tmp_path).ask(5).x.min() >= 0.875
    path.write_text(path.read_text().replace("0.875", "2"))
    assert len(Study(tmp_path).ask(5)) == 5
    assert Study(tmp_path).focused_on == []
    assert "lifted the focus" in caplog.text


def steer(optimizer):
    evaluate(optimizer, 12)
    optimizer.focus("turns == 4", "loss * gain <= 0.3")
    listed = [{"length": i / 20, "c": 1e-8, "turns": 3 + i % 2, "core": "air"} for i in range(20)]
    batch = optimizer.ask(2, among=listed)
    optimizer.tell(batch, list(map(simulate, batch.params)))
    optimizer.ask(1)


def test_after_a_kill_the_models_ask_the_same_sparks(tmp_path):
    options = {"seed": 1, "baseline": [0.25, 1e-8, 2, 0]}
    Study.create(tmp_path, PROBLEM, **options)
    code = f"from {__name__} import steer; steer(Study(sys.argv[1])); print(flush=True); time.sleep(600)"
    with start_python(code, tmp_path) as process:
        steer(optimizer := IMFWA(PROBLEM, **options))
        assert process.stdout.readline()
        process.kill()
    (tmp_path / "checkpoint.bin").unlink()
    assert Study(tmp_path).ask(2).x.tolist() == optimizer.ask(2).x.tolist()
