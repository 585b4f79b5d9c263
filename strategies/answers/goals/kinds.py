"""The goals, each as the targets that it has under the present models."""

from collections.abc import Callable, Sequence

import numpy as np

from surrogate.inputs import Marginal

from ...events import Event, Limit, negate
from ...models.event_model import EventModel
from ..spaces import Altered, Given, Shifted, moments, seen_through, with_moments
from .crossings import Family, crossing
from .targets import Evidence, Target

Goal = Callable[[Evidence], list[Target]]

_FARTHEST_SHIFT = 64.0  # sd: a tolerance of 1% can be moved by over half of the mean
_FARTHEST_QUANTILE = 2.0**20  # sd of the output, which may have a heavy tail


def exceedance(evidence: Evidence, *, output: int, thresholds: Sequence[float]) -> list[Target]:
    event_model, name = evidence.modelling(output), evidence.setup.output_names[output]
    return [evidence.target(f"{name} > {one!r}", event_model, Limit(output, one)) for one in thresholds]


def fragility(evidence: Evidence, *, axis: int, values: Sequence[float]) -> list[Target]:
    event_model, name = evidence.modelling(), evidence.setup.input_names[axis]
    return [
        evidence.target(
            f"p given {name} = {value!r}",
            seen_through(event_model, Given(event_model.space, axis, value)),
            evidence.predictions.failure,
        )
        for value in values
    ]


def quantile(evidence: Evidence, *, output: int, level: float) -> list[Target]:
    event_model, model = evidence.modelling(output), evidence.predictions.assessment.outputs[output].model
    space = event_model.space
    mean, sd = model.predict(
        space.from_normal_quickly(evidence.stream().standard_normal((256, space.dimension)))
    )
    centre, unit = np.median(mean), mean.std() + np.median(sd)

    def threshold(t: float) -> float:
        return float(model.warp.invert(np.array(centre + unit * t)))

    def at(t: float) -> tuple[EventModel, Event]:
        return event_model, event_model.resolve(Limit(output, threshold(t), 1 if level >= 0.5 else -1))

    family = Family(at, threshold, (-_FARTHEST_QUANTILE, _FARTHEST_QUANTILE))
    label = f"quantile {level!r} of {evidence.setup.output_names[output]}"
    return [crossing(evidence, label, family, min(level, 1 - level))]


def solve(evidence: Evidence, *, axis: int, p: float) -> list[Target]:
    event_model, failure = evidence.modelling(), evidence.predictions.failure
    law = event_model.space.marginals[axis]
    mean, sd = moments(law)

    def at(t: float) -> tuple[EventModel, Event]:
        shifted = seen_through(event_model, Shifted(event_model.space, axis, sd * t))
        return shifted, failure if p <= 0.5 else negate(failure)

    family = Family(at, lambda t: mean + sd * t, (_lowest_shift(law) / sd, _FARTHEST_SHIFT))
    label = f"mean of {evidence.setup.input_names[axis]} for p = {p!r}"
    return [crossing(evidence, label, family, min(p, 1 - p))]


def redesign(evidence: Evidence, *, axis: int, mean: float, sd: float) -> list[Target]:
    """Failure if one input had this mean and sd."""
    event_model, name = evidence.modelling(), evidence.setup.input_names[axis]
    law = event_model.space.marginals[axis]
    space = Altered(event_model.space, axis, with_moments(law, moments(law), (mean, sd)))
    label = f"p if {name} has mean {mean!r} and sd {sd!r}"
    return [evidence.target(label, seen_through(event_model, space), evidence.predictions.failure)]


def _lowest_shift(law: Marginal) -> float:
    """An input that is never negative is not moved so far that over a thousandth of the parts would be."""
    farthest = _FARTHEST_SHIFT * moments(law)[1]
    return -min(farthest, float(law.from_score(np.array([-3.1]))[0])) if law.support[0] >= 0 else -farthest
