"""IMFWA as a sampler for Optuna. It needs the `optuna` extra."""

import math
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
from optuna.search_space import IntersectionSearchSpace
from optuna.trial import FrozenTrial, TrialState

from .optuna_search import CONSTRAINTS_KEY, TrialSearch

__all__ = ["IMFWASampler"]


class IMFWASampler(BaseSampler):
    """An Optuna sampler that searches for every set of equally good parameters.

    It searches the parameters that all completed trials share with the same range. Any others, and all of
    them until a trial completes, are drawn at random. A pickled sampler goes on exactly where it was.

    Args:
        seed: The same seed and the same trials give the same parameters.
        constraints_func: Gives a completed trial's constraint values, which are met at zero or less.
            Those from `trial.set_constraint` count without it.
        **options: `archive_size`, `variant` and `tolerance`, as for `IMFWA`.

    Raises:
        InputError: `IMFWA` refuses the seed or the value of an option.

    Example:
        >>> import optuna
        >>> def objective(trial):
        ...     return trial.suggest_categorical("side", [-1, 0, 1]) ** 2
        >>> sampler = IMFWASampler(seed=1)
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
        self._shared_space = IntersectionSearchSpace()
        self._search: TrialSearch | None = None

    def pareto_sets(self, study: Study) -> list[list[FrozenTrial]]:
        """The alternatives to choose from: the best feasible trials, grouped into connected sets.

        Args:
            study: Any Optuna study, even one that another sampler ran.

        Returns:
            One list of trials for each set. It is empty if no completed trial is feasible, or if the
            completed trials share no parameter that can vary.
        """
        with self._lock:
            space = self._space_of(study)
            if not space:
                return []
            search = TrialSearch(space, study.directions, seed=self._seed, **self._options)
            trials = study.get_trials()
            search.catch_up(trials)
            return search.pareto_sets(trials)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Optuna calls this to learn which parameters are searched together.

        Args:
            study: The study that is being sampled.
            trial: The trial that is starting.

        Returns:
            The distributions that all completed trials share and that hold more than one value, by name.
        """
        with self._lock:
            return self._space_of(study)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Optuna calls this for a trial's parameters. The search first takes in all finished trials.

        Args:
            study: The study that is being sampled.
            trial: The trial that is starting.
            search_space: What `infer_relative_search_space` returned.

        Returns:
            The values by name. There are none if the space is empty, or is finite and has run out.

        Raises:
            InputError: A distribution is not one of Optuna's float, integer or categorical ones.
        """
        if not search_space:
            return {}
        with self._lock:
            if self._search is None or self._search.space != search_space:
                # Processes that share a study and a seed start at different trials, and so differ.
                seed = int(np.random.default_rng([self._seed, trial.number]).integers(2**32))
                self._search = TrialSearch(search_space, study.directions, seed=seed, **self._options)
            self._search.catch_up(study.get_trials(deepcopy=False))
            return self._search.ask(trial.number)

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
            A random value.
        """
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
        """Optuna calls this with `n_jobs` above 1. It reseeds the random draws, but not the search."""
        self._independent.reseed_rng()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _space_of(self, study: Study) -> dict[str, BaseDistribution]:
        if study.study_name != self._study_name:
            self._study_name, self._shared_space = study.study_name, IntersectionSearchSpace()
            self._search = None
        return {
            name: shared
            for name, shared in self._shared_space.calculate(study).items()
            if not shared.single()
        }
