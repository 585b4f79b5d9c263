"""The cheapest design that meets a target, as a question for the engine.

Two designs are compared: the cheapest that may be safe, going by the lower end of its interval, and the
cheapest that surely is, going by the upper end. While the first is much cheaper, the runs go there. After
that the second is put to the stopping rule, which certifies it as it would any verdict of "target met".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs.design_variables import space_at
from surrogate.inputs.moving import held

from ...estimation.probability import Probability, Query
from ...estimation.sampled import FEWEST_DRAWS, from_samples
from ...events import Event, any_of, limits
from ...samplers.mixture import fit_clusters
from ...state import Subject, failure_subject
from ..question import Evidence
from ..spaces import seen_through
from .designs import Designs
from .lines import CAUTIOUS, HOPEFUL, LIKELY, Outlook
from .programming import Solution
from .search import FAR, Search

# A "rival" may be safe and is much cheaper than any design that surely is. The "safest" is put forward when
# no design may be safe.
Role = Literal["candidate", "rival", "safest"]


@dataclass(frozen=True)
class Tolerance:
    """A design is cheap enough if none that may be safe saves more than `cost`, as a share.

    No interval is narrow enough to certify a design right at the target. So a design only counts as one that
    may be safe if its probability may be below the target divided by `room`.
    """

    cost: float
    room: float


# The second is for the design that is being certified, whose runs would count for less at another.
_TO_ADOPT, TO_KEEP = Tolerance(0.007, 1.2), Tolerance(0.01, 1.3)
_LEAST_MARGIN = 1.045  # the stopping rule puts the upper end at least 4% above the estimate
_SPARE = 1.025  # a candidate's upper end is this far below the target, so that it stays there after a run
_SAMPLED_ROOM = 1.3  # importance sampling takes some hundred runs to show that p is this far below a target
_BEFORE_SAMPLES = 1.5  # the factor by which a surrogate that is not trusted is allowed to drift
_WIDE = 3.0  # the ratio of an interval's ends beyond which it could not correct the search
_ROUNDS, _FEW_STARTS, _MANY_STARTS = 6, 2, 8
_AS_SAFE = 0.1  # in reliability index


@dataclass(frozen=True, eq=False)
class AtDesign(Probability):
    """The probability of the union of some of the question's events, of which the first is the likeliest."""

    design: Array
    role: Role
    members: tuple[int, ...]
    step: "Step"


@dataclass(frozen=True, eq=False)
class Optimize:
    """The cheapest of `designs` in which each of the named `events` has a probability below `target`."""

    designs: Designs
    events: tuple[tuple[str, Event], ...]
    target: float
    start: Array  # a design that meets the cheap constraints
    settle: bool = False  # whether to put forward the best candidate, even though it has a rival

    def probabilities(self, evidence: Evidence) -> Sequence[AtDesign]:
        step = Step(self, evidence)
        return step.by_sampling() if not step.trusted else step.settled() if self.settle else step.by_bounds()


