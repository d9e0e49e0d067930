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
    assert history.reasons[2].startswith("the answer is another spark's")


def test_a_simulator_may_adjust_its_design(tmp_path, caplog):
    async def simulate(x):
        return answer_for(0.9 * x)

    history = history_of(simulate, tmp_path, budget=4)
    assert (history.f == 0.9 * history.x).all()
    assert caplog.text.count("count for the design that was asked") == 1
