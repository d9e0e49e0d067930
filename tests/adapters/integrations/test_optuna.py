import pickle

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

from asktell_imfwa import InputError
from asktell_imfwa.adapters.integrations.optuna import IMFWASampler
from asktell_imfwa.adapters.integrations.optuna_inference import Condition
from asktell_imfwa.adapters.integrations.optuna_space import Axis

optuna.logging.set_verbosity(optuna.logging.ERROR)


def new_study(storage=None, **options):
    sampler = IMFWASampler(**{"seed": 1, "effort": "quick"} | options)
    return optuna.create_study(sampler=sampler, storage=storage)


def bowl(trial):
    """Random sampling would need some 5,000 trials to get below 0.05."""
    return sum((trial.suggest_float(name, -3, 3) - 1) ** 2 for name in ("x", "y", "z"))


def two_sets(trial):
    size, offset = abs(trial.suggest_float("x", -3, 3)), trial.suggest_float("y", -1, 1)
    return (size - 1) ** 2 + offset**2, -((size - 2) ** 2) - offset**2


def n_distinct(study):
    return len({tuple(trial.params.values()) for trial in study.trials})


def test_it_finds_both_sets_with_a_maximised_objective():
    sampler = IMFWASampler(seed=1, effort="quick")
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
    assert sampler.pareto_sets(study) == []
    study.optimize(two_sets, n_trials=400)
    sets = sampler.pareto_sets(study)
    assert sorted(np.median([trial.params["x"] for trial in trials]) for trials in sets) == pytest.approx(
        [-1.5, 1.5], abs=0.25
    )


def test_the_seed_decides_and_a_pickled_sampler_goes_on_alike():
    plain, interrupted, other = new_study(), new_study(), new_study(seed=2)
    for study in (plain, other):
        study.optimize(bowl, n_trials=60)
    interrupted.optimize(bowl, n_trials=30)
    interrupted.sampler.pareto_sets(interrupted)
    interrupted.sampler = pickle.loads(pickle.dumps(interrupted.sampler))
    interrupted.optimize(bowl, n_trials=30)
    plain, interrupted, other = ([t.params for t in study.trials] for study in (plain, interrupted, other))
    assert plain == interrupted != other


@pytest.mark.parametrize(
    ("distribution", "values"),
    [
        (FloatDistribution(-1, 1), [-1, 0.3, 1]),
        (FloatDistribution(1e-9, 1e-3, log=True), [1e-9, 1e-3]),
        (FloatDistribution(0.1, 0.7, step=0.2), [0.1, 0.3, 0.5, 0.7]),
        (IntDistribution(-4, 8, step=4), [-4, 0, 8]),
        (IntDistribution(0, 2**53), [0, 12345, 2**53]),
        (IntDistribution(1, 1001, log=True), [1, 30, 1001]),
        (CategoricalDistribution([None, "a", 2.5]), [None, "a", 2.5]),
    ],
)
def test_every_distribution_is_covered_from_end_to_end(distribution, values):
    axis = Axis(distribution)
    variable = axis.variable()
    assert [axis.value(variable.low), axis.value(variable.high)] == [values[0], values[-1]]
    assert [axis.value(axis.coordinate(value)) for value in values] == values


def test_a_finite_space_with_names_that_we_reserve_is_covered_without_repeats(caplog):
    def objective(trial):
        trial.suggest_categorical("ID", [None, "a"])
        return trial.suggest_int("id", 0, 8, step=2) + trial.suggest_float("set", 0, 0.3, step=0.1)

    study = new_study()
    study.optimize(objective, n_trials=40)
    assert n_distinct(study) == 40
    assert not caplog.text
    study.optimize(objective, n_trials=2)
    assert caplog.text.count("every design has been tried") == 1
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 42


def test_conditional_and_changing_parameters_are_searched_too():
    def objective(trial):
        trial.suggest_float("fixed", 2, 2)
        trial.suggest_float("changing", 0, 1 if trial.number < 20 else 2)
        if trial.suggest_categorical("deep", [False, True]):
            trial.suggest_int("layers", 1, 5)
        return bowl(trial)

    study = new_study()
    study.optimize(objective, n_trials=300)
    space = study.sampler.infer_relative_search_space(study, study.trials[-1])
    assert list(space) == ["changing", "deep", "layers", "x", "y", "z"]
    assert space["changing"] == FloatDistribution(0, 2)
    assert study.best_value < 0.2


