"""One step of a study: `assess` the runs, then `propose` the next ones. Both are pure functions."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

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
from .selection.next_runs import choose, together
from .selection.possible import untried
from .state import Draw, NextRun, Observations, Origin, Purpose, Setup, Subject, Unfinished, stream
from .stopping.exploration import exploring_points
from .stopping.standing import Standing
from .stopping.surprises import BAND
from .stopping.verdicts import point_to_test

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
MAX_EXPLORATION = 0.99  # more could not be told from the hypothetical modes' own sampling error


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
            "random and noise are both given. With random=True, p includes the noise of the runs; with "
            "noise=, it is for the output without it. Keep one."
        )
    if setup.draws and not setup.may_sample(setup.event):
        why = (
            "a noisy run does not tell if the system fails" if setup.noise else "all the inputs are discrete"
        )
        raise ValueError(f"draws is true, but runs cannot be sampled, since {why}. Leave draws out.")
    if not 0 <= setup.exploration <= MAX_EXPLORATION:
        raise ValueError(f"exploration is {setup.exploration}. Give a share from 0 to {MAX_EXPLORATION}.")
    fixed = {"kernel": setup.kernel, "trend": setup.trend, "noise": setup.noise, "gradients": setup.gradients}
    if setup.model and (given := [name for name, value in fixed.items() if value not in (None, False)]):
        raise ValueError(
            f"model and {given[0]} are both given, but your model is fitted to the values alone, in its own "
            f"way. Leave {given[0]} out, or leave model out."
        )
    resolve(setup.criterion)
    if setup.kernel is not None:
        check_kernel(setup.kernel, gradients=setup.gradients)
    as_count(fewest_rows(setup), f"The number of runs that the {setup.trend} trend needs", most=MAX_RUNS)
    as_count(design_size(setup), "The size of the initial design", most=max_runs(setup))


@one_thread()
def propose(
    setup: Setup, observations: Observations, assessment: Assessment, pending: Sequence[NextRun], count: int
) -> list[NextRun]:
    """The next `count` runs for the assessment's question, allowing for those under way."""
    batch = _Batch(setup, observations, assessment, pending, count)
    batch.add(_rest_of_design(setup, setup.scaling, observations, pending), Purpose("design"))
    if assessment.standings:
        batch.repeat()
        unfinished = [one for one in assessment.standings if one.needs] or [assessment.loosest]
        # The runs that rule modes out for the rarest probability do most of that for the others.
        for one in sorted(unfinished, key=lambda one: one.probability.rarer):
            batch.check(one)
        sampled = [one for one in unfinished if one.plan.density] if batch.room else []
        if sampled:
            batch.sample(max(sampled, key=lambda one: one.width))
        elif batch.room:
            batch.refine(unfinished)
    if batch.room:
        crashed = float(observations.crashed.mean()) if len(observations.y) else 0.0
        taken = np.concatenate([observations.x, batch.under_way])
        batch.add(
            shortened(setup.domain, fillers(setup, taken, crashed, batch.room, batch.rng)), Purpose("design")
        )
    return batch.runs


