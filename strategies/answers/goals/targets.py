"""A target: the probability of one event under one law of the inputs, known as p is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.arrays import Array

from ...estimation.probability import Probability, probability, runs_as_seeds
from ...events import Event, limits
from ...models.event_model import EventModel
from ...state import Observations, Setup, stream
from ..predictions import Predictions

_STREAM = 2**20  # beyond any label of the study's own streams


@dataclass(frozen=True, eq=False)
class Target(Probability):
    label: str  # says what it is the probability of, in the purposes of its runs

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
        rng, event = self.stream(), event_model.resolve(event)
        crashes = int(self.observations.crashed.sum()) if self.unknown(event) else 0
        found = probability(event_model, event, self.observations.x, crashes, self.rtol, rng)
        return Target(**vars(found), label=label)

    def runs(self, event_model: EventModel) -> Array:
        return runs_as_seeds(event_model, self.observations.x)
