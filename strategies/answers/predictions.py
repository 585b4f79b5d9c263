"""The numbers behind a study's plots. None of them costs a simulator call."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.threads import one_thread

from ..assessment import Assessment
from ..estimation.convex_order import ConvexOrder
from ..estimation.population import Population
from ..estimation.probability import in_the_event, shares_by_output
from ..estimation.sample import resample
from ..events import Event, all_of, any_of, negate
from ..models.event_model import EventModel
from ..models.fitting import Models
from ..models.surrogates import Surrogate
from ..selection.next_runs import Focus, criterion_values, focus
from ..state import Setup, stream
from ..system import chance
from .averages import Figures, densely
from .derivatives import derivatives
from .modes import Modes, find_modes
from .safe_set import SafeSet, safe_set
from .sensitivity import Sensitivity, masses, sensitivity
from .sobol import sobol_indices

_REACH_95 = float(special.ndtri(0.975))
_CANDIDATES_AT_ONCE = 256
_POINTS_BY_ROW = 4000  # a share is then counted to under 1%


@dataclass(frozen=True, eq=False)
class Predictions:
    """An assessment that has models. Points x are (n, d), in the user's units."""

    setup: Setup
    assessment: Assessment
    event_model: EventModel
    population: Population

    @classmethod
    def of(cls, setup: Setup, assessment: Assessment) -> "Predictions | None":
        """None if there are too few runs for a model."""
        if not assessment.standings:
            return None
        found = assessment.loosest.probability
        return cls(setup, assessment, found.event_model, found.population)

    @property
    def failure(self) -> Event:
        """The event in the terms of `event_model`."""
        return negate(self.population.event) if self.assessment.flipped else self.population.event

    @property
    def random(self) -> bool:
        """Whether the surrogates' sd is mostly the simulator's own noise."""
        return self.assessment.loosest.plan.stochastic

    @property
    def models(self) -> Models:
        return self.assessment.loosest.plan.models

    @one_thread()
    def surrogate(self, output: int) -> Surrogate:
        """One that follows the output, even if it is too far from its limits to have one in p."""
        return self.models.output(output).surrogate

    def classified(self, output: int) -> bool:
        """Whether p rests only on which side of its limit the output is."""
        return not self.event_model.surrogates[output].gives_values

    @cached_property
    @one_thread()
    def shares(self) -> dict[str, float]:
        """For each output, the share of p in which it is beyond a limit."""
        found = shares_by_output(self.assessment.loosest.probability, stream(self.setup))
        return {name: found.get(number, 0.0) for number, name in enumerate(self.setup.output_names)}

    @one_thread()
    def shares_by_row(self, output: int) -> Array:
        """For each row of an array, the share of p in which it is the worst one and beyond its limit."""
        found, rng = self.assessment.loosest.probability, stream(self.setup)
        fit, sample = self.models.array(output), in_the_event(found, rng)
        assert fit.output.array
        own = self.event_model.resolve(any_of(*fit.output.limits))
        weights = sample.weights * chance(all_of(sample.event, own), sample.chances)
        if not (found.flipped or found.population.cover.reached) or not weights.sum() > 0:
            return np.zeros(fit.output.array.size)
        x = self.event_model.space.from_normal_quickly(sample.points[resample(weights, _POINTS_BY_ROW, rng)])
        share = weights.sum() / (sample.weights @ chance(sample.event, sample.chances))
        return share * np.bincount(fit.worst_rows(x), minlength=fit.output.array.size) / len(x)

    @cached_property
    @one_thread()
    def _dense(self) -> Population:
        return densely(self.event_model, self.population, stream(self.setup))

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        """None if the rarer outcome is out of reach, as are `sobol` and `derivatives`."""
        return sensitivity(self.setup.space, self._dense, flipped=self.assessment.flipped)

    @cached_property
    @one_thread()
    def sobol(self) -> tuple[Figures, Figures] | None:
        """The first-order and the total indices."""
        return sobol_indices(self.event_model, self._dense, stream(self.setup, 0, 1), random=self.random)

    @cached_property
    @one_thread()
    def derivatives(self) -> tuple[Figures, Figures] | None:
        """sd * dlog(p)/dmean and sd * dlog(p)/dsd."""
        return derivatives(self.event_model, self._dense, flipped=self.assessment.flipped)

    @cached_property
    @one_thread()
    def modes(self) -> Modes:
        rng, flipped = stream(self.setup, 0, 1), self.assessment.flipped
        return find_modes(self.event_model, self._dense, rng, flipped=flipped, random=self.random)

    @one_thread()
    def safe_set(self, confidence: float) -> SafeSet:
        return safe_set(self.event_model, self.failure, self.population, confidence, stream(self.setup, 0, 1))

    @cached_property
    def likely_point(self) -> Array:
        """The likeliest point (d,) of the population that has the rarer outcome; the medians if none has."""
        u, weights = self.population.points, masses(self.population)
        if not weights.sum() > 0:
            return self.setup.space.from_normal(np.zeros(self.setup.space.dimension))
        densities = chance(self.population.event, self.population.chances) * np.exp(-(u**2).sum(axis=1) / 2)
        return self.setup.space.from_normal(u[densities.argmax()])

    def rare_parts(self, count: int) -> Array:
        """Points drawn from the inputs' distribution given the rarer outcome; none if it is out of reach."""
        u, weights = self.population.points, masses(self.population)
        if not weights.any():
            return u[:0]
        rows = stream(self.setup).choice(len(u), count, p=weights / weights.sum())
        return self.setup.space.from_normal_quickly(u[rows])

    def failure_chance(self, x: Array) -> Array:
        return chance(self.failure, self.event_model.chances(self.failure, self.setup.space.to_normal(x)))

    def excess(self, x: Array) -> Array:
        """(n,), which is 0 on the predicted boundary and positive where the system fails."""
        return self.event_model.excess(self.failure, self.setup.space.to_normal(x))

    def crash_excess(self, x: Array) -> Array | None:
        """Likewise for the region where runs fail. None if there is no such region."""
        crash = self.event_model.crash
        return self.event_model.excess(crash, self.setup.space.to_normal(x)) if crash else None

    @one_thread()
    def band(self, output: int, x: Array) -> Array:
        """The lower end of an output's 95% band, its median and the upper end, (3, n)."""
        return self.surrogate(output).band(x, _REACH_95)

    @one_thread()
    def left_out(self, output: int) -> tuple[Array, Array] | None:
        """An output's values (n,), and the band (3, n) that the other runs give each, or None."""
        table = self.surrogate(output).left_out(_REACH_95)
        return None if table is None else (table[0], table[1:])

    @one_thread()
    def criterion(self, x: Array, pending: Array) -> Array:
        """The study's criterion (n,) if the next run were at each point."""
        event_model, population = self.assessment.loosest.probability.allowance.to_refine
        points = focus(self.setup, event_model, population, stream(self.setup)).points
        chunks = np.array_split(x, 1 + len(x) // _CANDIDATES_AT_ONCE)
        return np.concatenate(
            [criterion_values(self.setup, event_model, Focus(points, c), pending) for c in chunks]
        )

    def quantiles(self, levels: Array) -> Array | None:
        """At each level, a lower bound on the quantile of p, the quantile of R_n, and an upper bound: (3, n).

        None if the rarer outcome is out of reach.
        """
        population, flipped = self.population, self.assessment.flipped
        if not masses(population).any():
            return None
        chances = population.chances
        least, law, most = (
            ConvexOrder(chance(population.event, chances, coupling), population.weights)
            for coupling in ("least", "independent", "most")
        )
        rows = [
            (least.quantile_bounds(t)[0], law.quantile(t), most.quantile_bounds(t)[1])
            for t in (1 - levels if flipped else levels)
        ]
        values = np.minimum(np.transpose(rows), 1.0)
        return 1 - values[::-1] if flipped else values
