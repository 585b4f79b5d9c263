"""What to change: p if one of the inputs that matter most had another mean, or half its sd.

Each p is integrated again under the changed distribution. A derivative would overstate the gain as soon as
another failure mode takes over.
"""

import math
from dataclasses import dataclass

from strategies.answers.sensitivity import Side
from strategies.estimation.cover import NEGLIGIBLE
from strategies.questions import kinds
from strategies.questions.question import Evidence
from strategies.questions.spaces import range_of_mean
from surrogate.inputs.moving import Held, held, moments
from surrogate.threads import one_thread

from ..result import ValueResult
from ..snapshot import Snapshot
from .questions import solve
from .trust import predictions_of

_MOST, _LEAST_IMPORTANCE = 4, 0.05
_RTOL = 0.2  # a change is worth making if it moves p by a factor


@dataclass(frozen=True)
class Redesign:
    mean: float
    p: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Remedy:
    """An input with no mean and sd, such as a discrete one, has only the first three."""

    name: str
    importance: float
    side: Side
    moved: Redesign | None = None  # by one sd away from failure, if that lies on one side
    tightened: Redesign | None = None
    on_target: ValueResult | None = None  # the mean at which p is the study's target, if p is above that
    held: Held = "sd"  # as the mean moves


def remedies(snapshot: Snapshot) -> list[Remedy]:
    """The most important input first. Empty if the model sees only one outcome."""
    found = predictions_of(snapshot).sensitivity
    if found is None:
        return []
    first, *others = found.ranking[:_MOST]
    axes = [first, *(axis for axis in others if found.importances[axis] >= _LEAST_IMPORTANCE)]
    return [_remedy(snapshot, axis, float(found.importances[axis]), found.sides[axis]) for axis in axes]


@one_thread()
def _remedy(snapshot: Snapshot, axis: int, importance: float, side: Side) -> Remedy:
    name, law = snapshot.setup.input_names[axis], snapshot.setup.space.marginals[axis]
    mean, sd = moments(law)
    if math.isnan(sd):
        return Remedy(name, importance, side)

    def redesign(change: kinds.Redesign) -> Redesign:
        (found,) = change.probabilities(Evidence(predictions_of(snapshot).models, _RTOL))
        return Redesign(mean if change.mean is None else change.mean, found.p, found.p_interval)

    tightened = redesign(kinds.Redesign(axis, sd=sd / 2))
    if side not in ("high", "low"):
        return Remedy(name, importance, side, tightened=tightened)
    # A positive quantity must stay one.
    step = sd if side == "low" else -min(sd, mean / 2) if law.support[0] >= 0 else -sd
    low, high = range_of_mean(snapshot.setup.space, axis)
    moved = redesign(kinds.Redesign(axis, mean=min(max(mean + step, low), high)))
    target, on_target = snapshot.setup.target, None
    if target and 10 * NEGLIGIBLE <= target < snapshot.result.p:
        on_target = solve(snapshot.problem, name, target, rtol=_RTOL).answer(snapshot)
    return Remedy(name, importance, side, moved, tightened, on_target, held(law))
