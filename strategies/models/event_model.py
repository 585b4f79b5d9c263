"""What the models say about the event at any point, when the event joins several limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace
from surrogate.posterior import Posterior
from surrogate.sites import VALUE

from ..events import CERTAIN, Event, Group, Limit, all_of, any_of, combine, limits
from .crashes import CrashModel
from .scatter import Scattered

_SMOOTH_MODEL_MAY_ERR = 1.25  # times its sd, on an output that pieces fit better


@dataclass(frozen=True, eq=False)
class StandIn:
    """Models that tell whether an output is beyond a limit, in place of its smooth model.

    The output is the least of them (side +1) or the greatest (side -1). Or, given a `threshold`, there is one
    classifier, which is positive where the output is above that.
    """

    models: tuple[Posterior, ...]
    side: int = 1
    threshold: float | None = None

    @property
    def description(self) -> str:
        if self.threshold is not None:
            return "a classifier"
        return f"the {'least' if self.side > 0 else 'greatest'} of {len(self.models)} smooth pieces"


@dataclass(frozen=True, eq=False)
class EventModel:
    """A model for each output, then those of the stand-ins, and last that of crashes if there is one.

    An output too far from its limits to matter is just a number that it took.
    """

    space: InputSpace
    models: tuple[Posterior | float, ...]
    stand_ins: Mapping[int, tuple[int, StandIn]] = field(
        default_factory=dict
    )  # with their first model's place

    def with_stand_in(self, output: int, stand_in: StandIn) -> "EventModel":
        stand_ins = {**self.stand_ins, output: (len(self.models), stand_in)}
        return replace(self, models=(*self.models, *stand_in.models), stand_ins=stand_ins)

    def resolve(self, event: Event) -> Event:
        """The event as limits on the stand-ins, wherever there are any."""
        if isinstance(event, Group):
            return Group(tuple(map(self.resolve, event.parts)), event.needed)
        if event.output not in self.stand_ins:
            return event
        first, stand_in = self.stand_ins[event.output]
        if stand_in.threshold is not None:
            return Limit(first, 0.0, event.sign) if event.threshold == stand_in.threshold else event
        parts = tuple(replace(event, output=first + k) for k in range(len(stand_in.models)))
        return all_of(*parts) if stand_in.side * event.sign > 0 else any_of(*parts)

    def output_of(self, limit: Limit) -> int:
        """The output that a limit of a resolved event is about."""
        for output, (first, stand_in) in self.stand_ins.items():
            if 0 <= limit.output - first < len(stand_in.models):
                return output
        return limit.output

    @property
    def crash(self) -> Limit | None:
        """The event that the solver crashes, if a model of that follows the outputs'."""
        return Limit(len(self.models) - 1, 0.0) if isinstance(self.models[-1], CrashModel) else None

    def excesses_at(self, event: Event, x: Array) -> dict[Limit, tuple[Array, Array]]:
        """Mean and sd of the excess over each limit at points x, in units of the output's spread."""
        predictions: dict[int, tuple[Array, Array]] = {}

        def above(number: int, threshold: float) -> tuple[Array, Array]:
            model = self.models[number]
            if not isinstance(model, Posterior):
                return np.full(len(x), np.sign(model - threshold) * CERTAIN), np.ones(len(x))
            if number not in predictions:
                predictions[number] = model.predict(x)
            mean, sd = predictions[number]
            unit = _unit(model)
            excess = mean - model.warp.apply(threshold)
            if isinstance(model, Scattered):  # the excess at which a normal law gives the right chance
                excess = -sd * model.score(-excess / sd)
            return excess / unit, sd / unit

        found = {}
        for limit in limits(event):
            mean, sd = above(limit.output, limit.threshold)
            if self.is_piece(limit):
                # A piece is never seen where another hides it, but it cannot pass a limit that the whole
                # output keeps to. So its doubt is cut to the smooth model's, a little widened.
                output = self.output_of(limit)
                side = self.stand_ins[output][1].side
                sure = side * np.divide(*above(output, limit.threshold)) / _SMOOTH_MODEL_MAY_ERR
                cut = (side * mean > 0) & (sure * sd > side * mean)
                sd = np.divide(side * mean, sure, out=sd.copy(), where=cut)
            found[limit] = limit.sign * mean, sd
        return found

    def safety(self, event: Event, u: Array) -> Array:
        """How far from the event each point is predicted to be, as far as a run there could show it: (n,).

        A second mode shows once it is the worse in the output's own units, where a logarithm may have made
        a small margin look large. Behind a pass or fail, it shows only once it fails.
        """
        x, found = self.space.from_normal_quickly(u), {}
        for limit, (excess, _) in self.excesses_at(event, x).items():
            model = self.models[limit.output]
            if self.output_of(limit) != limit.output and not self.is_piece(limit):
                excess = np.sign(excess) * 1e-300
            elif isinstance(model, Posterior) and model.warp.active:
                unit, level = _unit(model), model.warp.apply(limit.threshold)
                raw = model.warp.invert(level + limit.sign * excess * unit) - limit.threshold
                raw *= model.warp.slope(np.array(limit.threshold)) / unit
                excess = np.sign(excess) * np.minimum(np.abs(excess), np.abs(raw))
            found[limit] = excess
        return -combine(event, found.__getitem__)

    def is_piece(self, limit: Limit) -> bool:
        output = self.output_of(limit)
        return output != limit.output and self.stand_ins[output][1].threshold is None

    def _excesses(self, event: Event, u: Array) -> dict[Limit, tuple[Array, Array]]:
        return self.excesses_at(event, self.space.from_normal_quickly(u))

    def margins(self, event: Event, u: Array) -> dict[Limit, Array]:
        """Each limit's standardised margin (n,) at points u (n, d) of standard normal space."""
        return {limit: mean / sd for limit, (mean, sd) in self._excesses(event, u).items()}

    def chances(self, event: Event, u: Array) -> dict[Limit, Array]:
        """The probability that each limit is passed, (n,)."""
        return {limit: special.ndtr(margin) for limit, margin in self.margins(event, u).items()}

    def excess(self, event: Event, u: Array, boldness: Array | float = 0.0) -> Array:
        """Positive where the event happens if each output is `boldness` sd worse than predicted, (n,)."""
        excesses = self._excesses(event, u)
        return combine(event, lambda limit: excesses[limit][0] + boldness * excesses[limit][1])


def _unit(model: Posterior) -> float:
    return float(np.ptp(model.targets[model.sites.axes == VALUE]) or np.sqrt(model.variance))
