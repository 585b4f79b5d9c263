"""What the models say about the event at any point, when the event joins several limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace
from surrogate.posterior import Posterior
from surrogate.sites import VALUE

from ..events import CERTAIN, Event, Limit, combine, limits
from .crashes import CrashModel

Coupling = Literal["least", "independent", "most"]


@dataclass(frozen=True, eq=False)
class EventModel:
    """A model for each output. One too far from its limits to matter is just a number that it took."""

    space: InputSpace
    models: tuple[Posterior | float, ...]

    @property
    def crash(self) -> Limit | None:
        """The event that the solver crashes, if a model of that follows the outputs'."""
        return Limit(len(self.models) - 1, 0.0) if isinstance(self.models[-1], CrashModel) else None

    def _excesses(self, event: Event, u: Array) -> dict[Limit, tuple[Array, Array]]:
        """Mean and sd of the excess over each limit at points u, in units of the output's spread."""
        x, found, predictions = self.space.from_normal_quickly(u), {}, {}
        for limit in limits(event):
            model = self.models[limit.output]
            if not isinstance(model, Posterior):
                side = np.sign(limit.sign * (model - limit.threshold))
                found[limit] = np.full(len(u), side * CERTAIN), np.ones(len(u))
                continue
            if limit.output not in predictions:
                predictions[limit.output] = model.predict(x)
            mean, sd = predictions[limit.output]
            unit = np.ptp(model.targets[model.sites.axes == VALUE]) or np.sqrt(model.variance)
            found[limit] = limit.sign * (mean - model.warp.apply(limit.threshold)) / unit, sd / unit
        return found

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


def chance(event: Event, chances: Mapping[Limit, Array], coupling: Coupling = "independent") -> Array:
    """The event's probability at each point, from its limits'.

    "least" and "most" are Frechet's bounds, which hold whatever the dependence between the outputs' errors.
    """
    if isinstance(event, Limit):
        return chances[event]
    parts = np.array([chance(part, chances, coupling) for part in event.parts])
    # Nothing is unknown about the dependence between two limits of one output: opposite ones overlap as
    # little as they can, and of two on the same side one implies the other.
    own = limits(event)
    exclusive = len(own) == 2 and own == event.parts and own[0].output == own[1].output
    if exclusive and own[0].sign == own[1].sign:
        return parts.min(axis=0) if event.needs_all else parts.max(axis=0)
    if event.needs_all:
        if exclusive or coupling == "least":
            return np.maximum(0.0, 1 - (1 - parts).sum(axis=0))
        return parts.min(axis=0) if coupling == "most" else parts.prod(axis=0)
    if exclusive or coupling == "most":
        return np.minimum(1.0, parts.sum(axis=0))
    if coupling == "least":
        return parts.max(axis=0)
    return -np.expm1(np.log1p(-np.minimum(parts, 1 - 1e-16)).sum(axis=0))


def pivotal(event: Event, chances: Mapping[Limit, Array], limit: Limit) -> Array:
    """The probability at each point that `limit` alone decides the event."""
    ones = np.ones_like(chances[limit])
    return chance(event, {**chances, limit: ones}) - chance(event, {**chances, limit: 0 * ones})
