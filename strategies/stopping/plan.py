"""How a probability would best be narrowed: by the criterion's runs, or by importance sampling."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..estimation.population import Population, near_the_boundary
from ..estimation.probability import Probability
from ..estimation.sampled import Sampled, from_samples
from ..events import limits
from ..models.fitting import Models
from ..selection.importance import ImportanceDensity, importance_density
from ..state import Observations, stream
from ..system import chance
from .exploration import share_ruled_out
from .forecast import Forecast, foresee
from .hypothetical import Mask, Terrain
from .surprises import FollowUp, surprises

# The criterion gets this many runs first. Its interval often closes all at once, when the last mode is found.
_TRIAL_RUNS = 30
_MUST_SAVE = 0.8  # sampling starts once it is foreseen to cost less than this share of convex order
_NEAR = 2.0  # sd beyond the least mode that matters. A real mode that is met further out is followed in
_UNLIKELY, _BOUNDARY_RUNS = 0.05, 50  # an output that is rough all over keeps its tails, and is then sampled


@dataclass(frozen=True, eq=False)
class Plan:
    """It rests on the runs that the surrogates have, and so serves until they are fitted again."""

    models: Models
    probability: Probability

    @cached_property
    def terrain(self) -> Terrain:
        return Terrain(self.models.setup, self.probability, self.models.observations)

    @cached_property
    def exploration(self) -> float:
        return share_ruled_out(self.terrain)

    @cached_property
    def surprises(self) -> Mask:
        return surprises(self.terrain)

    @cached_property
    def follow_up(self) -> FollowUp | None:
        return FollowUp.of(self.terrain, self.surprises)

    @property
    def may_sample(self) -> bool:
        return self.models.setup.may_sample(self.probability.query.event)

    @property
    def trusted(self) -> bool:
        """Whether the study may stop on the credibility interval."""
        return self.probability.trusted and not self.models.setup.draws

    @property
    def stochastic(self) -> bool:
        return any(
            self.models.output(one.output).output.random for one in limits(self.probability.query.event)
        )

    def sampled(self, observations: Observations) -> Sampled | None:
        return from_samples(self.models.setup, self.probability.query, observations, self._latest_mode)

    @cached_property
    def _latest_mode(self) -> int:
        """The last surprise near enough to bear on p. Earlier samples all but missed what it showed."""
        near = np.linalg.norm(self.terrain.runs(self.surprises)[0], axis=1) < self.terrain.depth + _NEAR
        return int(np.flatnonzero(self.surprises)[near].max(initial=0))

    @cached_property
    def density(self) -> ImportanceDensity | None:
        """None unless the next runs are to be sampled."""
        seen = self.models.observations
        if not self._samples_pay():
            return None
        return importance_density(self.probability, seen, stream(self.models.setup, len(seen.x), 0))

    @cached_property
    def forecast(self) -> Forecast | None:
        """None if the rarer outcome is out of reach."""
        return self._foreseen(self.density.variance if self.density else None)

    def _foreseen(self, variance: float | None) -> Forecast | None:
        population, subject = self.probability.allowance.runnable[1], self.probability.query.subject
        if not (population.cover.reached and population.integrals.mean > 0):
            return None
        return foresee(population, subject, self.models.observations.purposes, variance)

    @property
    def to_refine(self) -> Probability:
        """What the criterion should narrow."""
        found = self.probability
        if self._boundary is None:
            return found
        return replace(
            found, allowance=replace(found.allowance, to_refine=(found.event_model, self._boundary))
        )

    @cached_property
    def _boundary(self) -> Population | None:
        """Points at the predicted boundary, if a hidden mode leaves the estimate to the surrogate's tails.

        Most of the estimate then lies where a run is all but sure to be safe, and shows nothing of it.
        """
        found, seen = self.probability, self.models.observations
        event_model, population = found.allowance.to_refine
        since = seen.purposes[np.flatnonzero(self.surprises).max(initial=0) :]
        spent = sum(one.origin == "criterion" for one in since) >= _BOUNDARY_RUNS
        hidden = self.surprises.any() or not found.trusted
        if spent or self.stochastic or not hidden or found.allowance.unknown:
            return None
        chances = chance(population.event, population.chances)
        masses = population.weights * chances * population.cover.reached
        if masses @ (chances < _UNLIKELY) <= masses.sum() / 2:
            return None
        return near_the_boundary(event_model, population, stream(self.models.setup, len(seen.x), 0, 1))

    def _samples_pay(self) -> bool:
        found, seen = self.probability, self.models.observations
        if not (self.may_sample and self.models.designed and (forecast := self._foreseen(None))):
            return False
        if self.to_refine.allowance.to_refine[1] is not found.allowance.runnable[1]:
            return False  # a boundary is being sought, or the edge of a region where the solver crashes
        if not self.trusted:
            return True
        aim, sampled = found.query.tolerance(found.p), self.sampled(seen)
        chosen = sum(one.origin in ("criterion", "told") for one in seen.purposes)
        if not aim or (chosen < _TRIAL_RUNS and not sampled):
            return False
        worthwhile = 1.0 if sampled else _MUST_SAVE
        return forecast.by_sampling(aim, sampled) < worthwhile * forecast.by_convex_order(aim)
