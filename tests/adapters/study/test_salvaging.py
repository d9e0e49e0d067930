import itertools
import shutil

import pytest

from asktell_imfwa import IMFWA, InputError, StorageError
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


@pytest.mark.parametrize("repeated", [True, False], ids=["version 3", "version 2"])
@pytest.mark.parametrize("how", ["withdrawn", "corrected"])
def test_no_flaw_in_one_line_brings_back_a_value_that_was_taken_away(study, folder, how, repeated):
    study.tell(study.ask(2), [[-99, 99, 3], [1, 2, 3]])
    study.fail(0, replace=True) if how == "withdrawn" else study.tell(0, [5, 5, 5], replace=True)
    study.budget = 7
    if not repeated:
        *earlier, first, _, last = records(folder)
        del first["more"]
        write_records(folder, [*earlier, first, last | {"n": last["n"] - 1}])
    journal = folder / "journal.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    for i in (i for i, line in enumerate(lines) if b'"replace"' in line):
        places = [lines[i].index(b'"id":') + 5, *range(0, len(lines[i]), 9)]
        flawed = [lines[i][:at] + b"1" + lines[i][at + 1 :] for at in places]
        for line in {*flawed, *([b""] * repeated)} - {lines[i]}:
            journal.write_bytes(b"".join([*lines[:i], line, *lines[i + 1 :]]))
            assert salvage(folder).withdrawn in ([[]] if repeated else [[], [0]])
            values = Study.open(folder).history().f[:, 0]
            assert values[1] == 1
            assert values[0] == 5 if how == "corrected" and repeated else values[0] != -99


@pytest.mark.parametrize("flaw", [lambda line: b"", lambda line: line.replace(b'"id":', b'"id":-')])
def test_the_id_of_a_lost_ask_is_never_given_again(study, folder, flaw):
    evaluate(study, 4)
    on_a_rig = study.ask(3).ids.tolist()
    study.budget = 20
    journal = folder / "journal.jsonl"
    *lines, last = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join([*lines[:-3], *map(flaw, lines[-3:]), last]))
    salvage(folder)
    for each in (IMFWA.from_bytes(study.to_bytes()), study):
        assert each.ask(1).ids[0] > max(on_a_rig)
    with pytest.raises(InputError, match="unknown id"):
        study.tell(on_a_rig[-1], [1, 2, 3])
