"""Another question about the same simulator, and the runs that carry over to it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from strategies.selection.initial import REACH
from strategies.state import Purpose
from surrogate.choices import require_choice
from surrogate.inputs.fields import Term

from ..options import NAMES
from ..problem import Problem
from ..problem.failure import Above, Below, Outside
from ..problem.stored_laws import law_to_json, same_law
from ..simulation.runs import Run, finished
from .state import State

# An initial design still counts as one if it spans this many sd of each new distribution, on both sides.
_STILL_COVERED = 2.5


def changed_problem(problem: Problem, inputs: Any, failure: Any) -> Problem:
    changed = problem._replace(inputs=_inputs(problem, inputs), failure=_failure(problem, failure))
    require_same_simulator(problem, changed)
    return changed


def require_same_simulator(problem: Problem, changed: Problem) -> None:
    """Raises ValueError unless runs made for `problem` are runs for `changed` too."""
    if changed.names != problem.names:
        raise ValueError(
            f"The runs have the inputs {list(problem.names)}, not {list(changed.names)}. Keep their names "
            "and their order, and change only their distributions."
        )
    for name, unit in changed.units.items():
        if problem.units.get(name, unit) != unit:
            raise ValueError(f"The runs have {name!r} in {problem.units[name]}, not {unit}. Keep its unit.")
    before, after = (dict(one._varying.constants.values()) for one in (problem, changed))
    for name in problem.names:
        if name in before and before[name] != after.get(name):
            raise ValueError(
                f"{name!r} was {before[name]:g} in every run, so they say nothing of other values. Start a "
                "new study, and give it a distribution there if it is to change."
            )
        if name in after and name not in before:
            raise ValueError(
                f"{name!r} varies in the runs, so it cannot become a constant. For p at that value, use "
                f"study.fragility({name!r}, [{after[name]:g}])."
            )
    for name, old, new in zip(problem.names, problem.space.marginals, changed.space.marginals, strict=True):
        if old.cases != new.cases:
            raise ValueError(
                f"The runs know the cases of {name!r} as {list(old.cases)}, and it would have "
                f"{list(new.cases)}. Keep their names and their order, and change only their probabilities."
            )
        if isinstance(new.law, Term) and not same_law(law_to_json(old.law), law_to_json(new.law)):
            raise ValueError(f"In the runs, {name!r} was not a term of that field. Start a new study for it.")
    for name in (set(problem._packing.axes) ^ set(changed._packing.axes)) & set(changed.outputs):
        raise ValueError(f"{name!r} is an array in only one of the two studies. Give both the same over.")
    if set(changed.outputs) != set(problem.outputs):
        raise ValueError(
            f"failure is on the outputs {list(changed.outputs)}, and the runs gave {list(problem.outputs)}. "
            "Give limits on those, by name."
        )


def _inputs(problem: Problem, inputs: Any) -> Any:
    """A number for a random design variable is its mean, as in a design: a constant would understate p."""
    if not isinstance(inputs, Mapping):
        return inputs
    means = {
        name: one.at(float(inputs[name])).law
        for name, one in problem._design_variables.items()
        if isinstance(inputs.get(name), Real) and not one.stated.constant
    }
    return {**inputs, **means}


def _failure(problem: Problem, failure: Any) -> Any:
    """Limits that are not mentioned stay: to drop one unasked would understate p."""
    if failure is None:
        return problem.failure
    if not isinstance(problem.failure, Mapping):
        return failure
    if isinstance(failure, Above | Below | Outside) and len(problem.outputs) == 1:
        return {problem.outputs[0]: failure}
    if not isinstance(failure, Mapping):
        return failure
    for name in failure:
        require_choice(name, list(problem.failure), "entry of failure")
    return {**problem.failure, **failure}


def same_options(state: State) -> dict[str, Any]:
    options = {name: getattr(state.options, name) for name in NAMES}
    if isinstance(state.setup.noise, tuple):  # the outputs may come in another order
        options["noise"] = state.problem._responses.by_output(state.setup.noise)
    return options


def carry_over(old: State, new: State) -> None:
    """Give `new` the finished runs of `old` that it lacks. They all count as plain observations there."""
    order = [old.problem.outputs.index(name) for name in new.problem.outputs]
    covered, packing = _covers(old, new), old.problem._packing
    rows = new.problem._packing.labelled_as(packing.axes)
    with new.records.changing():
        held, carried = Counter(map(_key, finished(new.records.runs))), list[Run]()
        for run in finished(old.records.runs):
            assert run.outcome
            outcome = run.outcome
            if not outcome.error:
                slopes = None if outcome.gradients is None else outcome.gradients[order]
                unsettled = rows if new.problem._packing.unlabelled else None
                outcome = replace(
                    outcome, y=rows.repacked(packing, outcome.y), gradients=slopes, packing=unsettled
                )
            copy = replace(
                run,
                number=new.records.next_number + len(carried),
                purpose=Purpose("design" if covered and run.purpose.origin == "design" else "told"),
                outcome=outcome,
            )
            held[_key(copy)] -= 1
            if held[_key(copy)] < 0:
                carried.append(copy)
        new.require_room(len(new.records.runs) + len(carried))
        ours, theirs = (state.records.settings.get("solver") for state in (old, new))
        if carried and ours and theirs and ours != theirs:
            raise ValueError(f"The runs in {new.path} were made by another solver. Give a new path.")
        new.records.record(carried, **({"solver": ours} if ours and not theirs else {}))


def _key(run: Run) -> tuple[bytes, bytes | None]:
    return run.x.tobytes(), run.outcome.y.tobytes() if run.outcome and run.status == "done" else None


def _covers(old: State, new: State) -> bool:
    low, high = old.setup.domain._quantiles([-REACH, REACH])
    wanted = new.setup.domain._quantiles([-_STILL_COVERED, _STILL_COVERED])
    return bool(((low <= wanted) & (wanted <= high)).all())
