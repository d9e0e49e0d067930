import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa import Choice, InputError, Problem, Real
from asktell_imfwa.adapters.evaluators.command.contents import Template
from asktell_imfwa.adapters.evaluators.command.placeholders import (
    Fillable,
    samples_of,
    unseen_variables,
    written_number,
)

VALUES = {"c": 0.1 + 0.2, "turns": 3, "core": "{{c}}", "länge": 2.0, "on": True, "id": 7, "c-turns": 5}
SAMPLES = {name: [value] for name, value in VALUES.items()}


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{c}} {{ turns }} {{id}} {{on}}", "0.30000000000000004 3 7 true"),
        ("{{c:10.3E}}|{{ turns:03d }}", " 3.000E-01|003"),
        ("{{core}}", "{{c}}"),
        ("{{ länge / 4 :.4f}} {{2 * turns + 1}} {{-länge}} {{ pi:.2f }}", "0.5000 7 -2.0 3.14"),
        ("{{c-turns}} {{c-turns:02d}} {{ `c-turns` - turns }}", "5 05 2"),
        ("{{ 'a:b' if on else 'c' :>4}} {{turns > 3}}", " a:b false"),
        ("{{ 1 if c > 0.3 else 0 }} {{ c == 0.3 }}", "0 true"),
        ("{{ -1e-5 / 3 }}", "-3.33333333333333e-6"),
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
        ("{{turn / 2}}", "did you mean 'turns'"),
        ("{{c ^ 2}}", r"write \*\* for a power"),
        ("{{turns / 2 :d}}", "cannot show a value"),
        ("{{1 / 0}}", "division by zero"),
        ("{{c:9999999999f}}", "a width or a precision above 1,000"),
        ("{{c:.9999999999f}}", "a width or a precision above 1,000"),
        ("{{turns} ", "is not closed"),
    ],
)
def test_a_mistake_is_refused_with_its_place(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Fillable(text, SAMPLES, "deck")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_template_keeps_its_encoding_and_line_ends(encoding, tmp_path):
    (tmp_path / "in").write_bytes("* 5 µF\r\nL {{länge}}\n".encode(encoding))
    Template(tmp_path / "in", SAMPLES).write(tmp_path / "out", VALUES)
    assert (tmp_path / "out").read_bytes() == "* 5 µF\r\nL 2.0\n".encode(encoding)


@pytest.mark.parametrize("page", ["cp1251", "cp932"])
def test_a_template_in_a_code_page_keeps_its_bytes(page, tmp_path):
    (tmp_path / "in").write_bytes("* сталь\n{{x}}".encode(page))
    Template(tmp_path / "in", {"x": [1], "länge": [1], "core": ["Ω"]}).write(tmp_path / "out", {"x": 2})
    assert (tmp_path / "out").read_bytes() == "* сталь\n2".encode(page)


@pytest.mark.parametrize("name", ["core", "länge"])
def test_letters_beyond_ascii_are_not_guessed_at_in_a_code_page(name, tmp_path):
    (tmp_path / "in").write_bytes(f"µ {{{{{name}}}}}".encode("cp1252"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        Template(tmp_path / "in", {"core": ["air", "Ω"], "länge": [1]})


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_fits_20_characters_and_stays_whole_if_it_can(number):
    text = written_number(number)
    assert len(text) <= 20
    assert text == repr(number) or len(repr(number)) > 20
    assert math.isclose(float(text), number, rel_tol=1e-12)


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (1.234567890123456e-05, "1.234567890123456e-5"),
        (0.00012345678901234567, "1.234567890123457e-4"),
        (-0.012345678901234567, "-0.01234567890123457"),
        (10**25, "1e+25"),
    ],
)
def test_a_long_number_keeps_every_digit_that_fits(number, text):
    assert written_number(number) == text


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{load}} {{t[1]}} {{t[-1]:g}}", "500 2.5 3"),
        ("{{t}}", "1.0 2.5 3.0"),
        ("({{ a * t :g}})", "(2 5 6)"),
        ('[{{t:", "}}] {{twice:.2f ";"}}', "[1.0, 2.5, 3.0] 2.00;5.00;6.00"),
        (r"{{t:g'\n'}}", "1\n2.5\n3"),
    ],
)
def test_constants_and_lists_are_placeholders(text, filled):
    constants = {"load": 500, "t": [1, 2.5, 3]}
    problem = Problem(
        variables={"a": [0, 2]}, constants=constants, computed={"twice": "2 * t"}, objectives={"f": "min"}
    )
    assert Fillable(text, samples_of(problem), "deck").fill(problem.known_values({"a": 2})) == filled


@pytest.mark.parametrize(
    ("more", "used", "unseen"),
    [
        ({}, ["a"], ["b"]),
        ({"rules": ["a < b"]}, ["a"], ["b"]),
        ({"computed": {"area": "a * b"}}, ["a"], ["b"]),
        ({"computed": {"area": "a * b", "half": "area / 2"}}, ["half"], []),
        ({"computed": {"f": "sag * b"}}, ["a"], []),
        ({"constraints": {"b": "<= 0.5"}}, ["a"], []),
        ({"rules": ["a + b == 1"]}, ["a"], []),
        ({"rules": ["a + b == 1"]}, [], ["a", "b"]),
        ({"variables": {"a": [0, 1], "b": Choice(["only"])}}, ["a"], []),
        ({"variables": {"a": Real(0, 1, when="b"), "b": Choice([False, True])}}, ["a"], []),
    ],
)
def test_a_variable_must_make_a_difference_to_an_output(more, used, unseen):
    problem = Problem(**{"variables": {"a": [0, 1], "b": [0, 1]}, "objectives": {"f": "min"}, **more})
    assert unseen_variables(problem, used) == unseen
