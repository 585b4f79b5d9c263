"""Verifies a study's answer with new runs of importance sampling, which its surrogate only guides."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

from strategies.answers import verification
from strategies.samplers.oracle import Oracle
from strategies.state import NextRun, Purpose, Subject
from surrogate.arrays import Array, as_count

from ..direct.sampling import crash_warning, generator
from ..errors import JournalError
from ..journal import problem_to_json
from ..problem import Problem
from ..problem.problem import labelled
from ..result import Verification, format_probability
from ..result.of_sampler import probability_fields
from ..simulation.call import Layout, Simulator, finished
from ..simulation.many_calls import TRIAL_RUNS, ManyCalls, NothingRan
from ..simulation.runs import Run, having, observe, points
from ..solver import Solver
from .loop import carry_out, working
from .state import State

MAX_VERIFYING_RUNS = 100_000


def verify(
    state: State,
    simulator: Simulator,
    *,
    budget: int,
    seed: int,
    vectorized: bool,
    executor: Executor | None,
) -> Verification:
    problem, setup, assessment = state.problem, state.setup, state.assess(state.records.runs)
    budget, rng = as_count(budget, "budget", most=MAX_VERIFYING_RUNS), generator(seed)
    many = ManyCalls(problem, simulator, vectorized, executor, setup.gradients)
    studied = assessment.loosest.estimate.p
    runs, notes = [], list[str]()

    def run(u: Array) -> tuple[Array, None]:
        x = problem._varying.restore(setup.space.from_normal(u))
        runs.append((x, *(_journalled(state, many, x, notes) if state.path else many.run(x))))
        return problem._responses.values(x, runs[0][1]), None

    oracle = Oracle(
        run, problem.event, setup.space.dimension, budget, crash_is_failure=setup.crash_is_failure
    )
    sampled, agrees = verification.verify(assessment, oracle, rng)
    many.require_a_success()
    warnings = (*crash_warning(oracle, many), *notes)
    if setup.noise is not None:
        warnings += ("These runs count the simulator's noise as part of the output, and the study does not.",)
    fields = probability_fields(replace(sampled, warnings=warnings))
    x, y, gradients = runs[0]
    bias = verification.bias(assessment, problem._varying.take(x), problem._responses.values(x, y))
    shifts = {setup.output_names[number]: shift for number, shift in bias.shifts.items()}
    agrees = agrees and not bias.matters
    fields["details"] = {**fields["details"], "bias": shifts, "p_with_bias": bias.p}
    fields["message"] = _message(studied, agrees, fields["converged"], _bias_in_words(problem, shifts, bias))
    found = Verification(
        **fields,
        calls=oracle.calls,
        failed=oracle.failed,
        method="IS",
        agrees=agrees,
        x=x,
        y=y[:, 0] if y.shape[1] == 1 else y,
        gradients=gradients,
    )
    _keep(state, found)
    return found


def _keep(state: State, found: Verification) -> None:
    """For the report, which lists them all: a later one that agrees does not undo one that did not."""
    summary = {
        "failure": problem_to_json(state.problem)["failure"],
        "after": len(having(state.records.runs, "done", "failed")),
        **{name: getattr(found, name) for name in ("p", "calls", "failed", "agrees", "converged")},
        "interval": list(found.interval),
    }
    if summary not in (earlier := state.records.settings.get("verifications", [])):
        with suppress(JournalError):  # of which the verification's own warnings tell
            state.records.record(verifications=[*earlier, summary])


@dataclass(frozen=True)
class _Verifying:
    """Its points are all chosen and pending before the first is run."""

    own: Callable[[], Sequence[Run]]

    def runs(self) -> Sequence[Run]:
        return self.own()

    def next_runs(self, runs: Sequence[Run], room: int) -> Sequence[Run]:
        return ()

    def give_up(self, failed: Sequence[Run]) -> Exception:
        return NothingRan(f"All the runs so far crashed. The first cause was: {failed[0].cause}")


def _journalled(state: State, many: ManyCalls, x: Array, notes: list[str]) -> tuple[Array, Array | None]:
    """The outputs and gradients at x. Runs that the same verification made before are not made again."""
    records, layout, gradients = state.records, Layout.of(state.problem), state.setup.gradients
    purpose = Purpose("verify", Subject(_digest(many.simulator, x)))

    def own() -> list[Run]:
        return [run for run in records.verifying if run.purpose.subject == purpose.subject][-len(x) :]

    with ExitStack() as stack:
        try:
            stack.enter_context(records.driving())
        except JournalError as error:  # it is read-only, or another process runs the study
            notes.append(f"These runs are not in the journal: {error}")
            return many.run(x)
        # Little can be known of a function, so only a verification that was cut short is taken for the same.
        same = isinstance(many.simulator, Solver) or having(own(), "pending")
        if kept := len(having(own(), "done")) if same else 0:
            notes.append(
                f"{kept} of these runs are those of an earlier verification with this seed, taken from the "
                "journal. Give another seed for new ones."
            )
        else:
            records.add([NextRun(point, purpose) for point in x], dropping=having(own(), "pending"))
        pending = having(own(), "pending")
        if many.vectorized and pending:
            y, slopes = many.run(points(state.problem, pending))
            outcomes = (
                finished(layout, row, None if slopes is None else slopes[i]) for i, row in enumerate(y)
            )
            records.record([run.finish(outcome) for run, outcome in zip(pending, outcomes, strict=True)])
        elif pending:
            with working(state, many.simulator, 1, many.executor, None) as workers:
                carry_out(_Verifying(own), workers, len(x), TRIAL_RUNS)
    many.cause = next((run.cause for run in own() if run.cause), None)
    seen = observe(state.problem, own(), gradients=gradients)
    return seen.y, seen.gradients


def _digest(simulator: Simulator, x: Array) -> str:
    """Tells one verification from another, by its points and by what can be known of its simulator."""
    code = getattr(simulator, "__code__", None)
    if isinstance(simulator, Solver):
        identity: object = simulator._fingerprint()
    else:
        constants = [one for one in code.co_consts if isinstance(one, int | float | str)] if code else None
        identity = (
            getattr(simulator, "__qualname__", type(simulator).__name__),
            code and code.co_code,
            constants,
        )
    return hashlib.sha256(repr(identity).encode() + x.tobytes()).hexdigest()[:16]


def _message(studied: float, agrees: bool, precise: bool, bias: str) -> str:
    study = f"the study's p = {format_probability(studied)}"
    if not agrees:
        return (
            f"These runs disagree with {study}.{bias} If they are of the study's own simulator, tell them to "
            "the study and run it further. If they are of another, such as a finer mesh, the study's p is "
            "not that one's."
        )
    return f"These runs agree with {study}" + ("." if precise else ", but are too few to say much.")


def _bias_in_words(problem: Problem, shifts: Mapping[str, float], bias: verification.Bias) -> str:
    parts = [
        f"{labelled(problem, name)} is {abs(shift):.3g} {'above' if shift > 0 else 'below'} its prediction"
        for name, shift in shifts.items()
    ]
    return f" Near the limit, {' and '.join(parts)}, which makes p about {bias.p:.3g}." * bias.matters
