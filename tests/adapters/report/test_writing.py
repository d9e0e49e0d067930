import json
import re
import sys

import numpy as np
import pytest

from asktell_imfwa import IMFWA, InputError, MissingExtraError, Problem, StorageError
from asktell_imfwa.adapters.report import write_report
from asktell_imfwa.adapters.study import Study

from ..display.cases import COIL, add_coils, fail_with


@pytest.fixture
def study(tmp_path):
    return add_coils(Study.create(tmp_path / "coil", COIL, seed=1))


def data_in(report):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', report.read_text("utf-8"))[1])


def test_it_adds_one_file_to_the_study_and_changes_no_other(study):
    before = {path: path.read_bytes() for path in study.path.iterdir()}
    report = write_report(str(study.path))
    assert report == study.path / "report.html"
    assert {path: path.read_bytes() for path in study.path.iterdir() if path != report} == before


def test_the_path_may_be_a_folder_or_lie_in_a_new_one(study, tmp_path):
    assert write_report(study, tmp_path) == tmp_path / "report.html"
    assert write_report(study, tmp_path / "new" / "coil.HTML").is_file()


def test_an_optimiser_or_a_result_gives_the_same_designs_in_the_working_directory(
    study, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    optimizer = IMFWA.from_bytes(fail_with(study, "no licence").to_bytes())
    of_study = data_in(write_report(study))
    for source, cause in (
        (optimizer, "no licence"),
        (optimizer.result(), "a result does not keep the reasons"),
    ):
        assert write_report(source) == tmp_path / "imfwa-report.html"
        data = data_in(tmp_path / "imfwa-report.html")
        assert all(data[part] == of_study[part] for part in ("table", "sets", "counts", "convergence"))
        assert [one["text"] for one in data["failures"]["causes"]] == [cause]


def test_constants_are_listed_unless_they_are_text_which_may_be_a_key(tmp_path):
    constants = {"load": 500, "licence": "made-up-key"}
    problem = Problem(variables={"a": (0, 1)}, objectives={"f": "min"}, constants=constants)
    report = write_report(IMFWA(problem), tmp_path)
    assert data_in(report)["relations"] == [{"name": "load", "role": "constant", "about": "500"}]
    assert "made-up-key" not in report.read_text("utf-8")


def test_it_overwrites_nothing_but_html(study):
    with pytest.raises(InputError, match=r"end in \.html"):
        write_report(study, study.path / "journal.jsonl")
    assert study.counts["told"] == 73


def test_if_the_study_cannot_take_it_the_working_directory_does(study, tmp_path, monkeypatch, caplog):
    (study.path / "report.html").mkdir()  # unlike permissions, this stops root too
    monkeypatch.chdir(tmp_path)
    assert write_report(study).samefile(tmp_path / "coil-report.html")
    assert "working directory instead" in caplog.text
    with pytest.raises(StorageError, match="cannot write the report"):
        write_report(study, study.path)
    assert list(study.path.glob(".report*")) == []


def test_a_missing_plotly_names_the_extra(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(MissingExtraError, match=r"plotly.*\[report\]"):
        write_report(study)


def test_a_long_study_is_sampled_but_its_counts_and_rare_failures_are_all_there(tmp_path):
    study = Study.create(tmp_path, Problem.box([0, 0], [1, 1], n_objectives=2), seed=1)
    x = np.random.default_rng(1).random((8000, 2))
    study.add(x, np.where(x[:, :1] < 0.5, x, np.nan))
    with study.transaction():
        fail_with(study, *(f"cause x{k}\n" + "log\n" * 5000 for k in range(60)))
    data = data_in(write_report(study))
    causes = data["failures"]["causes"]
    assert data["table"]["n_backdrop"] == 1500
    assert sum(data["table"]["feasible"]) == study.counts["told"]
    assert sum(cause["count"] for cause in causes) == study.counts["failed"]
    assert causes[-1]["text"] == "of 11 other causes"
    assert all(0 < len(cause["ids"]) <= 1500 and len(cause["example"]) < 7000 for cause in causes)
