"""Optuna's own tests of what a sampler must do."""

from functools import partial

import pytest

from asktell_imfwa.adapters.integrations.optuna import IMFWASampler

cases = pytest.importorskip("optuna.testing.pytest_samplers", reason="older releases of Optuna lack them")


class TestSampler(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return partial(IMFWASampler, seed=1, effort="quick")
