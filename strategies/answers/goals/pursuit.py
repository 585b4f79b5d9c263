"""Whether a goal is met, and its next runs: the checks that it owes, then the criterion's choice.

The criterion sees the doubtful points of all the open targets together, each target's weights divided by its
probability. So a run goes where it narrows the most intervals, in relative terms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Literal

import numpy as np

from surrogate.arrays import Array
from surrogate.digits import shortened
from surrogate.threads import one_thread

from ...events import Limit
from ...selection.initial import design_size
from ...selection.next_runs import Focus, choose, focus
from ...selection.possible import untried
from ...state import NextRun, Purpose, Stop
from ...stopping.checks import challenges, checks_owed, place_checks
from ...stopping.plan import ROUGHLY_KNOWN
from ...stopping.rule import NEARLY
from ..spaces import possible
from .kinds import Goal
from .targets import Evidence, Target

_AT_ONCE = 8  # open targets that one choice serves


@dataclass(frozen=True, eq=False)
class Standing:
    """What the runs so far say of a goal. Like an assessment, it depends on nothing else."""

    evidence: Evidence
    targets: Sequence[Target]

    @classmethod
    @one_thread()
    def of(cls, goal: Goal, evidence: Evidence) -> "Standing":
        return cls(evidence, goal(evidence))

    @property
    def loosest(self) -> Target:
        return max(
            self.targets, key=lambda target: (not self._settled(target), _reached(target), target.width)
        )

    @cached_property
    @one_thread()
    def stop(self) -> Stop | Literal["unreachable"] | None:
        evidence, stage = self.evidence, self.evidence.predictions.assessment.stage
        if len(evidence.observations.x) < design_size(evidence.setup) or (stage and len(stage.retries)):
            return None
        if any(target.hopeless for target in self.targets):
            return "unreachable"
        if not evidence.rtol or not all(map(self._settled, self.targets)) or next(self._checks(()), None):
            return None
        if any(np.isnan(target.value) for target in self.targets):
            return "unreachable"
        precise = [target for target in self.targets if target.width <= evidence.rtol]
        if any(target.allowance.unknown is not None and target not in precise for target in self.targets):
            return "crashes"
        if not precise:
            return "certain" if all(target.flipped for target in self.targets) else "negligible"
        return "converged" if any(map(self._confirmed, precise)) else None

    @one_thread()
    def next_runs(self, pending: Sequence[NextRun], count: int) -> list[NextRun]:
        """Up to `count` runs, allowing for those under way."""
        setup, runs = self.evidence.setup, list[NextRun]()

        def add(x: Array, purpose: Purpose) -> None:
            taken = np.vstack([self.evidence.observations.x, self._points([*pending, *runs])])
            runs.extend(NextRun(one, purpose) for one in untried(setup, shortened(setup.space, x), taken))

        for check in islice(self._checks(pending), count):
            add(check.x[None], check.purpose)
        targets = [target for target in self.targets if not self._settled(target)] or [self.loosest]
        if len(runs) < count:
            loosest, rng = self.loosest, self.evidence.stream(4 + len(pending))
            narrow = loosest.width <= NEARLY * self.evidence.rtol
            purpose = Purpose("goal", _journalled(loosest.interval) if narrow else None, goal=loosest.label)
            event_model = loosest.allowance.target[0]
            focused = _together(self.evidence, targets, rng)
            under_way = self._points([*pending, *runs])
            add(choose(setup, event_model, focused, under_way, count - len(runs)), purpose)
        return runs

    def _settled(self, target: Target) -> bool:
        if target.width <= self.evidence.rtol:
            return True
        return not _reached(target) if target.allowance.unknown is None else target.allowance.settled

    def _confirmed(self, target: Target) -> bool:
        """Whether the criterion had a run to upset an interval nearly as narrow as asked, and it stood."""
        tested = challenges(self.evidence.observations.purposes, ("goal",), target.value, target.label)
        allowed = NEARLY * self.evidence.rtol / max(target.width, 1e-300) * np.ptp(target.interval)
        return any(high - low <= allowed for low, high in tested)

    def _checks(self, pending: Sequence[NextRun]) -> Iterator[NextRun]:
        """As many as p would owe for the rarest target in reach, and half as many at a curve's other ends."""
        evidence, finished = self.evidence, self.evidence.observations.purposes
        ready = max(2 * evidence.rtol, ROUGHLY_KNOWN)
        if any(target.width > ready and not self._settled(target) for target in self.targets):
            return
        in_order = sorted(self.targets, key=lambda target: target.p)
        rarest = min(in_order, key=lambda target: (not _reached(target), target.rarer))
        untested = [Purpose(purpose.origin) for purpose in finished]
        wanted = checks_owed(evidence.setup, untested, rarest.p, reached=_reached(rarest))
        purposes = [*finished, *(run.purpose for run in pending)]
        taken, rng = np.vstack([evidence.observations.x, self._points(pending)]), evidence.stream(3)
        for target in dict.fromkeys([rarest, in_order[0], in_order[-1]]):
            owed = wanted if target is rarest else wanted // 2
            owed -= len(challenges(purposes, ("goal_check",), target.value, target.label))
            if owed > 0 and not np.isnan(target.value):
                # A run that this target's law could not give says nothing of the modes under it.
                own = possible(target.event_model.space, taken)
                seen = taken[own] if own.any() else taken[-1:]
                checks = place_checks(*target.allowance.runnable, target.population.event, seen, owed, rng)
                purpose = Purpose("goal_check", _journalled(target.interval), goal=target.label)
                yield from (NextRun(x, purpose) for x in checks)
                taken = np.vstack([taken, checks])

    def _points(self, runs: Sequence[NextRun]) -> Array:
        return np.array([run.x for run in runs]).reshape(-1, self.evidence.setup.space.dimension)


def _reached(target: Target) -> bool:
    return target.population.cover.reached


def _journalled(interval: tuple[float, float]) -> tuple[float, float]:
    """JSON has no infinity."""
    low, high = np.clip(interval, -1e300, 1e300).tolist()
    return low, high


def _together(evidence: Evidence, targets: Sequence[Target], rng: np.random.Generator) -> Focus:
    """The targets' doubtful points and candidates, thinned so that a choice costs what two for p would."""
    if len(targets) > _AT_ONCE:
        targets = [targets[k] for k in rng.choice(len(targets), _AT_ONCE, replace=False)]
    stride, candidates = (len(targets) + 1) // 2, []
    parts: dict[Limit, list[tuple[Array, Array]]] = {}
    for target in targets:
        focused = focus(evidence.setup, *target.allowance.target, rng)
        # While an interval is wider than its estimate, the estimate is no measure of anything.
        scale = max(target.rarer, target.allowance.integrals.half_width)
        for limit, (points, weights) in focused.points.items():
            parts.setdefault(limit, []).append((points[::stride], weights[::stride] / scale))
        candidates.append(focused.candidates[::stride])
    joined = {
        limit: (np.vstack([points for points, _ in pairs]), np.concatenate([weights for _, weights in pairs]))
        for limit, pairs in parts.items()
    }
    return replace(focused, points=joined, candidates=np.vstack(candidates))
