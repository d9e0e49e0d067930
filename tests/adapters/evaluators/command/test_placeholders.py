import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters.evaluators.command.contents import Template
from asktell_imfwa.adapters.evaluators.command.placeholders import Fillable

VALUES = {"c": 0.1 + 0.2, "turns": 3, "core": "{{c}}", "länge": 2.0, "on": True, "id": 7}
SAMPLES = {name: [value] for name, value in VALUES.items()}


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{c}} {{ turns }} {{id}} {{on}}", "0.30000000000000004 3 7 true"),
        ("{{c:10.3E}}|{{ turns:03d }}", " 3.000E-01|003"),
        ("{{core}}", "{{c}}"),
        ('{"a":{"b":{{turns}}}} {{{turns}}} ${HOME}', '{"a":{"b":3}} {3} ${HOME}'),
        ("{{\"{{\"}}c}} {{ '{{' }}", "{{c}} {{"),
        ("{{1,2},{3,4}}", "{{1,2},{3,4}}"),
        (r"C:\runs\{{id}}", r"C:\runs\7"),
    ],
)
def test_placeholders_are_filled_and_all_else_stays(text, filled):
    assert Fillable(text, SAMPLES, "deck").fill(VALUES) == filled


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a\n{{turn}}", r"deck, line 2: \{\{turn\}\} is no variable \(did you mean 'turns'"),
        ("{{c.real}}", "is no variable"),
        ("{{c:d}}", "cannot show a value"),
        ("{{core:.3f}}", "cannot show a value"),
        ("{{turns} ", "is not closed"),
    ],
)
def test_a_mistake_is_refused_with_its_place(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Fillable(text, SAMPLES, "deck")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_template_keeps_its_encoding_and_line_ends(encoding, tmp_path):
    (tmp_path / "in").write_bytes("* 5 µF\r\nL {{länge}}\n".encode(encoding))
    Template(tmp_path / "in", SAMPLES).write(tmp_path / "out", VALUES)
    assert (tmp_path / "out").read_bytes() == "* 5 µF\r\nL 2.0\n".encode(encoding)


def test_a_choice_that_the_templates_code_page_lacks_is_refused(tmp_path):
    (tmp_path / "in").write_bytes("µ {{core}}".encode("cp1252"))
    with pytest.raises(InputError, match="save it as UTF-8"):
        Template(tmp_path / "in", {"core": ["air", "Ω"]})
