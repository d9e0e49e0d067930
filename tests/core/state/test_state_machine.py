"""Any calls in any order, against a plain model of the contract and against a twin."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real

from ..cases import ALL_VARIANTS, BOX, FINITE, FINITE_SIZE, MIXED, refused, simulate, unchanged, within_bounds

UNKNOWN_ID = 10**6
RULED = Problem(
    variables={
        "a": Real(0, 1),
        "b": Real(0, 1),
        "wall": Real(0.1, 0.9, step=0.1),
        "kind": Choice(["plain", "finned"]),
        "fins": Integer(1, 64, log=True, when='kind == "finned"'),
    },
    objectives={"f": "min", "g": "max"},
    rules=["a + b + wall == 1", "a < b", "fins * wall <= 9"],
)
FEW = Problem(
    variables={
        "inner": Real(0.1, 0.5, step=0.1),
        "outer": Choice([0.2, 0.3, 0.5], ordered=True),
        "ribs": Integer(2, 8, step=2, when="outer > 0.2"),
    },
    objectives={"f": "min", "g": "max"},
    rules=["inner < outer"],
)
FEW_SIZE = 1 + 2 * 4 + 4 * 4
PROBLEMS = [MIXED, BOX, FINITE, RULED, FEW]
# For each problem: what a focus says of variables, the same for the model, and what it says of outputs.
FOCUSES = [
    ("turns == 4", lambda d: d["turns"] == 4, "loss + heat <= 50 or gain >= 5"),
    ("x1 >= x2", lambda d: d["x1"] >= d["x2"], "0.2 <= f1 <= 0.4"),
    ("n >= 2", lambda d: d["n"] >= 2, "cost <= 5"),
    ("kind == 'finned' and wall <= 0.3", lambda d: d["kind"] == "finned" and d["wall"] <= 0.3, "g >= 3"),
    ("outer == 0.3", lambda d: d["outer"] == 0.3, "f <= 0.7"),
]
FOCUSED_SIZES = {FINITE_SIZE: 6, FEW_SIZE: 8}
seeds = st.integers(0, 1000)


def is_allowed(problem, x):
    if not within_bounds(problem, np.array([x])):
        return False
    (d,) = problem.to_params(x)
    if problem == RULED:
        return abs(d["a"] + d["b"] + d["wall"] - 1) < 1e-9 and d["a"] < d["b"] and d["fins"] * d["wall"] <= 9
    return problem != FEW or d["inner"] < d["outer"]


@dataclass
class Record:
    x: list
    status: str = "pending"
    outputs: list | None = None
    added: bool = False


class Contract(RuleBasedStateMachine):
    most_sparks = 10_000

    def __init__(self, **search):
        super().__init__()
        self.search = search
        self.records = {}
        self.queue = []
        self.corrected = set()
        self.focused = False

    @initialize(
        problem=st.sampled_from(PROBLEMS),
        budget=st.sampled_from([None, 150, 12]),
        archive_size=st.sampled_from([4, 1, 9]),
        seed=seeds,
        has_baseline=st.booleans(),
    )
    def start(self, problem, budget, archive_size, seed, has_baseline):
        self.problem, self.budget = problem, budget
        self.baseline = self.allowed_designs(seed)[0] if has_baseline else None
        self.search["baseline"] = self.baseline
        options = {"budget": budget, "seed": seed, "archive_size": archive_size, **self.search}
        self.opt, self.twin = IMFWA(problem, **options), IMFWA(problem, **options)

    def on_both(self, method, *arguments, **keywords):
        return [getattr(opt, method)(*arguments, **keywords) for opt in (self.opt, self.twin)]

    def having(self, *statuses):
        return [id for id, record in self.records.items() if record.status in statuses]

    def some(self, seed, *statuses):
        """A shuffled subset of the ids that have these statuses."""
        rng, ids = np.random.default_rng(seed), self.having(*statuses)
        return [ids[i] for i in rng.permutation(len(ids))[: rng.integers(1, len(ids) + 2)]]

    def outputs_of(self, ids):
        x = np.array([self.records[id].x for id in ids]).reshape(-1, self.problem.n_variables)
        return simulate(self.problem, x)

    def mark(self, ids, status, outputs=None):
        for i, id in enumerate(ids):
            self.records[id].status = status
            self.records[id].outputs = None if outputs is None else outputs[i].tolist()

    def designs(self):
        return {tuple(record.x) for record in self.records.values()}

    def spent(self):
        return sum(not record.added and record.status != "cancelled" for record in self.records.values())

    def room(self):
        by_budget = np.inf if self.budget is None else max(self.budget - self.spent(), 0)
        size = FINITE_SIZE if self.problem == FINITE else FEW_SIZE if self.problem == FEW else np.inf
        size = FOCUSED_SIZES.get(size, size) if self.focused else size
        elsewhere = sum(not self.is_open(x) for x in self.waiting())
        return min(by_budget, size - sum(map(self.is_open, self.designs())) + elsewhere)

    def is_open(self, x):
        """Whether the search may ask it."""
        holds = FOCUSES[PROBLEMS.index(self.problem)][1]
        return is_allowed(self.problem, x) and (not self.focused or holds(self.problem.to_params(x)[0]))

    def waiting(self):
        first = [self.baseline] if self.baseline and tuple(self.baseline) not in self.designs() else []
        return first + [x for x in self.queue if x not in first]

    def allowed_designs(self, seed):
        return IMFWA(self.problem, seed=seed, effort="quick").ask(6).x.tolist()

    def random_design(self, seed):
        rng = np.random.default_rng(seed)
        x = [
            v.nth(int(rng.integers(v.n_values))) if v.discrete else rng.uniform(v.low, v.high)
            for v in self.problem.variables.values()
        ]
        return self.problem.to_x(x)[0].tolist()

    @rule(n=st.sampled_from([3, 1, 8, 25, None, 0]))
    def ask(self, n):
        if (left := self.most_sparks - len(self.records)) < (n or 1):
            n = max(left, 0)
        room, waiting = self.room(), self.waiting()
        batch, twins_batch = self.on_both("ask", n)
        assert min(1, room) <= len(batch) <= room if n is None else len(batch) == min(n, room), "wrong count"
        assert batch.x.tolist()[: len(waiting)] == waiting[: len(batch)], (
            "the baseline and the queue go first"
        )
        assert all(map(self.is_open, batch.x[len(waiting) :])), "outside the focus"
        self.take(batch, twins_batch)

    @rule(n=st.sampled_from([2, 9, 0]), seed=seeds)
    def ask_among(self, n, seed):
        listed = [*self.allowed_designs(seed), self.random_design(seed), *self.queue[-1:]]
        offered = {tuple(x) for x in listed if self.is_open(x)} - self.designs()
        expected = min(n, self.room(), len(offered))
        batch, twins_batch = self.on_both("ask", n, among=listed)
        assert len(batch) == expected
        assert set(map(tuple, batch.x)) <= offered
        self.take(batch, twins_batch)

    @rule(parts=st.sampled_from([(0, 2), (0,), (2,), ()]))
    def focus(self, parts):
        self.on_both("focus", *(FOCUSES[PROBLEMS.index(self.problem)][i] for i in parts))
        self.focused = 0 in parts

    def take(self, batch, twins_batch):
        known = self.designs()
        assert batch.x.tobytes() == twins_batch.x.tobytes(), "the twin asks for other designs"
        self.queue = [x for x in self.queue if x not in batch.x.tolist()]
        for spark in batch:
            assert spark.id not in self.records, "an id is given twice"
            assert tuple(spark.x) not in known, "a design is asked twice"
            assert is_allowed(self.problem, spark.x), "a rule is broken"
            assert self.problem.to_x(spark.x).tolist() == [spark.x.tolist()], "off its level, or not held"
            known.add(tuple(spark.x))
            self.records[spark.id] = Record(spark.x.tolist())

    @rule(seed=seeds, also=st.sampled_from(["pending", "failed", "cancelled"]))
    def tell(self, seed, also):
        ids = self.some(seed, "pending", also)
        self.on_both("tell", ids, self.outputs_of(ids), replace=also == "failed")
        self.mark(ids, "told", self.outputs_of(ids))

    @rule(seed=seeds)
    def work_for_a_while(self, seed):
        """Takes the search well past its first sample, which single calls would seldom do."""
        for turn in range(4):
            self.ask(min(12, self.most_sparks // 4))
            self.tell(seed + turn, "pending")

    @rule(seed=seeds)
    def tell_again(self, seed):
        ids = self.some(seed, "told")
        outputs = np.array([self.records[id].outputs for id in ids])
        with unchanged(self.opt):
            self.opt.tell(ids, outputs)

    @rule(seed=seeds)
    def correct(self, seed):
        ids = self.some(seed, "told")[:2]
        outputs = self.outputs_of(ids) + seed
        self.corrected.update(ids)
        self.on_both("tell", ids, outputs, replace=True)
        self.mark(ids, "told", outputs)

    @rule(seed=seeds, value=st.sampled_from([None, np.nan, np.inf, -np.inf]))
    def fail(self, seed, value):
        ids = self.some(seed, "pending", "failed")
        if value is None:
            self.on_both("fail", ids, "it crashed")
        else:
            outputs = self.outputs_of(ids)
            outputs[:, -1] = value
            self.on_both("tell", ids, outputs)
        self.mark(ids, "failed")

    @rule(seed=seeds)
    def retry(self, seed):
        ids = self.some(seed, "failed")
        batch, _ = self.on_both("retry", ids)
        assert batch.ids.tolist() == ids
        self.mark(ids, "pending")

    @rule(seed=seeds)
    def cancel(self, seed):
        ids = self.some(seed, "pending", "cancelled")
        self.on_both("cancel", ids)
        self.mark(ids, "cancelled")

    @rule(seed=seeds)
    def enqueue(self, seed):
        x = self.random_design(seed)
        if not is_allowed(self.problem, x):
            with refused(self.opt):
                self.opt.enqueue([x])
            return
        self.on_both("enqueue", [x])
        if tuple(x) not in self.designs() and x not in self.queue:
            self.queue.append(x)

    @rule(seed=seeds, sound=st.booleans(), beyond=st.sampled_from([0, 0, -1, 2, 500]))
    def add(self, seed, sound, beyond):
        x = self.random_design(seed)
        x[int(self.problem == FINITE and beyond == 2)] += beyond  # there, off the fixed variable
        outputs = simulate(self.problem, np.array([x])) * (1 if sound else np.nan)
        answer = ("told", outputs[0].tolist()) if sound else ("failed", None)
        same = [id for id, r in self.records.items() if (r.x, r.status, r.outputs) == (x, *answer)]
        (id,), _ = self.on_both("add", [x], outputs, keep_outside=True)
        # A value that was corrected stays out, and a failure is known even without its outputs.
        assert id in same if same else id not in self.records or id in self.corrected
        self.records.setdefault(int(id), Record(x, *answer, added=True))
        assert is_allowed(self.problem, x) or not self.opt.history(id).feasible[0]
        self.queue = [design for design in self.queue if design != x]

    @rule(more=st.sampled_from([20, 1, 0, -3, None]))
    def change_the_budget(self, more):
        self.budget = self.opt.budget = self.twin.budget = more and max(self.spent() + more, 0)

    @rule()
    def save_and_restore(self):
        self.twin = IMFWA.from_bytes(self.opt.to_bytes())

    @rule()
    def start_anew_from_the_history(self):
        options = {"budget": self.budget, "seed": 1, "archive_size": 4, **self.search}
        self.opt = IMFWA.from_history(self.problem, self.opt.history(), **options)
        self.twin = IMFWA.from_history(self.problem, self.twin.history(), **options)
        self.queue, self.focused = [], False

    @rule()
    def look(self):
        with unchanged(self.opt):
            result = self.opt.result()
        assert result.ids.tolist() == self.twin.result().ids.tolist()
        assert len(set(result.ids)) == len(result) <= self.opt.archive_size
        told = [self.records[id].x for id in self.having("told")]
        assert (
            any(within_bounds(self.problem, np.array([x])) for x in told) <= bool(len(result)) <= bool(told)
        )
        assert (result.baseline and result.baseline.x.tolist()) == (
            self.baseline if self.baseline in told else None
        )
        readings = {(*r.x, *r.outputs) for r in self.records.values() if r.outputs}
        if len(readings) > len({reading[: self.problem.n_variables] for reading in readings}):
            return  # a design has different readings, so the result may hold estimates
        assert result.feasible.any() == self.opt.history().feasible.any()
        for design in result:
            assert design.x.tolist() == self.records[design.id].x
            assert list(design.outputs.values()) == self.records[design.id].outputs

    @rule(seed=seeds)
    def make_bad_calls(self, seed):
        """The fault comes last in each call, after ids that would have been taken."""
        opt, good = self.opt, self.some(seed, "pending")
        outputs = np.zeros((len(good) + 1, len(self.problem.output_names))) - 7
        for id in [UNKNOWN_ID, *self.some(seed, "told")[:1]]:
            with refused(opt):
                opt.tell([*good, id], outputs)
            for call in (opt.fail, opt.cancel):
                with refused(opt):
                    call([*good, id])
            with refused(opt):
                opt.retry([*self.having("failed"), id])
        for call in (opt.enqueue, lambda x: opt.add(x, outputs[[0, 0]])):
            with refused(opt):
                call([self.random_design(seed), self.problem.upper + 1])

    @invariant()
    def nothing_is_lost(self):
        history, records = self.opt.history(), [self.records[id] for id in sorted(self.records)]
        assert history.ids.tolist() == sorted(self.records)
        assert history.x.tolist() == [record.x for record in records]
        assert history.status.tolist() == [record.status for record in records]
        told = history.status == "told"
        assert history.f[told].tolist() == [
            r.outputs[: self.problem.n_objectives] for r in records if r.outputs
        ]
        assert np.isnan(history.f[~told]).all()
        assert self.opt.pending.ids.tolist() == sorted(self.having("pending"))
        assert Counter(self.opt.counts) == Counter(record.status for record in records)

    @invariant()
    def the_budget_is_exact(self):
        assert self.opt.spent == self.spent()
        assert self.opt.done == (self.room() == 0 and not self.having("pending"))

    @invariant()
    def the_twin_is_the_same(self):
        assert self.twin.to_bytes() == self.opt.to_bytes()


class ThoroughContract(Contract):
    """Short runs that begin where the models take over."""

    most_sparks = 24

    def __init__(self, problem):
        super().__init__(effort="thorough")
        self.problem = problem

    @initialize(budget=st.sampled_from([None, 20]), seed=seeds, has_baseline=st.booleans())
    def start(self, budget, seed, has_baseline):
        super().start(self.problem, budget, 4, seed, has_baseline)
        self.ask(10)
        while len(self.having("told")) < 6:
            self.tell(seed, "pending")
        self.ask(3)


@pytest.mark.parametrize("variant", ALL_VARIANTS)
def test_the_contract_holds(variant):
    length = settings(max_examples=15 if variant in ("extended", "paper") else 8, stateful_step_count=40)
    run_state_machine_as_test(lambda: Contract(variant=variant, effort="quick"), settings=length)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_contract_holds_while_models_choose_the_sparks(problem):
    length = settings(max_examples=4, stateful_step_count=25)
    run_state_machine_as_test(lambda: ThoroughContract(problem), settings=length)