def test_failed_and_pruned_trials_do_not_stop_the_search():
    def objective(trial):
        if trial.number < 3 or (trial.suggest_float("x", -3, 3) and trial.number % 9 == 0):
            raise RuntimeError("before all parameters were drawn")
        value = bowl(trial)
        if trial.number % 10 == 0:
            trial.report(-100, step=0)
            raise optuna.TrialPruned
        return {5: np.nan, 6: np.inf}.get(trial.number, value)

    study = new_study()
    study.optimize(objective, n_trials=300, catch=RuntimeError)
    assert study.best_value < 0.05
    assert study.sampler.pareto_sets(study)[0][0].state == TrialState.COMPLETE


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_trials_count_where_they_really_ran():
    study = new_study()
    study.optimize(bowl, n_trials=5)
    for params in ({"x": 1, "y": 1}, {"x": 99}, {"x": 1, "y": 1, "z": 1}):
        study.enqueue_trial(params)
    study.optimize(bowl, n_trials=4)
    history = study.sampler._search._optimizer.history()
    told = history.status == "told"
    ran = [trial for trial in study.trials[:-1] if trial.params["x"] != 99]
    assert history.x[told].tolist() == [list(trial.params.values()) for trial in ran]
    assert history.f[told].tolist() == [trial.values for trial in ran]


@pytest.mark.parametrize("way", ["constraints_func", "set_constraint"])
def test_constraints_steer_the_search_and_reach_the_study(way):
    def objective(trial):
        value = bowl(trial)
        if way == "set_constraint":
            trial.set_constraint("x is not positive", trial.params["x"])
        return value

    if way == "set_constraint" and not hasattr(optuna.Trial, way):
        pytest.skip("set_constraint came with Optuna 5")
    study = new_study(**{way: lambda trial: [trial.params["x"], -1]} if way == "constraints_func" else {})
    study.optimize(objective, n_trials=300)
    assert 1 <= study.best_value < 1.15


def test_a_trial_whose_constraints_raise_is_not_feasible():
    study = new_study(constraints_func=lambda trial: [1 / 0])
    with pytest.raises(ZeroDivisionError):
        study.optimize(bowl, n_trials=1)
    assert study.sampler.pareto_sets(study) == []


def test_threads_share_one_search():
    study = new_study()
    study.optimize(bowl, n_trials=400, n_jobs=4)
    assert n_distinct(study) == 400
    assert study.best_value < 0.1


def test_trials_may_be_told_in_any_order():
    study = new_study()
    for _ in range(40):
        for trial, value in reversed([(trial := study.ask(), bowl(trial)) for _ in range(8)]):
            study.tell(trial, value)
    assert study.best_value < 0.05


def test_it_goes_on_from_a_stored_study(tmp_path):
    def storage():
        return JournalStorage(JournalFileBackend(str(tmp_path / "trials.log")))

    earlier = new_study()
    earlier.optimize(bowl, n_trials=200)
    stored = new_study(storage=storage())
    stored.add_trials(earlier.trials)
    study = optuna.load_study(
        study_name=stored.study_name, storage=storage(), sampler=IMFWASampler(seed=1, effort="quick")
    )
    study.optimize(bowl, n_trials=20)
    assert n_distinct(study) == 220
    assert min(trial.value for trial in study.trials[200:]) < 0.1


def test_one_sampler_serves_one_study_after_another_of_the_same_name():
    first = new_study()
    first.optimize(bowl, n_trials=50)
    second = optuna.create_study(direction="maximize", sampler=first.sampler, study_name=first.study_name)
    second.optimize(lambda trial: -bowl(trial), n_trials=250)
    assert second.best_value > -0.05


def test_a_bad_option_is_refused_at_once():
    with pytest.raises(InputError, match="did you mean 'paper'"):
        IMFWASampler(variant="papr")


def test_effort_and_noise_reach_the_optimiser():
    study = new_study(noisy=True)
    study.optimize(bowl, n_trials=2)
    settings = study.sampler._search._optimizer.settings
    assert (settings.effort, settings.noisy) == ("quick", True)


def test_a_range_that_depends_on_another_parameter_is_searched(caplog):
    def objective(trial):
        x = trial.suggest_float("x", 0, 5)
        return (x - 1) ** 2 + (trial.suggest_float("y", x, 10) - 6) ** 2

    study = new_study()
    study.optimize(objective, n_trials=150)
    assert all(trial.params["x"] <= trial.params["y"] for trial in study.trials)
    assert np.median([abs(trial.params["y"] - 6) for trial in study.trials[100:]]) < 1  # at random: 1.9
    assert not caplog.text