@dataclass(frozen=True, eq=False)
class Step:
    question: Optimize
    evidence: Evidence

    @cached_property
    def search(self) -> Search:
        # As another event than the study's own, so that many outputs keep a surrogate each.
        event_model = self.evidence.models.event_model(any_of(self.evidence.setup.event))
        return Search(event_model, self.question.designs, tuple(event for _, event in self.question.events))

    @property
    def trusted(self) -> bool:
        """Whether the surrogates' intervals can tell which designs may be safe."""
        setup, surrogates = self.evidence.setup, self.search.event_model.surrogates
        return not setup.draws and all(surrogates[limit.output].trusted for limit in limits(setup.event))

    @property
    def hopeful(self) -> Outlook:
        """The edge of a region where the solver crashes is worth only so many crashes."""
        spent = self.evidence.models.crashes >= 6 + 2 * self.evidence.setup.space.dimension
        return replace(HOPEFUL, crash_shift=CAUTIOUS.crash_shift) if spent else HOPEFUL

    def by_bounds(self) -> Sequence[AtDesign]:
        """`hope` is the cheapest design that may be safe. Each look at a design corrects the search."""
        search, target, rng = self.search, self.question.target, self.evidence.stream(1)
        start, role = self._latest
        looked = self._look(start) if role == "candidate" else None
        tolerance, starts = (TO_KEEP, _MANY_STARTS) if looked else (_TO_ADOPT, _FEW_STARTS)
        level = target / tolerance.room
        hope = search.overall(search.local(start, self.hopeful, level), self.hopeful, level, starts, rng)
        rival = None
        for _ in range(_ROUNDS):
            done = looked and self._certain(looked) and self._cheap(looked[0].design, hope, tolerance)
            if (done or not hope.feasible) and starts < _MANY_STARTS:
                before, starts = hope, _MANY_STARTS
                if (hope := search.overall(hope, self.hopeful, level, starts, rng)) is not before:
                    continue
            if looked and done:
                return looked
            if tolerance is TO_KEEP:
                tolerance, level = _TO_ADOPT, target / _TO_ADOPT.room
                hope = search.local(hope.design, self.hopeful, level)
            if not hope.feasible:
                looked = self._look(self._safest(hope, self.hopeful, level))
                if search.reserves(looked[0].design, self.hopeful, level).min() < 0:
                    return self._as("safest", looked)
            elif (sure := search.local(hope.design, CAUTIOUS, target / _SPARE)).feasible and self._cheap(
                sure.design, hope, tolerance
            ):
                looked = self._look(sure.design)
            elif rival and abs(search.reserves(rival[0].design, self.hopeful, level).min()) < _AS_SAFE:
                break
            else:
                looked = rival = self._look(hope.design)
                if any(high > max(_WIDE * low, target) for low, high in (one.p_interval for one in rival)):
                    break
            hope = search.local(hope.design, self.hopeful, level)
        return self._as("rival", rival or looked or self._look(hope.design))

    def settled(self) -> Sequence[AtDesign]:
        """The cheapest design that surely is safe; or if there is none yet, the one that likely is."""
        search, level = self.search, self.question.target / _SPARE
        for outlook in (CAUTIOUS, LIKELY):
            best = search.local(self._latest[0], outlook, level)
            best = search.overall(best, outlook, level, _MANY_STARTS, self.evidence.stream(1))
            if best.feasible:
                break
        for _ in range(_ROUNDS):
            looked = self._look(best.design)
            if self._certain(looked) or not (best := search.local(best.design, CAUTIOUS, level)).feasible:
                break
        return looked

    def by_sampling(self) -> Sequence[AtDesign]:
        """The surrogates' own optimum is kept until its samples, or a cheaper design, speak against it."""
        search, level, rng = self.search, self.question.target / _SAMPLED_ROOM, self.evidence.stream(1)
        start, role = self._latest

        def optimum(known: Array | None) -> Solution:
            if known is not None:
                search.correct(start, LIKELY, level, known)
            return search.overall(search.local(start, LIKELY, level), LIKELY, level, _MANY_STARTS, rng)

        if role != "candidate":
            best = optimum(None)
        else:
            looked = self._look(start)
            low, middle, high = self._by_event(looked, [self._sampled(one) for one in looked])
            best, cost = optimum(high), self.question.designs.cost(start)
            if np.nanmax(low) <= level and (
                cost - best.cost <= TO_KEEP.cost * abs(cost) or not best.feasible
            ):
                return looked
            best = optimum(middle)
            if best.feasible:
                return self._look(best.design)
        self._look(best.design)
        best = search.local(best.design, LIKELY, level)
        if best.feasible:
            return self._look(best.design)
        return self._as("safest", self._look(self._safest(best, LIKELY, level)))

    @cached_property
    def _latest(self) -> tuple[Array, Role | None]:
        """The design that the latest run for this question was made for, and its role."""
        purposes = reversed(self.evidence.observations.purposes)
        for subject in (one.subject for one in purposes if one.subject):
            for role in ("candidate", "rival", "safest"):
                design = np.array(subject.at)
                if subject.name.endswith(self._under(role)) and self.question.designs.holds(design):
                    return design, role
        return self.question.start, None

    def _under(self, role: Role) -> str:
        inputs, variables = self.evidence.setup.input_names, self.question.designs.variables
        # Runs that were sampled with an input's sd held do not serve with its cov held.
        names = [inputs[one.axis] + " at its cov" * (held(one.stated) == "cov") for one in variables]
        return f" in the {role} design of {', '.join(names)} for p = {self.question.target!r}"

    def _safest(self, found: Solution, outlook: Outlook, level: float) -> Array:
        """The latest one again if it is about as safe, so that its runs count."""
        design, role = self._latest
        lacking = -self.search.reserves(design, outlook, level).min()
        return (
            design
            if role == "safest" and lacking < found.shortfall + _AS_SAFE * max(1.0, lacking)
            else found.design
        )

    def _cheap(self, design: Array, hope: Solution, tolerance: Tolerance) -> bool:
        cost = self.question.designs.cost(design)
        if not hope.feasible or cost <= hope.cost:
            return True
        least = cost - tolerance.cost * abs(cost)
        return (
            hope.cost >= least
            and self.search.local(hope.design, self.hopeful, self.question.target).cost >= least
        )

    def _certain(self, looked: Sequence[AtDesign]) -> bool:
        return all(_upper(one) < self.question.target for one in looked)

    def _look(self, design: Array) -> list[AtDesign]:
        """The engine's probabilities at a candidate design. They correct the search."""
        question, search, setup = self.question, self.search, self.evidence.setup
        space = space_at(setup.space, question.designs.variables, design)
        looked, reserves = [], search.reserves(design, CAUTIOUS if self.trusted else LIKELY, question.target)
        for members in _groups(reserves):
            names, events = zip(*(question.events[k] for k in sorted(members)), strict=True)
            name = f"{failure_subject(setup.crash_is_failure).name} by {' or '.join(names)}"
            query = Query(
                subject=Subject(name + self._under("candidate"), tuple(design.tolist())),
                event=any_of(*events) if len(events) > 1 else events[0],
                rtol=self.evidence.rtol,
                target=question.target,
                counts_crashes=setup.crash_is_failure,
                must_meet=True,
            )
            found = self.evidence.probability(query, seen_through(search.event_model, space))
            looked.append(
                AtDesign(**vars(found), design=design, role="candidate", members=members, step=self)
            )
        low, middle, high = self._by_event(
            looked, [(one.p_interval[0], one.p, _upper(one)) for one in looked]
        )
        for one in looked:
            # Much more failure than the search expected may come from a mode that it has missed.
            if (
                not one.flipped
                and _upper(one) > _WIDE * question.target
                and reserves[one.members[0]] > -_AS_SAFE
            ):
                search.hint(fit_clusters(one.population.cover.particles, 4).means)
        # The search counts crashes against a design in any outlook, and the engine only in its upper end.
        crashes = max(one.allowance.unknown or 0.0 for one in looked) > question.target / 10
        known = {CAUTIOUS: high} if crashes else {CAUTIOUS: high, LIKELY: middle, self.hopeful: low}
        for outlook, values in known.items() if self.trusted else [(LIKELY, high if crashes else middle)]:
            search.correct(design, outlook, question.target, values)
        return looked

    def _by_event(self, looked: Sequence[AtDesign], figures: Sequence[Sequence[float]]) -> Array:
        """Each probability's figures as those of its likeliest event, (3, events). NaN for the others."""
        table = np.full((3, len(self.question.events)), np.nan)
        table[:, [one.members[0] for one in looked]] = np.transpose(figures)
        return table

    def _sampled(self, one: AtDesign) -> tuple[float, float, float]:
        sampled = from_samples(self.evidence.setup, one.query, self.evidence.observations)
        if sampled and sampled.count >= FEWEST_DRAWS and sampled.rarer > 0:
            low, high = sampled.interval(sampled.expected)
            return low + sampled.above, sampled.p + sampled.above, high
        p = one.p + (one.allowance.unknown or 0.0)
        return p / _BEFORE_SAMPLES, p, p * _BEFORE_SAMPLES

    def _as(self, role: Role, looked: Sequence[AtDesign]) -> list[AtDesign]:
        """A rival has no target that could end its runs, and any verdict on the safest design ends them."""

        def recast(query: Query) -> Query:
            name = query.subject.name.removesuffix(self._under("candidate")) + self._under(role)
            query = replace(query, subject=replace(query.subject, name=name))
            return replace(query, target=None) if role == "rival" else replace(query, must_meet=False)

        return [replace(one, query=recast(one.query), role=role) for one in looked]


def _upper(found: Probability) -> float:
    return max(found.p_interval[1], _LEAST_MARGIN * found.p)


def _groups(reserves: Array) -> list[tuple[int, ...]]:
    """The events that are far from the target join the first that is not, and so cost no runs of their own.

    That weakens no verdict: if a union is below the target, so is each of its events.
    """
    first, *others = np.flatnonzero(reserves < FAR).tolist() or [int(reserves.argmin())]
    rest = [k for k in range(len(reserves)) if k != first and k not in others]
    return [(first, *rest), *((k,) for k in others)]
