"""A check of a study's answer, by new runs that its model only guides."""

import hashlib
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from dataclasses import replace

from strategies.answers import verification
from strategies.assessment import Assessment
from strategies.samplers.oracle import Oracle
from strategies.state import NextRun, Purpose
from surrogate.arrays import Array, as_count

from ..direct.sampling import crash_warning, generator
from ..errors import JournalError
from ..journal import problem_to_json
from ..result import Verification, format_probability
from ..result.of_sampler import probability_fields
from ..simulation.call import Layout, Simulator, finished
from ..simulation.many_calls import TRIAL_RUNS, ManyCalls, NothingRan
from ..simulation.runs import Run, having, observe, points
from ..solver import Solver
from .loop import working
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
    assessment.require_model()
    runs, notes = [], list[str]()

    def run(u: Array) -> tuple[Array, None]:
        x = problem._varying.restore(setup.space.from_normal(u))
        runs.append((x, *(_journalled(state, many, x, notes) if state.path else many.run(x))))
        return runs[0][1], None

    oracle = Oracle(
        run, problem.event, setup.space.dimension, budget, crash_is_failure=setup.crash_is_failure
    )
    sampled, agrees = verification.verify(assessment, oracle, rng)
    many.require_a_success()
    warnings = (*crash_warning(oracle, many), *notes)
    if setup.noise is not None:
        warnings += ("These runs count the simulator's noise as part of the output, and the study does not.",)
    fields = probability_fields(replace(sampled, warnings=warnings))
    fields["message"] = _message(assessment, agrees, fields["converged"])
    x, y, gradients = runs[0]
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


def _journalled(state: State, many: ManyCalls, x: Array, notes: list[str]) -> tuple[Array, Array | None]:
    """The outputs and gradients at x. Runs that the same verification made before are not made again."""
    records, layout, gradients = state.records, Layout.of(state.problem), state.setup.gradients
    purpose = Purpose("verify", goal=_digest(many.simulator, x))

    def own() -> list[Run]:
        return [run for run in records.verifying if run.purpose.goal == purpose.goal][-len(x) :]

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
                for part in (pending[:TRIAL_RUNS], pending[TRIAL_RUNS:]) if not kept else (pending,):
                    workers.submit(part)
                    while workers.unfinished:
                        workers.wait()
                    if not having(own(), "done"):
                        raise NothingRan(f"All the runs so far failed. The first one said: {own()[0].cause}")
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


def _message(assessment: Assessment, agrees: bool, precise: bool) -> str:
    study = f"the study's p = {format_probability(assessment.estimate.p)}"
    if not agrees:
        return f"These runs disagree with {study}. Tell them to the study, and run it further."
    return f"These runs agree with {study}" + ("." if precise else ", but are too few to say much.")
