"""IMFWA as a sampler for Optuna. It needs the `optuna` extra."""

import logging
import math
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.errors import import_extra

import_extra("optuna", "optuna")

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.trial import FrozenTrial, TrialState

from .optuna_inference import SETTLED, Conditions, InferredSpace
from .optuna_search import CONSTRAINTS_KEY, TrialSearch
from .optuna_space import Axis

__all__ = ["IMFWASampler"]

logger = logging.getLogger(__name__)


class IMFWASampler(BaseSampler):
    """An Optuna sampler that searches for every set of equally good parameters.

    It learns the parameters, their ranges and their conditions from the completed trials. Whatever it has to
    draw at random instead, it names in the log. A pickled sampler goes on exactly where it was.

    Args:
        seed: The same seed and the same trials give the same parameters.
        constraints_func: Gives a completed trial's constraint values, which are met at zero or less.
            Those from `trial.set_constraint` count without it.
        **options: `effort`, `noisy`, `archive_size`, `variant` and `tolerance`, as for `IMFWA`.

    Raises:
        InputError: `IMFWA` refuses the seed or the value of an option.

    Example:
        >>> import optuna
        >>> def objective(trial):
        ...     return trial.suggest_categorical("side", [-1, 0, 1]) ** 2
        >>> sampler = IMFWASampler(seed=1, effort="quick")
        >>> study = optuna.create_study(direction="maximize", sampler=sampler)
        >>> study.optimize(objective, n_trials=3)
        >>> sorted(trials[0].params["side"] for trials in sampler.pareto_sets(study))
        [-1, 1]
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        **options: Any,
    ) -> None:
        # The problem is not known yet, but a bad option should be refused now.
        self._seed = IMFWA(Problem.box([0], [1], 1), seed=seed, **options).seed
        self._options = options
        self._constraints_func = constraints_func
        self._independent = RandomSampler(self._seed % 2**32)
        self._lock = threading.Lock()
        self._study_name: str | None = None
        self._search: TrialSearch | None = None
        self._inferred = InferredSpace()
        self._last_completed: tuple[int, dict[str, Any], list[float]] | None = None
        self._announced: set[str] = set()
        self._reseeded_process: int | None = None

    def pareto_sets(self, study: Study) -> list[list[FrozenTrial]]:
        """The alternatives to choose from: the best feasible trials, grouped into connected sets.

        Args:
            study: Any Optuna study, even one that another sampler ran.

        Returns:
            One list of trials for each set. It is empty if no completed trial is feasible, or if the
            completed trials share no parameter that can vary.
        """
        trials = study.get_trials()
        inferred = InferredSpace()
        for trial in trials:
            if trial.state == TrialState.COMPLETE:
                inferred.take(trial)
        if not (space := inferred.of_all_trials()):
            return []
        conditions = _conditions_in(space, inferred)
        search = TrialSearch(space, conditions, study.directions, seed=self._seed, **self._options)
        search.catch_up(trials)
        return search.pareto_sets(trials)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Optuna calls this to learn which parameters are searched together.

        Args:
            study: The study that is being sampled.
            trial: The trial that is starting.

        Returns:
            The distributions that the completed trials show and that hold more than one value, by name.
        """
        with self._lock:
            self._follow(study)
            return self._inferred.to_search()

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Optuna calls this for a trial's parameters. The search first takes in all finished trials.

        Args:
            study: The study that is being sampled.
            trial: The trial that is starting.
            search_space: What `infer_relative_search_space` returned.

        Returns:
            The values by name. They are random once a finite space has run out.

        Raises:
            InputError: A distribution is not one of Optuna's float, integer or categorical ones.
        """
        if not search_space:
            return {}
        with self._lock:
            trials = self._follow(study)
            conditions = _conditions_in(search_space, self._inferred)
            search = self._search
            if search is None or (search.space, search.conditions) != (search_space, conditions):
                # Processes that share a study and a seed start at different trials, and so differ.
                seed = int(np.random.default_rng([self._seed, trial.number]).integers(2**32))
                search = TrialSearch(search_space, conditions, study.directions, seed=seed, **self._options)
                self._search = search
            search.catch_up(trials)
            search.expect([t for t in trials if t.state == TrialState.RUNNING and t.number != trial.number])
            if params := search.ask(trial.number):
                return params
            self._announce("every design has been tried, so further trials are drawn at random")
        return {
            name: self._independent.sample_independent(study, trial, name, distribution)
            for name, distribution in search_space.items()
        }

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Optuna calls this for each parameter that `sample_relative` left out.

        Args:
            study: The study that is being sampled.
            trial: The trial that needs the parameter.
            param_name: The parameter's name.
            param_distribution: Its range or its choices.

        Returns:
            The search's value, brought into this trial's range; or a random one if the search has none.
        """
        with self._lock:
            proposal = self._search.proposal(trial.number) if self._search else {}
            if param_name in proposal:
                return Axis(param_distribution).reflect(proposal[param_name])
            if self._inferred.numbers:
                self._announce(
                    f"{param_name!r} is drawn at random for as long as the completed trials do not show "
                    "when it is used"
                )
            else:
                # Every study starts so, which is worth a warning only if it lasts.
                level = logging.INFO if trial.number < SETTLED else logging.WARNING
                self._announce("no trial has completed yet, so all parameters are drawn at random", level)
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Optuna calls this as a trial ends. It stores what `constraints_func` gives for a completed one.

        If that function raises, the trial counts as infeasible and the error is passed on.

        Args:
            study: The study that is being sampled.
            trial: The trial that has ended.
            state: How it ended.
            values: Its objectives, if it has any.
        """
        if self._constraints_func is None or state != TrialState.COMPLETE:
            return
        # Optuna completes the trial even if the function raises; it must not pass for feasible then.
        constraints = [math.inf]
        try:
            constraints = [float(value) for value in self._constraints_func(trial)]
        finally:
            # Where Optuna's own samplers put them, so that `best_trials` and the plots see them too.
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS_KEY, constraints)

    def reseed_rng(self) -> None:
        """Draw a new seed, so that copies of this sampler suggest different trials."""
        with self._lock:
            self._independent.reseed_rng()
            # With `n_jobs`, Optuna calls this before every trial, and the threads share one search anyway.
            if self._reseeded_process != os.getpid():
                self._reseeded_process = os.getpid()
                self._seed = int(np.random.default_rng().integers(2**32))
                self._search = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_inferred=InferredSpace(), _last_completed=None, _announced=set())  # not in 0.1.0
        vars(self).update(state, _lock=threading.Lock(), _reseeded_process=None)
        vars(self).pop("_shared_space", None)

    def _follow(self, study: Study) -> list[FrozenTrial]:
        """Take in the study's completed trials, and return all of its trials."""
        # Under a Hyperband pruner, `get_trials` would show only the trials of one bracket.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        if not self._is_same_study(study, trials):
            self._study_name, self._inferred, self._announced = study.study_name, InferredSpace(), set()
            self._search = self._last_completed = None
        for trial in trials:
            if trial.number not in self._inferred.numbers and trial.state == TrialState.COMPLETE:
                self._inferred.take(trial)
                self._last_completed = trial.number, trial.params, trial.values
        return trials

    def _is_same_study(self, study: Study, trials: Sequence[FrozenTrial]) -> bool:
        """A name can be used again, so the trial that we saw last must be there too."""
        if study.study_name != self._study_name:
            return False
        if self._last_completed is None:
            return any(trial.state == TrialState.COMPLETE for trial in trials) or self._search is None
        number, params, values = self._last_completed
        return number < len(trials) and (trials[number].params, trials[number].values) == (params, values)

    def _announce(self, message: str, level: int = logging.WARNING) -> None:
        if (key := f"{level} {message}") not in self._announced:
            self._announced.add(key)
            logger.log(level, "IMFWASampler: %s", message)


def _conditions_in(space: dict[str, BaseDistribution], inferred: InferredSpace) -> Conditions:
    """`PartialFixedSampler` may have taken a parent out of the space."""
    return {
        name: condition if condition and condition.parent in space else None
        for name, condition in inferred.conditions.items()
        if name in space
    }