@pytest.mark.parametrize(("low", "high"), [(-6, 6), (4, 6), (4.5, 9)])
def test_the_search_follows_a_range_that_was_changed(low, high):
    study = new_study()
    study.optimize(lambda trial: (trial.suggest_float("x", -3, 3) - 5) ** 2, n_trials=20)
    study.optimize(lambda trial: (trial.suggest_float("x", low, high) - 5) ** 2, n_trials=80)
    assert study.best_value < 1e-5
    assert study.sampler.pareto_sets(study)[0][0].value < 0.1
    assert study.sampler._search.space == {"x": FloatDistribution(low, high)}


def test_nested_conditions_are_inferred():
    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "finned"]) == "plain":
            return 5 + trial.suggest_float("wall", 0, 1)
        if trial.suggest_int("rows", 1, 4) <= 2:
            return 3
        return (trial.suggest_float("gap", -3, 3) - 1) ** 2

    study = new_study()
    study.optimize(objective, n_trials=120)
    assert study.sampler._search.conditions == {
        "wall": Condition("kind", "!=", (1,)),
        "rows": Condition("kind", "!=", (0,)),
        "gap": Condition("rows", ">", (2,)),
    }
    assert study.best_value < 1e-3


def test_a_parameter_that_depends_on_two_others_is_searched():
    def objective(trial):
        if trial.suggest_int("rows", 1, 3) + trial.suggest_int("columns", 1, 3) != 4:
            return 20
        return (trial.suggest_float("gap", -3, 3) - 1) ** 2

    study = new_study()
    study.optimize(objective, n_trials=150)
    assert study.sampler._search.conditions == {"gap": None}
    gaps = [trial.params["gap"] for trial in study.trials[100:] if "gap" in trial.params]
    assert np.median(np.abs(np.subtract(gaps, 1))) < 0.5  # at random: 1.5
    assert study.sampler.pareto_sets(study)[0][0].value < 0.01


def test_a_parameter_that_is_added_later_joins_the_search():
    study = new_study()
    study.optimize(lambda trial: trial.suggest_float("x", -3, 3) + 99, n_trials=30)
    study.optimize(bowl, n_trials=15)
    assert list(study.sampler._search.space) == ["x", "y", "z"]


def test_whatever_is_drawn_at_random_is_named_once(caplog):
    study = new_study()
    study.optimize(lambda t: bowl(t) + (t.suggest_float("odd", 0, 1) if t.number % 2 else 0), n_trials=30)
    assert caplog.text.count("'odd' is drawn at random") == 1
    new_study().optimize(lambda trial: bowl(trial) / 0, n_trials=12, catch=ZeroDivisionError)
    assert caplog.text.count("no trial has completed yet") == 1


def test_reseeded_copies_suggest_different_trials():
    study = new_study()
    study.optimize(bowl, n_trials=10, n_jobs=2)
    copies = [pickle.loads(pickle.dumps(study.sampler)) for _ in range(3)]
    for sampler in copies:
        study.sampler = sampler
        sampler.reseed_rng()
        for _ in range(5):
            bowl(study.ask())
    assert n_distinct(study) == 25


def test_a_trial_that_another_sampler_is_running_is_not_suggested_again():
    study = new_study()
    study.optimize(lambda trial: trial.suggest_int("n", 1, 12), n_trials=2)
    for seed in range(10):
        study.sampler = IMFWASampler(seed=seed, effort="quick")
        study.ask().suggest_int("n", 1, 12)
    assert n_distinct(study) == 12


def test_one_search_serves_all_brackets_of_a_hyperband_pruner():
    def objective(trial):
        value = bowl(trial)
        trial.report(value, step=1)
        trial.should_prune()
        return value

    pruner = optuna.pruners.HyperbandPruner(max_resource=27)
    study = optuna.create_study(sampler=IMFWASampler(seed=1, effort="quick"), pruner=pruner)
    study.optimize(objective, n_trials=20)
    assert study.sampler._search._optimizer.spent == 19


def test_conditional_and_logarithmic_integers_are_covered_without_repeats():
    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "finned"]) == "plain":
            return trial.suggest_int("wall", 1, 8, log=True)
        return trial.suggest_int("fins", 2, 16, step=2)

    study = new_study()
    for params in ({"kind": "plain", "wall": 1}, {"kind": "finned", "fins": 2}):
        study.enqueue_trial(params)
    study.optimize(objective, n_trials=16)
    assert n_distinct(study) == 16
