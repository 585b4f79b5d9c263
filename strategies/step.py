"""One step of a study: `assess` the runs, then `propose` the next ones. Both are pure functions."""

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from surrogate.arrays import Array, as_count
from surrogate.digits import shortened
from surrogate.kernels.catalogue import check_kernel
from surrogate.scaling import Scaling
from surrogate.threads import one_thread

from .assessment import Assessment, assess, up_to_date
from .criteria.builtin import resolve
from .events import limits
from .models.crashes import RETRY_STEP
from .models.output import fewest_rows
from .models.plateaus import LARGEST, SMALLEST
from .selection.initial import MAX_RUNS, design_size, farthest, fillers, initial_design, max_runs
from .selection.next_runs import choose, focus
from .selection.possible import untried
from .state import Draw, NextRun, Observations, Origin, Purpose, Setup, Unfinished, stream

__all__ = [
    "MAX_BATCH",
    "MAX_RUNS",
    "Assessment",
    "assess",
    "design_size",
    "max_runs",
    "propose",
    "up_to_date",
    "validate",
]

MAX_INPUTS = 200
MAX_BATCH = 32


def validate(setup: Setup) -> None:
    """Refuse, before any run is paid for, what could not be carried through."""
    if setup.space.dimension > MAX_INPUTS:
        raise ValueError(
            f"There are {setup.space.dimension} inputs, and a study takes at most {MAX_INPUTS}. "
            "Fix those that matter least, or use tailsure.sample, which needs no model."
        )
    for limit in limits(setup.event):
        if limit.threshold and not SMALLEST <= abs(limit.threshold) <= LARGEST:
            raise ValueError(
                f"A threshold is {limit.threshold}, and a study takes 0 or sizes from {SMALLEST} to "
                f"{LARGEST}. Return the output in other units, or its logarithm."
            )
    if setup.random and setup.noise is not None:
        raise ValueError(
            "random and noise are both given. With random=True, p includes the scatter of the runs; with "
            "noise=, it is for the output without it. Keep one."
        )
    if setup.draws and not setup.may_draw:
        why = "a noisy run does not tell if the part fails" if setup.noise else "all the inputs are discrete"
        raise ValueError(f"draws is true, but runs cannot be drawn, since {why}. Leave draws out.")
    resolve(setup.criterion)
    if setup.kernel is not None:
        check_kernel(setup.kernel, gradients=setup.gradients)
    as_count(fewest_rows(setup), f"The number of runs that the {setup.trend} trend needs", most=MAX_RUNS)
    as_count(design_size(setup), "The size of the initial design", most=max_runs(setup))


@one_thread()
def propose(
    setup: Setup, observations: Observations, assessment: Assessment, pending: Sequence[NextRun], count: int
) -> list[NextRun]:
    """The next `count` runs, allowing for those under way: the design, checks, then chosen or drawn ones."""
    scaling, rng = setup.scaling, stream(setup, len(observations.x), 1 + len(pending))
    next_runs: list[NextRun] = []

    def under_way() -> Array:
        return np.array([one.x for one in (*pending, *next_runs)]).reshape(-1, setup.space.dimension)

    def add(points: Array, origin: Origin, interval: tuple[float, float] | None = None) -> None:
        points = points[: count - len(next_runs)]
        if origin != "design":  # a design is short already, or is the user's own
            points = shortened(setup.space, points)
        points = untried(setup, points, np.vstack([observations.x, under_way()]))
        next_runs.extend(NextRun(x, Purpose(origin, interval)) for x in points)

    def waiting(origin: Origin) -> int:
        return sum(one.purpose.origin == origin for one in pending)

    add(_rest_of_design(setup, scaling, observations, pending), "design")
    if (stage := assessment.stage) and (plan := assessment.plan):
        u, tested = setup.space.to_normal(stage.retries[waiting("retry") :]), stage.p_interval
        nudges = RETRY_STEP * rng.standard_normal(u.shape) / np.sqrt(setup.space.dimension)
        add(setup.space.from_normal(u + nudges), "retry")
        owed = len(plan.checks) - waiting("check")
        add(farthest(scaling, plan.checks, under_way(), owed) if pending else plan.checks, "check", tested)
        if plan.urn:
            purposes = (*observations.purposes, *(one.purpose for one in pending))
            again = _cancelled_once(observations, {one.draw for one in purposes})[: count - len(next_runs)]
            next_runs += [NextRun(one.x, Purpose("drawn", tested, draw=one.draw)) for one in again]
            purposes += tuple(one.purpose for one in next_runs)
            draws = plan.urn.draw([one.draw for one in purposes if one.draw], rng)
            for point, draw in itertools.islice(draws, count - len(next_runs)):
                x = shortened(setup.space, setup.space.from_normal_quickly(point[None]))[0]
                next_runs.append(NextRun(x, Purpose("drawn", tested, draw=draw)))
        elif len(next_runs) < count:
            event_model, population = stage.allowance.target
            focused = focus(setup, event_model, population, rng)
            add(choose(setup, event_model, focused, under_way(), count - len(next_runs)), "criterion", tested)
    if len(next_runs) < count:
        crashed = float(observations.crashed.mean()) if len(observations.y) else 0.0
        taken = np.concatenate([observations.x, under_way()])
        add(fillers(setup, taken, crashed, count - len(next_runs), rng), "design")
    return next_runs


def _cancelled_once(observations: Observations, live: set[Draw | None]) -> list[Unfinished]:
    """Drawn runs to ask for once more, since each holds the interval open. The heaviest is first."""
    cancelled = [one for one in observations.unfinished if one.cancelled and one.draw not in live]
    times, told = (
        Counter(one.draw for one in cancelled),
        set(map(tuple, observations.x)) if cancelled else set(),
    )
    again = [one for one in cancelled if times[one.draw] == 1 and tuple(one.x) not in told]
    return sorted(again, key=lambda one: -one.draw.factor)


def _rest_of_design(
    setup: Setup, scaling: Scaling, observations: Observations, pending: Sequence[NextRun]
) -> Array:
    """Runs that the user told count towards the default design, in place of its points nearest to them."""
    purposes = [*observations.purposes, *(one.purpose for one in pending)]
    done = sum(purpose.origin == "design" for purpose in purposes)
    missing = design_size(setup) - (len(purposes) if setup.design is None else done)
    if missing <= 0:
        return observations.x[:0]
    design, taken = initial_design(setup), np.vstack([observations.x, *(one.x for one in pending)])
    # After a cancelled point, those taken are no longer the design's first ones.
    if done == len(purposes) and set(map(tuple, taken)) == set(map(tuple, design[:done])):
        return design[done:]
    return farthest(scaling, design, taken, missing, least=1e-6)
