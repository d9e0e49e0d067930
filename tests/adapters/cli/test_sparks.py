import pytest

from asktell_imfwa.adapters import Study


def statuses(rig):
    return " ".join(Study.open(rig).history().status)


def test_sparks_fail_come_back_and_are_cancelled(imfwa, rig):
    imfwa("ask", rig, "-n", 5)
    assert imfwa("fail", rig, "0-1,3", "--reason", "it cracked", "--json").json == {"failed": [0, 1, 3]}
    assert Study.open(rig).history().reasons[3] == "it cracked"
    imfwa("retry", rig, "-", stdin="1\r\n")
    assert statuses(rig) == "failed pending pending failed pending"
    imfwa("cancel", rig, "--all")
    imfwa("retry", rig, "--all")
    assert statuses(rig) == "pending cancelled cancelled pending cancelled"
    assert Study.open(rig).spent == 2
    assert imfwa("retry", rig, "--all").err == "No spark has failed.\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "name the sparks"),
        ("0 x", "'x' is not an id"),
        ("0 7", "7"),
        ("1-0", "backwards"),
        ("0-999999999999", "longer than the study"),
        ("0 --all", "not both"),
    ],
)
def test_bad_ids_change_nothing(imfwa, rig, words, message):
    imfwa("ask", rig, "-n", 2)
    assert message in imfwa("cancel", rig, *words.split(), code=2).err
    assert statuses(rig) == "pending pending"
