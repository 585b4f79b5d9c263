"""A target: the probability of one event under one law of the inputs, known as p is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.arrays import Array

from ...estimation.crash_region import Allowance, allow_for_crashes
from ...estimation.population import Population, populate
from ...events import Event, limits, negate
from ...models.event_model import EventModel, chance
from ...state import Observations, Setup, stream
from ..predictions import Predictions

_STREAM = 2**20  # beyond any label of the study's own streams


@dataclass(frozen=True, eq=False)
class Target:
    """`population` covers the rarer of the event and its complement; `flipped` says that it is the latter."""

    label: str  # says what it is the probability of, in the purposes of its runs
    event_model: EventModel
    population: Population
    allowance: Allowance
    flipped: bool

    @property
    def rarer(self) -> float:
        return self.population.integrals.mean

    @property
    def p(self) -> float:
        return 1 - self.rarer if self.flipped else self.rarer

    @property
    def p_interval(self) -> tuple[float, float]:
        low, high = self.allowance.integrals.interval
        return (1 - high, 1 - low) if self.flipped else (low, high)

    @property
    def width(self) -> float:
        """The half-width, as `rtol` counts it."""
        return self.allowance.integrals.half_width / max(self.rarer, 1e-300)

    @property
    def value(self) -> float:
        """The answer that this target gives."""
        return self.p

    @property
    def interval(self) -> tuple[float, float]:
        return self.p_interval

    @property
    def hopeless(self) -> bool:
        """Whether the models already rule out that there is an answer."""
        return False


@dataclass(frozen=True, eq=False)
class Evidence:
    """A study's finished runs and its models, and the precision that a goal is after."""

    predictions: Predictions
    observations: Observations
    rtol: float

    @cached_property
    def setup(self) -> Setup:
        return replace(self.predictions.setup, rtol=self.rtol)

    def stream(self, label: int = 0) -> np.random.Generator:
        """The same for each target, so that its answer does not depend on which others were asked for."""
        return stream(self.setup, len(self.observations.x), _STREAM + label)

    def modelling(self, output: int | None = None) -> EventModel:
        """The study's models, and one of this output, or of each, even if it is too far from its limits."""
        event_model, models = self.predictions.event_model, list(self.predictions.event_model.models)
        for number, fit in enumerate(self.predictions.assessment.outputs):
            wanted = not fit.output.flat if output is None else number == output
            if wanted and isinstance(models[number], float):
                models[number] = fit.model
        return replace(event_model, models=tuple(models))

    def unknown(self, event: Event) -> Event | None:
        """The region where runs fail, if there is one and the event leaves it open."""
        crash = self.predictions.event_model.crash
        return crash if crash and all(limit.output != crash.output for limit in limits(event)) else None

    def target(self, label: str, event_model: EventModel, event: Event) -> Target:
        rng, space, event = self.stream(), event_model.space, event_model.resolve(event)
        sample = rng.standard_normal((1024, space.dimension))
        flipped = bool(chance(event, event_model.chances(event, sample)).mean() > 0.5)
        runs = self.runs(event_model)
        population = populate(event_model, negate(event) if flipped else event, runs, self.rtol, rng)
        allowance = Allowance(population.integrals, (event_model, population), (event_model, population))
        if self.unknown(event):
            crashes = int(np.isnan(self.observations.y).any(axis=1).sum())
            allowance = allow_for_crashes(event_model, population, runs, crashes, self.rtol, rng)
        return Target(label, event_model, population, allowance, flipped)

    def runs(self, event_model: EventModel) -> Array:
        return np.clip(event_model.space.to_normal(self.observations.x), -8, 8)
