import json
import pickle

import numpy as np
import pytest

from asktell_imfwa import InputError, benchmarks, indicators

every_benchmark = pytest.mark.parametrize(
    "benchmark", [benchmarks.get(name) for name in benchmarks.names()], ids=lambda b: b.name
)


@every_benchmark
def test_values_match_the_authors_code(benchmark, reference_data):
    table = np.loadtxt(reference_data / "values" / f"{benchmark.name}.csv", delimiter=",", skiprows=1)
    x, f = np.hsplit(table, [benchmark.problem.n_variables])
    np.testing.assert_allclose(benchmark.evaluate(x), f, rtol=0, atol=1e-9)


def test_protocols_match_the_authors(reference_data):
    records = json.loads((reference_data / "problems.json").read_text())
    assert benchmarks.names() == [record["name"] for record in records]
    for record in records:
        benchmark = benchmarks.get(record["name"])
        corner = benchmark.hypervolume_reference
        ours = {
            "suite": benchmark.suite,
            "n_obj": benchmark.problem.n_objectives,
            "lower": benchmark.problem.lower.tolist(),
            "upper": benchmark.problem.upper.tolist(),
            "hv_reference_point": corner and list(corner),
            "n_global_sets": benchmark.equivalent_sets(1).shape[1],
            "reference_includes_local_sets": benchmark.has_local_sets,
            "population": benchmark.archive_size,
            "max_evaluations": benchmark.budget,
        }
        assert ours == {key: record[key] for key in ours}, benchmark.name


@every_benchmark
@pytest.mark.parametrize("local", [False, True])
def test_our_sets_and_fronts_lie_on_the_official_ones(benchmark, local, reference_data):
    with np.load(reference_data / "reference" / f"{benchmark.name}.npz") as official:
        suffix = "_global" if benchmark.has_local_sets and not local else ""
        pairs = [
            (benchmark.pareto_set, official["ps" + suffix]),
            (benchmark.pareto_front, official["pf" + suffix]),
        ]
    for sample, theirs in pairs:
        if sample == benchmark.pareto_set:  # MMF13's official local set leaves the box.
            theirs = theirs[(theirs <= benchmark.problem.upper + 1e-9).all(axis=1)]
        ours, extent = sample(20_000, local=local), np.linalg.norm(np.ptp(theirs, axis=0))
        assert indicators.igdx(ours, theirs) < 0.006 * extent
        assert indicators.igdx(theirs, ours) < 0.02 * extent


@every_benchmark
def test_no_design_nearby_or_far_beats_the_true_set(benchmark):
    rng, problem = np.random.default_rng(0), benchmark.problem
    x = benchmark.pareto_set(100)
    nearby = (x + rng.normal(0, 0.002, (10, *x.shape))).reshape(-1, x.shape[1])
    far = rng.uniform(problem.lower, problem.upper, nearby.shape)
    rivals = benchmark.evaluate(np.vstack([nearby, far]).clip(problem.lower, problem.upper))
    assert (benchmark.evaluate(x)[:, None] - rivals).min(axis=2).max() < 1e-4


@every_benchmark
@pytest.mark.parametrize("n", [1, 13, 25, 200])
def test_equivalent_sets_reach_the_same_front_even_at_branch_boundaries(benchmark, n):
    for one_set in benchmark.equivalent_sets(n).swapaxes(0, 1):
        np.testing.assert_allclose(benchmark.evaluate(one_set), benchmark.pareto_front(n), atol=1e-8)


@every_benchmark
@pytest.mark.parametrize("n", [1, 401])
def test_samples_have_the_size_asked_and_lie_in_the_box(benchmark, n):
    problem, x = benchmark.problem, benchmark.pareto_set(n, local=True)
    assert x.shape == (n, problem.n_variables)
    assert benchmark.pareto_front(n, local=True).shape == (n, problem.n_objectives)
    assert ((problem.lower <= x) & (x <= problem.upper)).all()


def test_local_sets_come_only_when_asked_for():
    mmf11 = benchmarks.get("MMF11")
    assert set(mmf11.pareto_set(10)[:, 1].round(6)) == {0.248818}
    assert set(mmf11.pareto_set(10, local=True)[:, 1].round(2)) == {0.25, 0.74}


def test_a_single_design_gives_a_single_row_also_in_another_process():
    evaluate = pickle.loads(pickle.dumps(benchmarks.get("MMF1").evaluate))
    np.testing.assert_allclose(evaluate([2.25, 0]), [0.25, 2.5])
    assert evaluate(np.empty((0, 2))).shape == (0, 2)


def test_names_by_suite_and_in_any_spelling():
    assert (len(benchmarks.names("cec2019")), len(benchmarks.names("IDMP"))) == (22, 12)
    assert benchmarks.get("omni-test").name == "Omni_test"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: benchmarks.get("Omnitest"), "did you mean 'Omni_test'"),
        (lambda: benchmarks.names("CEC2020"), "'CEC2019' or 'IDMP'; got 'CEC2020'"),
        (lambda: benchmarks.get("MMF1").evaluate(np.zeros((2, 8))), r"shape \(n, 2\).*got \(2, 8\)"),
        (lambda: benchmarks.get("MMF1").evaluate([["a", "b"]]), "array of numbers"),
        (lambda: benchmarks.get("MMF1").pareto_set(0), "at least 1; got 0"),
        (lambda: benchmarks.get("MMF1").pareto_front(2.5), "whole number"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
