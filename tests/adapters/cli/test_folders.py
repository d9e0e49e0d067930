import resource
from functools import partial
from pathlib import Path

from asktell_imfwa.adapters import Study

from .shell import start


def test_init_keeps_a_model_that_is_there(imfwa):
    Path("model.py").write_text("mine")
    imfwa("init", ".")
    assert Path("model.py").read_text() == "mine"
    assert len(imfwa("ask", ".").rows) == 1


def test_a_new_study_carries_over_what_its_bounds_exclude_as_infeasible(imfwa):
    imfwa("init", "old")
    imfwa("add", "old", "-", stdin="length,width,loss,gain\n0.1,0.5,1,2\n0.9,0.5,3,4")
    config = Path("old/study.toml")
    config.write_text(config.read_text().replace("length = [0.0, 1.0]", "length = [-1.0, 0.5]"))
    assert "--from" in imfwa("ask", "old", code=2).err

    carried = imfwa("init", "new", "--from", "old", "--json").json
    assert carried == {"study": "new", "carried": 2, "left_out": {}}
    assert Study.open("new").history().feasible.tolist() == [True, False]
    assert Path("new/model.py").read_text() == Path("old/model.py").read_text()


def test_salvage_mends_what_status_reports(imfwa, rig):
    imfwa("ask", rig, "-n", 3)
    imfwa("tell", rig, "id=0", "loss=111", "gain=1", "heat=1")
    imfwa("tell", rig, "id=1", "loss=222", "gain=1", "heat=1")
    assert "is sound" in imfwa("salvage", rig).err
    journal = rig / "journal.jsonl"
    damaged = journal.read_bytes().replace(b"111.0", b"999.0")
    journal.write_bytes(damaged)
    assert "imfwa salvage" in imfwa("status", rig, code=1).err

    assert Path(imfwa("salvage", rig, "--json").json["original"]).read_bytes() == damaged
    assert [row["loss"] for row in imfwa("export", rig, "--all").rows] == ["", "222.0", ""]


def test_new_variables_are_given_what_they_were(imfwa):
    imfwa("init", "old")
    imfwa("add", "old", "-", stdin="length,width,loss,gain\n0.1,0.5,1,2")
    config = Path("old/study.toml")
    added = (
        'wall = [1, 3]\ngrade = { choices = ["1", "2"] }\ncoated = { choices = [true, false] }\nlength = ['
    )
    config.write_text(config.read_text().replace("length = [", added, 1))
    assert "--value NAME=VALUE" in imfwa("init", "new", "--from", "old").err
    assert "must be a number" in imfwa("init", "new", "--from", "old", "--value", "wall=2,5", code=2).err
    assert "needs --from" in imfwa("init", "other", "--value", "wall=2", code=2).err
    imfwa("init", "new", "--from", "old", "--value=wall=2.5", "--value=grade=2", "--value=coated=false")
    design = {"wall": 2.5, "grade": "2", "coated": False, "length": 0.1, "width": 0.5}
    assert Study.open("new").history().params == [design]


def test_a_new_study_gets_all_that_the_old_ones_simulator_needs_and_never_a_cut_copy(imfwa):
    files = {
        "case/system/mesh": "loss = {{x}}\n" + "* node\n" * 2000,
        "case/system/control": "settings",
        "large/table": "linked",
        "solve": "#!/bin/sh\ncat case/system/control large/table >&2 && head -n 1 case/system/mesh",
        "study.toml": 'budget = 1\n[variables]\nx = [0, 1]\n[objectives]\nloss = "min"\n[evaluate]\n'
        'command = "./solve"\ntemplates = ["case/*/mesh"]\ninputs = ["."]\nlinks = ["large"]\n',
    }
    for name, text in files.items():
        Path("old", name).parent.mkdir(parents=True, exist_ok=True)
        Path("old", name).write_text(text)
    Path("old/solve").chmod(0o755)
    imfwa("run", "old")
    small_disk = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (4096, 4096))
    with start("init", "new", "--from", "old", preexec_fn=small_disk) as cut_short:
        assert "make room" in cut_short.communicate()[1]
    assert "Carried 1 evaluation" in imfwa("init", "new", "--from", "old").err
    assert {name: Path("new", name).read_text() for name in files} == files
    assert Path("new/large").is_symlink()
    assert not Path("new/evaluations").exists()
    imfwa("try", "new")
