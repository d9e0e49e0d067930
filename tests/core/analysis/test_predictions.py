import pickle

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

from .studies import box, result_of, trade_off

TIMES = np.linspace(0, 1, 5)
PLATE = Problem(
    variables={"wall": Real(1, 3), "ribs": Integer(0, 4), "metal": Choice(["Al", "Fe"]), "paint": Real(0, 1)},
    constants={"wanted": (2 * TIMES).tolist()},
    computed={"mass": "wall * (3 if metal == 'Fe' else 1) + ribs / 4", "misfit": "rms(curve - wanted)"},
    objectives={"mass": "min", "misfit": "min"},
    constraints={"stress": "<= 8"},
)


def plate(wall, ribs, metal, paint):
    stress = 10 / (wall + ribs / 5)
    return {"curve": TIMES * wall + ribs / 50, "stress": [stress, stress / 2], "shop": "AB"[ribs > 2]}


def designs(problem, n, seed):
    return IMFWA(problem, seed=seed, effort="quick").ask(n).params


@pytest.fixture(scope="module")
def result():
    optimizer, tried = IMFWA(PLATE), designs(PLATE, 70, 0)
    optimizer.add(tried, [plate(**design) for design in tried])
    return optimizer.result()


def test_outputs_lists_and_computed_values_are_predicted(result):
    untried = designs(PLATE, 20, 1)
    found, truth = result.predict(untried), [PLATE.complete_answer(d, plate(**d))[0] for d in untried]
    assert list(found.values) == list(found.errors) == ["mass", "misfit", "stress", "curve"]
    for name, values in found.values.items():
        assert values == pytest.approx(np.array([one[name] for one in truth]), abs=0.05)
        assert found.errors[name].shape == values.shape
    assert not found.errors["mass"].any()
    assert found.poor == []
    assert min(result.accuracy().values()) > 0.99


def test_designs_of_a_result_are_predicted_as_they_were_told_even_after_pickling(result):
    result.accuracy()
    copy = pickle.loads(pickle.dumps(result))
    for given, rows in ((result, slice(None)), (result[0], [0]), (result[:2], [0, 1])):
        assert copy.predict(given).values["misfit"] == pytest.approx(result.f[rows, 1], abs=0.01)
    assert result.predict([]).values["curve"].shape == (0, 5)


def test_importance_is_the_total_sobol_index():
    x = np.random.default_rng(0).random((60, 4))
    a, b, c, _ = (x - 0.5).T
    shares = result_of(box(4), x, np.column_stack([2 * a + b, a + 12**0.5 * b * c])).importance()
    assert list(shares["f1"].values()) == pytest.approx([0.8, 0.2, 0, 0], abs=0.04)
    assert list(shares["f2"].values()) == pytest.approx([0.5, 0.5, 0.5, 0], abs=0.04)


def test_a_poor_model_is_named_and_nothing_is_concluded_from_it():
    rng = np.random.default_rng(0)
    x = rng.random((50, 2))
    result = result_of(box(2), x, np.column_stack([x[:, 0], rng.random(50)]))
    assert result.accuracy() == pytest.approx({"f1": 1, "f2": 0}, abs=0.2)
    assert result.predict([0.5, 0.5]).poor == ["f2"]
    assert np.isnan(list(result.importance()["f2"].values())).all()


def test_without_a_model_nothing_is_predicted():
    result = result_of(box(2), [[0, 0], [1, 1]], [[0, 1], [1, 0]])
    assert result.accuracy() == result.importance() == {}
    with pytest.raises(InputError, match="three evaluations"):
        result.predict([0.5, 0.5])


def test_where_chooses_among_all_evaluations_and_not_only_the_front(result):
    assert not any(design["metal"] == "Fe" and design["ribs"] > 2 for design in result.params)
    narrowed = result.where("metal == 'Fe' and shop == 'B'").where("stress <= 5")
    told = [PLATE.complete_answer(d, plate(**d))[0] | d for d in designs(PLATE, 70, 0)]
    meeting = [one for one in told if one["metal"] == "Fe" and one["ribs"] > 2 and one["stress"][0] <= 5]
    assert narrowed.f.min(0).tolist() == [min(one[name] for one in meeting) for name in ("mass", "misfit")]
    assert all(design["metal"] == "Fe" and design["ribs"] > 2 for design in narrowed.params)
    assert narrowed.feasible.all()


def test_where_never_gives_a_design_that_misses_the_condition(result):
    assert len(result.where("mass < 0")) == 0
    broken = result.where("max(stress) > 8")
    assert len(broken) and (broken.constraints > 8).all() and not broken.feasible.any()


@pytest.mark.parametrize(
    ("condition", "cause"),
    [("mas < 3", "did you mean 'mass'"), ("mass", "comparison"), ("shop < 3", "no number"), (3, "text")],
)
def test_a_bad_condition_is_named(result, condition, cause):
    with pytest.raises(InputError, match=cause):
        result.where(condition)


def test_errors_are_larger_where_the_simulator_is_rough_and_cover_the_truth_on_both_sides():
    def simulate(x):
        return trade_off(x[:, 0], np.maximum(x[:, 1] - 0.6, 0) * 0.05 * np.sin(977 * x[:, 0]))

    x, untried = np.random.default_rng(0).random((2, 150, 2))
    found, rough = result_of(box(2), x, simulate(x)).predict(untried), untried[:, 1] > 0.7
    within = np.abs(found.values["f1"] - simulate(untried)[:, 0]) <= 2 * found.errors["f1"]
    assert within[rough].mean() > 0.85 and within[~rough].mean() > 0.9
    assert np.median(found.errors["f1"][rough]) > 1.5 * np.median(found.errors["f1"][untried[:, 1] < 0.4])


def test_a_crowd_of_easy_evaluations_does_not_vouch_for_the_rest_of_the_box():
    rng = np.random.default_rng(0)
    x = np.vstack([rng.random((20, 2)), *(corner + 0.01 * rng.random((40, 2)) for corner in (0.05, 0.9))])
    f = np.sin(30 * x[:, 0]) * np.sin(30 * x[:, 1]) + x[:, 0]
    assert result_of(box(2, 1), x, f[:, None]).accuracy()["f1"] < 0.6


def test_a_list_whose_length_varies_is_predicted_by_its_worst_number_in_a_long_history_too():
    x = np.random.default_rng(0).random((600, 1))
    optimizer = IMFWA(box(1, 1, 1), effort="quick")
    optimizer.add(x, [{"f1": a, "g1": [a - 2] * (1 + int(a < 0.8)) + [a - 1]} for (a,) in x])
    assert optimizer.result().predict([0.1]).values["g1"] == pytest.approx(np.array([-0.9]), abs=1e-3)
