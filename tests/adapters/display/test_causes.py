import pytest

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters.display.causes import group_failures

from .cases import COIL, fail_with


def causes(*reasons):
    return group_failures(fail_with(IMFWA(COIL, seed=1), *reasons).history())


def test_the_commonest_cause_comes_first_with_its_ids_and_its_latest_reason():
    common, rare = causes("licence", "diverged\nlog a", "diverged\nlog b")
    assert (common.text, common.ids, common.example) == ("diverged", [1, 2], "diverged\nlog b")
    assert (rare.text, rare.ids) == ("licence", [0])


@pytest.mark.parametrize(
    ("reasons", "text"),
    [
        (
            ["step 7 of 100: residual 1.5e-3", "step 81 of 100: residual -2.0D+05"],
            "step # of 100: residual #",
        ),
        (["bad pointer 0x7fa3", "bad pointer 0x11"], "bad pointer #"),
        (
            ["no file evaluations/12/out.txt", "no file evaluations/13/out.txt"],
            "no file evaluations/#/out.txt",
        ),
        (["cannot read /tmp/tmpab_3k9zq/a", "cannot read /tmp/tmp0x1yyw2e/a"], "cannot read /tmp/#/a"),
        (["task 9f86d081e4 died", "task c3ab8ff137 died"], "task # died"),
        (["job_17 was lost", "job_18 was lost"], "job_# was lost"),
    ],
)
def test_details_that_vary_do_not_split_a_cause(reasons, text):
    assert [cause.text for cause in causes(*reasons)] == [text]


@pytest.mark.parametrize(
    "reasons",
    [
        ["exit code 1", "exit code 139"],
        ["code -9", "code -11"],
        ["HTTP 404", "HTTP 503"],
        ["f1 is missing", "f2 is missing"],
    ],
)
def test_codes_and_names_tell_causes_apart(reasons):
    assert [cause.text for cause in causes(*reasons)] == reasons


def test_a_failure_that_was_mended_is_no_longer_one():
    optimizer = fail_with(IMFWA(COIL, seed=1), "licence")
    optimizer.retry([0])
    assert group_failures(optimizer.history()) == []
