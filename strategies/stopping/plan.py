"""How a probability would best be narrowed: by the criterion's runs, or by importance sampling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Array

from ..estimation.probability import Probability
from ..estimation.sampled import Sampled, from_samples
from ..events import limits
from ..models.fitting import Models
from ..selection.boundary import LeastKnown, least_known, on_the_surface
from ..selection.importance import ImportanceDensity, affordable_variance, importance_density
from ..state import Observations, stream
from .bands import BandSearch
from .exploration import share_ruled_out
from .forecast import Forecast, foresee
from .hypothetical import Mask, Terrain
from .surprises import FollowUp, held_safe, surprises

# The criterion gets this many runs first. Its interval often closes all at once, when the last mode is found.
_TRIAL_RUNS = 30
_MUST_SAVE = 0.8  # sampling starts once it is foreseen to cost less than this share of convex order
_NEAR = 2.0  # sd beyond the least mode that matters. A real mode that is met further out is followed in
# Each run halves the range of one coefficient of a plane at best, and each coefficient needs several.
_RUNS_AN_INPUT, _MOST_TO_LOCATE = 7, 100
_FEW_MORE = 1.5  # times the fewest samples. The first of them still improve the surrogate a little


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

    @cached_property
    def band_search(self) -> BandSearch | None:
        return BandSearch.of(self.terrain)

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
        """The last run, near enough to bear on p, that failed where the surrogates ruled failure out.

        Earlier samples all but missed what it showed.
        """
        rows = self.surprises & ~self.terrain.safe
        near = np.linalg.norm(self.terrain.runs(rows)[0], axis=1) < self.terrain.depth + _NEAR
        return max((row for row in np.flatnonzero(rows)[near] if held_safe(self.terrain, row)), default=0)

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

    @cached_property
    def candidates(self) -> Array | None:
        """For the criterion, if its own would be too safe to show where a hidden mode begins."""
        mode, (event_model, population) = self._locating, self.probability.allowance.to_refine
        if not (mode and mode.in_tails and (mode.hidden or self.surprises.any())):
            return None
        rng = stream(self.models.setup, len(self.models.observations.x), 0, 1)
        return on_the_surface(event_model, population.event, mode.limit, rng)

    @cached_property
    def _locating(self) -> LeastKnown | None:
        """None once the criterion has had its runs to locate a mode, since a rough one never is."""
        seen, found = self.models.observations, self.probability
        since = seen.purposes[np.flatnonzero(self.surprises).max(initial=0) :]
        most = min(_RUNS_AN_INPUT * (seen.x.shape[1] + 1), _MOST_TO_LOCATE)
        spent = sum(one.origin == "criterion" for one in since) >= most
        if spent or self.stochastic or found.allowance.unknown or not found.population.cover.reached:
            return None
        return least_known(*found.allowance.to_refine)

    def _samples_pay(self) -> bool:
        found, seen = self.probability, self.models.observations
        if not (self.may_sample and self.models.designed and (forecast := self._foreseen(None))):
            return False
        if self.candidates is not None or found.allowance.to_refine[1] is not found.allowance.runnable[1]:
            return False  # a hidden mode is being located, or the edge of a region where the solver crashes
        aim, sampled = found.query.tolerance(found.p), self.sampled(seen)
        # Samples show little of where a mode begins, so they wait until few more than the fewest will do.
        mode = None if self.models.setup.draws else self._locating
        hidden = mode and (mode.hidden or not found.trusted)
        if hidden and forecast.variance > _FEW_MORE * affordable_variance(found):
            return False
        if not self.trusted:
            return True
        chosen = sum(one.origin in ("criterion", "told") for one in seen.purposes)
        if not aim or (chosen < _TRIAL_RUNS and not sampled):
            return False
        worthwhile = 1.0 if sampled else _MUST_SAVE
        return forecast.by_sampling(aim, sampled) < worthwhile * forecast.by_convex_order(aim)
