"""Only `imfwa update` changes a study's problem, but for its constants. This says how another differs."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError
from asktell_imfwa.expressions import Expression
from asktell_imfwa.inputs.limits import read_limits

_MOST_NAMED = 5
_PARTS = {
    "variable": "variables",
    "objective": "objectives",
    "constraint": "constraints",
    "computed value": "computed",
}


def refuse_changes(old: Problem, new: Problem, folder: Path, from_python: bool = False) -> None:
    """Raise an `InputError` that names the differences between two problems, if there are any."""
    found = list(differences(old, new))
    if found:
        more = f"; and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        named = "; ".join(found[:_MOST_NAMED])
        # The command copies the old study.toml, which knows nothing of a change in a script.
        how = (
            f'Study.create("NEW", problem), then carry_over("NEW", {str(folder)!r}), '
            "both from asktell_imfwa.adapters.study"
            if from_python
            else f"imfwa init NEW --from {shlex.quote(str(folder))}"
        )
        raise InputError(
            f"the problem differs from that of the study in {folder}: {named}{more}. "
            f"Change it back, or {'edit study.toml likewise and ' * from_python}go on in place: "
            f"imfwa update {shlex.quote(str(folder))}. "
            f"Or carry the evaluations that still fit over to a new study: {how}"
        )


def changed_constants(old: Problem, new: Problem) -> list[str]:
    return [
        name for name in old.constants | new.constants if old.constants.get(name) != new.constants.get(name)
    ]


def differences(old: Problem, new: Problem) -> Iterator[str]:
    old_rules, new_rules = ({meaning("rule", rule): rule for rule in p.rules} for p in (old, new))
    yield from (f"the rule {rule!r} is gone" for key, rule in old_rules.items() if key not in new_rules)
    yield from (f"the rule {rule!r} is new" for key, rule in new_rules.items() if key not in old_rules)
    conditions = [Expression(variable.when) for variable in new.variables.values() if variable.when]
    for name in changed_constants(old, new):
        if name in old.simulated_names or name in new.simulated_names:
            yield f"the constant {name!r} is {'new' if name in new.constants else 'gone'}"
        elif any(name in condition.names for condition in conditions):
            yield f"the constant {name!r} has changed, and says which variables are active"
    for kind, part in _PARTS.items():
        before, after = getattr(old, part), getattr(new, part)
        yield from (f"the {kind} {name!r} is gone" for name in before if name not in after)
        for name, now in after.items():
            if name not in before:
                yield f"the {kind} {name!r} is new"
            elif meaning(kind, before[name]) != meaning(kind, now):
                yield f"the {kind} {name!r} was {before[name]!r} and is now {now!r}"
        # A simulator that takes or gives plain vectors would be misread.
        if part == "computed":
            kind, before, after = "simulator's output", *map(_computed_from, (old, new))
        if before.keys() == after.keys() and list(before) != list(after):
            yield f"the {kind}s were in the order {', '.join(before)} and are now {', '.join(after)}"


def _computed_from(problem: Problem) -> dict[str, None]:
    return dict.fromkeys(name for name in problem.simulated_names if name not in problem.output_names)


def meaning(kind: str, definition: Any) -> Any:
    """A form for comparing, in which "<=85" and "<= 85.0" are the same, and so are "a<b" and "a < b"."""
    if kind == "variable":
        return type(definition), dict(definition) | {
            "when": definition.when and meaning("rule", definition.when)
        }
    if kind in ("rule", "computed value"):
        return tuple((node.kind, node.value, len(node.parts)) for node in Expression(definition).nodes())
    return read_limits(definition) if kind == "constraint" else definition
