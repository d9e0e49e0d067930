import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, Fidelity, InputError, Integer, Problem, Real
from asktell_imfwa.state.focus import Focus

from ..cases import unchanged

PROBLEM = Problem(
    variables={"a": Real(0, 1), "top": Real(10, 30), "metal": Choice(["Al", "Cu"])},
    computed={"mass": "a * top", "peak": "max(stress)"},
    objectives={"dp": "min", "gain": "max"},
    constraints={"stress": "<= 9", "mass": "<= 25"},
    constants={"limit": 0.25},
)


def simulate(design):
    a, top = design["a"], design["top"]
    return {"dp": a, "gain": a**0.5 - (top / 20 - 1.2) ** 2, "stress": [a, top / 5]}


def go_on(optimizer, n):
    asked = []
    for _ in range(n):
        batch = optimizer.ask(1)
        optimizer.tell(batch, list(map(simulate, batch.params)))
        asked += batch.params
    return asked


@pytest.mark.parametrize("options", [{}, {"effort": "quick"}, {"noisy": True}, {"variant": "paper"}])
def test_what_is_said_of_variables_holds_exactly_until_it_is_lifted(options):
    optimizer = IMFWA(PROBLEM, seed=1, **options)
    go_on(optimizer, 12)
    before = optimizer.result().ids.tolist()
    optimizer.focus("top == 20", "metal == 'Cu' and mass <= 3 and dp <= 0.5")
    assert optimizer.result().ids.tolist() == before
    assert optimizer.history().feasible.any()
    for design in go_on(optimizer, 6):
        assert (design["top"], design["metal"]) == (20, "Cu")
        assert design["a"] <= 0.15
    twin = IMFWA.from_bytes(optimizer.to_bytes())
    assert twin.result().focused_on == optimizer.focused_on != []
    assert go_on(twin, 2) == go_on(optimizer, 2)
    optimizer.focus()
    assert any(design["top"] != 20 for design in optimizer.ask(12).params)


@pytest.mark.parametrize(
    "focus", ["0.3 <= dp <= 0.4", "abs(dp - 0.35) <= 0.05", "not (dp < 0.3 or stress[0] > 0.4)"]
)
def test_what_is_said_of_outputs_steers(focus):
    optimizer = IMFWA(PROBLEM, seed=1)
    go_on(optimizer, 14)
    optimizer.focus(focus)
    assert sum(0.29 <= design["a"] <= 0.41 for design in go_on(optimizer, 12)) >= 6


@pytest.mark.parametrize(
    "text",
    [
        "limit >= dp",
        "dp < 2 * limit < gain",
        "stress <= 4",
        "peak > 3 and a < 0.7",
        "dp < 0.2 or 0.5 < gain < 0.7",
        "not (dp < 0.2 or 0.5 < gain < 0.7)",
        "metal == 'Cu' or dp <= 0.3",
        "not (metal != 'Cu' and dp <= 0.3)",
        "dp < 0.3 if metal == 'Al' else dp > 0.6",
        "round(dp * 3) == 1",
        "round(dp * 3) != 1",
        "0.2 < (a + 0.1) * 2 < top / 20",
    ],
)
def test_its_problem_allows_just_what_the_expression_says(text):
    narrowed, designs = Focus(PROBLEM, [text]).problem, IMFWA(PROBLEM, seed=2).ask(80).params
    histories = []
    for problem in (PROBLEM, narrowed):
        optimizer = IMFWA(problem)
        optimizer.add(designs, list(map(simulate, designs)))
        histories.append(optimizer.history())
    names = PROBLEM.constants | {"round": round}
    holds = [
        np.all(eval(text, names | design | outputs | {"stress": np.array(outputs["stress"])}))
        for design, outputs in zip(designs, histories[0].outputs, strict=True)
    ]
    assert 0 < sum(holds) < len(holds)
    assert histories[1].feasible.tolist() == (histories[0].feasible & holds).tolist()


@pytest.mark.parametrize(
    ("expressions", "words"),
    [
        (["top == 40"], "found no design"),
        (["a < 0.1", "mass > 5"], "found no design.*together"),
        (["dp <= 1", "dp >= 2"], "nothing can satisfy dp >= 2"),
        (["dp < 1 and dp >= 1"], "nothing can satisfy"),
        (["stress >= 10"], "must also be <= 9"),
        (["mass >= 26"], "must also be <= 25"),
        (["gian > 1"], "did you mean 'gain'"),
        (["metal == Cu"], "needs quotes"),
        (["top = 20"], "write =="),
        (["dp"], "expected a comparison"),
        ([""], "expected an expression"),
        ([20], "as text"),
    ],
)
def test_a_focus_that_is_wrong_or_hopeless_is_refused(expressions, words):
    optimizer = IMFWA(PROBLEM)
    optimizer.focus("a < 0.5")
    with unchanged(optimizer), pytest.raises(InputError, match=f"^focus: .*{words}"):
        optimizer.focus(*expressions)


def test_a_focus_can_run_out_of_designs_but_the_queue_is_asked_all_the_same():
    problem = Problem(variables={"n": Integer(1, 4), "a": Real(0, 1)}, objectives={"f": "min"})
    optimizer = IMFWA(problem, seed=1)
    optimizer.focus("a == 0.25", "n <= 2")
    batch = optimizer.ask(5)
    assert sorted(batch.x.tolist()) == [[1, 0.25], [2, 0.25]]
    optimizer.tell(batch, [1, 2])
    assert optimizer.done
    optimizer.enqueue([4, 0.5])
    assert optimizer.ask(5).x.tolist() == [[4, 0.5]]
    optimizer.focus()
    assert len(optimizer.ask(5)) == 5


def test_it_holds_at_every_level_of_a_fidelity():
    variables = {"a": Real(0, 1), "b": Real(0, 1), "mesh": Fidelity([1, 3], costs=[1, 5])}
    optimizer = IMFWA(Problem(variables=variables, objectives={"f": "min", "g": "min"}), budget=9, seed=1)
    optimizer.add([[2, 0, 0], [1e9, 0, 1]], [[2, 0], [9, 9]], keep_outside=True)
    with pytest.raises(InputError, match="must not depend on the Fidelity"):
        optimizer.focus("mesh == 1")
    optimizer.focus("b == 0.25", "f <= 0.5")
    while not optimizer.done:
        x = (batch := optimizer.ask(5)).x
        assert set(x[:, 1]) == {0.25}
        optimizer.tell(batch, np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 2] / 9]))
    assert 8 < optimizer.spent <= 9
    assert optimizer.result().focused_on == ["b == 0.25", "f <= 0.5"]