class _Batch:
    """The next runs, as they are chosen."""

    def __init__(
        self,
        setup: Setup,
        observations: Observations,
        assessment: Assessment,
        pending: Sequence[NextRun],
        count: int,
    ) -> None:
        self.setup, self.observations, self.assessment = setup, observations, assessment
        self.pending, self.count, self.runs = pending, count, list[NextRun]()
        self.rng = stream(setup, len(observations.x), 1 + len(pending))

    @property
    def room(self) -> int:
        return self.count - len(self.runs)

    @property
    def under_way(self) -> Array:
        return self._points(lambda purpose: True)

    def add(self, points: Array, purpose: Purpose) -> None:
        taken = np.vstack([self.observations.x, self.under_way])
        self.runs += [NextRun(x, purpose) for x in untried(self.setup, points[: self.room], taken)]

    def repeat(self) -> None:
        """A crash is tried again a little aside. A run that worked is repeated exactly."""
        space, seen = self.setup.space, self.observations
        x = self.assessment.repeats[len(self._points(lambda purpose: purpose.origin == "retry")) :]
        steps = RETRY_STEP * self.rng.standard_normal(x.shape) / np.sqrt(space.dimension)
        aside = space.from_normal(space.to_normal(x) + steps)
        for one in self.setup.design_variables:  # the stated distribution may not reach this design
            aside[:, one.axis] = x[:, one.axis] + steps[:, one.axis] * one.stated.spread
        exactly = (x[:, None] == seen.x[~seen.crashed]).all(axis=2).any(axis=1) & self.setup.random
        self.add(np.where(exactly[:, None], x, shortened(self.setup.domain, aside)), Purpose("retry"))

    def check(self, one: Standing) -> None:
        """Runs that follow a surprise up, or explore, or test a verdict."""
        origin: Origin
        if not self.room:
            return
        if one.needs == "follow-up" and one.plan.follow_up:
            x, origin = one.plan.follow_up.points(self.room, self.rng), "follow-up"
        elif one.needs == "follow-up" and one.plan.band_search:
            x, origin = one.plan.band_search.points(self.under_way), "probe"
        elif one.needs == "exploration":
            planned = self._points(lambda purpose: purpose.origin == "check")
            x, origin = exploring_points(one.plan.terrain, planned, self.room, self.rng), "check"
        elif one.needs == "test" and not len(self._points(lambda purpose: purpose.origin == "test")):
            x, origin = point_to_test(one.probability, one.estimate.p), "test"
        else:
            return
        purpose = self._purpose(origin, one)
        first, surrogates = len(self.runs), one.probability.event_model.surrogates
        self.add(shortened(self.setup.domain, x), purpose)
        for place, run in enumerate(self.runs[first:], first):
            bands = ((k, *surrogates[k].band(run.x[None], BAND)[:, 0].tolist()) for k in surrogates if k >= 0)
            self.runs[place] = replace(run, purpose=replace(purpose, predicted=tuple(bands)))

    def sample(self, one: Standing) -> None:
        density, purpose, space = one.plan.density, self._purpose("drawn", one), self.setup.domain
        assert density and purpose.subject
        purposes = (*self.observations.purposes, *(run.purpose for run in self.pending))
        made = [draw for each in purposes if (draw := each.draw_for(purpose.subject))]
        for lost in _cancelled_once(self.observations, purpose.subject, set(made))[: self.room]:
            assert lost.purpose.draw
            self.runs.append(NextRun(lost.x, replace(purpose, draw=lost.purpose.draw)))
        made += [
            draw for one in self.observations.unfinished if (draw := one.purpose.draw_for(purpose.subject))
        ]
        for point, draw in itertools.islice(density.draw(made, self.rng), self.room):
            x = one.probability.event_model.space.from_normal_quickly(point[None])
            self.runs.append(NextRun(shortened(space, x)[0], replace(purpose, draw=draw)))

    def refine(self, unfinished: Sequence[Standing]) -> None:
        """The criterion's choice, for all of them together."""
        wanted = [(one.probability, one.plan.candidates) for one in unfinished]
        event_model, focused = together(self.setup, wanted, self.rng)
        x = choose(self.setup, event_model, focused, self.under_way, self.room)
        loosest = max(unfinished, key=lambda one: one.width)
        self.add(shortened(self.setup.domain, x), self._purpose("criterion", loosest))

    def _purpose(self, origin: Origin, served: Standing) -> Purpose:
        intervals = tuple((one.probability.query.subject, one.believed) for one in self.assessment.standings)
        return Purpose(origin, served.probability.query.subject, intervals)

    def _points(self, wanted: Callable[[Purpose], bool]) -> Array:
        points = [run.x for run in (*self.pending, *self.runs) if wanted(run.purpose)]
        return np.reshape(points, (-1, self.setup.space.dimension))


def _cancelled_once(observations: Observations, subject: Subject, live: set[Draw]) -> list[Unfinished]:
    """Samples to ask for once more, since each holds the interval open. The heaviest is first."""
    lost = {
        one: draw
        for one in observations.unfinished
        if one.cancelled and (draw := one.purpose.draw_for(subject)) and draw not in live
    }
    times, told = Counter(lost.values()), set(map(tuple, observations.x)) if lost else set()
    again = [one for one, draw in lost.items() if times[draw] == 1 and tuple(one.x) not in told]
    return sorted(again, key=lambda one: -lost[one].factor)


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
