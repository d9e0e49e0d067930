import itertools
import shutil

import pytest

from asktell_imfwa import StorageError
from asktell_imfwa.adapters.study import Study, salvage

from .helpers import contents, evaluate, files, records, run_session, session_of, write_records


def spoil(folder, **fields):
    """Damage the first record that has these fields, and give its line."""
    number = next(record["n"] for record in records(folder) if fields.items() <= record.items())
    lines = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    lines[number - 1] = lines[number - 1][:20] + b"#" + lines[number - 1][21:]
    (folder / "journal.jsonl").write_bytes(b"".join(lines))
    with pytest.raises(StorageError):
        Study.open(folder)
    return number


@pytest.mark.parametrize("fields", [{"op": "ask", "id": 5}, {"op": "study"}, {"op": "start"}, {"op": "file"}])
def test_a_record_that_others_make_up_for_costs_nothing(used, folder, fields):
    before, n_records = contents(used), len(records(folder))
    line = spoil(folder, **fields)
    damaged = (folder / "journal.jsonl").read_bytes()
    salvaged = salvage(folder)
    assert (salvaged.kept, salvaged.damaged_lines) == (n_records - 1, [line])
    assert salvaged.original.read_bytes() == damaged
    assert contents(Study.open(folder)) == before


def test_a_lost_answer_is_pending_again_and_the_study_goes_on(used, folder, caplog):
    told = used.counts["told"]
    spoil(folder, op="tell", id=5)
    salvage(folder)
    assert used.counts["told"] == told - 1
    assert 5 in used.pending.ids
    evaluate(used, 8)
    (folder / "checkpoint.bin").unlink()
    assert Study.open(folder).to_bytes() == used.to_bytes()
    assert not caplog.text


def test_a_run_evaluates_a_lost_answer_again(folder):
    with session_of(folder, reproducible=True, budget=50, seed=1, effort="quick") as session:
        run_session(session, workers=3)
    before, lost = contents(Study.open(folder)), next(r["id"] for r in records(folder) if r["op"] == "tell")
    spoil(folder, op="tell", id=lost)
    salvage(folder)
    with session_of(folder) as session:
        run_session(session)
    assert contents(Study.open(folder)) == before


def test_a_lost_budget_does_not_leave_the_study_without_one(study, folder):
    evaluate(study, 4)
    spoil(folder, op="budget")
    salvage(folder)
    assert Study.open(folder).budget == 400


def test_records_are_found_when_their_line_ends_are_lost(used, folder):
    before, journal = contents(used), folder / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b"\n", b"\0", 20))
    assert salvage(folder).damaged_lines == [1]
    assert contents(Study.open(folder)) == before


def test_two_copies_that_went_their_own_ways_can_be_joined(study, folder, tmp_path):
    evaluate(study, 4)
    shutil.copytree(folder, tmp_path / "copy")
    copy = Study.open(tmp_path / "copy")
    copy.enqueue([[0.5, 1e-7, 1, 0]])
    evaluate(copy, 1, at_once=1)
    evaluate(study, 1, at_once=1)
    expected = [*study.history().f.tolist(), copy.history().f[-1].tolist()]
    with (folder / "journal.jsonl").open("ab") as file:
        file.write((copy.path / "journal.jsonl").read_bytes())
    salvage(folder)
    assert study.history().f.tolist() == expected


def test_an_earlier_original_is_never_overwritten(used, folder):
    originals = set()
    for spark in (3, 6):
        spoil(folder, op="tell", id=spark)
        originals.add(salvage(folder).original.name)
    assert originals == {"damaged-1.jsonl", "damaged-2.jsonl"}


def test_a_sound_study_is_left_alone(used, folder):
    before = files(folder)
    assert salvage(folder).original is None
    assert files(folder) == before


def test_in_a_journal_with_gaps_the_last_record_counts_but_a_value_is_never_lost(study, folder):
    study.budget = 1
    opening = [{key: value for key, value in r.items() if key not in ("n", "more")} for r in records(folder)]
    fields = {"tell": {"outputs": {"loss": 1.0, "gain": 2.0, "heat": 3.0}}, "fail": {"reason": "cracked"}}
    status = {"retry": "pending", "fail": "failed", "cancel": "cancelled", "tell": "told"}
    lives = list(itertools.product(status, repeat=3))
    # The ids come out of order, and no spark has its `ask`.
    of_sparks = [
        {"op": op, "id": spark, "x": [spark / 100, 1e-7, 1.0, 0.0], **fields.get(op, {})}
        for spark, ops in reversed(list(enumerate(lives)))
        for op in ops
    ]
    write_records(folder, [{"n": n, **r} for n, r in enumerate([*opening, *of_sparks, opening[1]], 1)])
    expected = ["told" if "tell" in ops else status[ops[-1]] for ops in lives]
    assert Study.open(folder).history().status.tolist() == expected
