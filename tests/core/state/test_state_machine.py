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
seeds = st.integers(0, 1000)


def is_allowed(problem, x):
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

    @initialize(
        problem=st.sampled_from(PROBLEMS),
        budget=st.sampled_from([None, 150, 12]),
        archive_size=st.sampled_from([4, 1, 9]),
        seed=seeds,
    )
    def start(self, problem, budget, archive_size, seed):
        self.problem, self.budget = problem, budget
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
        return min(by_budget, size - sum(is_allowed(self.problem, x) for x in self.designs()))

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
        room, known = self.room(), self.designs()
        batch, twins_batch = self.on_both("ask", n)
        assert batch.x.tobytes() == twins_batch.x.tobytes(), "the twin asks for other designs"
        assert min(1, room) <= len(batch) <= room if n is None else len(batch) == min(n, room), "wrong count"
        assert within_bounds(self.problem, batch.x), "out of bounds"
        assert batch.x.tolist()[: len(self.queue)] == self.queue[: len(batch)], "the queue comes first"
        del self.queue[: len(batch)]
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

    @rule(seed=seeds, sound=st.booleans())
    def add(self, seed, sound):
        x = self.random_design(seed)
        outputs = simulate(self.problem, np.array([x])) * (1 if sound else np.nan)
        answer = ("told", outputs[0].tolist()) if sound else ("failed", None)
        same = [id for id, r in self.records.items() if (r.x, r.status, r.outputs) == (x, *answer)]
        (id,), _ = self.on_both("add", [x], outputs)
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
        self.queue = []

    @rule()
    def look(self):
        with unchanged(self.opt):
            result = self.opt.result()
        assert result.ids.tolist() == self.twin.result().ids.tolist()
        assert len(set(result.ids)) == len(result) <= self.opt.archive_size
        assert bool(len(result)) == bool(self.having("told"))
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

    @initialize(budget=st.sampled_from([None, 20]), seed=seeds)
    def start(self, budget, seed):
        super().start(self.problem, budget, 4, seed)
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
