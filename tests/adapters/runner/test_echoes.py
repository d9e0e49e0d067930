"""A simulator that repeats its design in its answer."""

from ..processes import history_of


def answer_for(x):
    return {"x1": x[0], "x2": x[1], "f1": x[0], "f2": x[1]}


def test_another_sparks_answer_is_no_value(tmp_path):
    seen = []

    async def simulate(x):
        seen.append(x)
        return answer_for(seen[0 if len(seen) == 3 else -1])

    history = history_of(simulate, tmp_path, budget=4)
    assert history.status.tolist() == ["told", "told", "failed", "told"]
    assert history.reasons[2].startswith("the answer names another design")


def test_an_answer_for_an_adjusted_design_fails_and_is_kept_but_a_printed_one_counts(tmp_path):
    async def adjusting(x):
        return answer_for(0.9 * x + 0.01)

    async def printing(x):
        return answer_for(x.round(3))

    assert history_of(printing, tmp_path / "printed", budget=4).status.tolist() == ["told"] * 4
    history = history_of(adjusting, tmp_path, budget=4)
    assert history.status.tolist() == ["failed"] * 4
    assert [outputs["x1"] for outputs in history.outputs] == (0.9 * history.x[:, 0] + 0.01).tolist()
