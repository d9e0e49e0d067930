"""The runner and the evaluators meet only at the protocol."""

from ...repository import ADAPTERS, imports

PACKAGE = "asktell_imfwa.adapters"


def test_no_evaluator_imports_the_runner():
    assert [found for found in imports(ADAPTERS / "evaluators") if found.is_within(f"{PACKAGE}.runner")] == []


def test_the_runner_names_a_command_only_in_the_signature_of_optimize():
    used = [
        found.name
        for found in imports(ADAPTERS / "runner")
        if found.is_within(f"{PACKAGE}.evaluators.command")
        # How the first evaluation printed its outputs is a fact of the study, which the runner keeps.
        and not found.is_within(f"{PACKAGE}.evaluators.command.outputs.layouts")
    ]
    assert used == [f"{PACKAGE}.evaluators.command.settings.Command"]
