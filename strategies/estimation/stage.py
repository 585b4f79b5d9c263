"""From the runs to the models and the population: the costly part of a step."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array

from ..events import Group, all_of, limits, negate
from ..models.choice import OutputModel
from ..models.crashes import fit_crashes, sort_crashes
from ..models.event_model import EventModel
from ..models.output import Output, fewest_rows, twins
from ..state import Observations, Setup
from ..system import chance
from .probability import Probability, probability

_REMOTE = 4.0  # observed ranges between an output and its limit, beyond which it gets no model


@dataclass(frozen=True, eq=False)
class Stage(Probability):
    """The probability of failure, and the models that it is from."""

    outputs: tuple[OutputModel, ...]
    retries: Array  # (n, d) runs to make again: crashes, or one of an output that may be random
    shares: dict[str, float]

    @property
    def random(self) -> bool:
        return any(fit.output.random for fit in self.outputs)


def build_stage(
    setup: Setup, observations: Observations, rng: np.random.Generator, *, designed: bool
) -> Stage | None:
    """None if the runs are too few for a model. `designed` says that the initial design is complete."""
    x, ran = observations.x, ~observations.crashed
    fits = tuple(map(OutputModel, _outputs(setup, observations, ran)))
    if not fits:
        return None
    # An output far from its limits gets no model, unless none is nearer.
    remote = max(_REMOTE, min(fit.output.remoteness for fit in fits)) if designed else np.inf
    models = tuple(float(fit.output.y[0]) if fit.output.remoteness > remote else fit.model for fit in fits)
    event_model = EventModel(setup.space, models)
    for number, fit in enumerate(fits):
        if not isinstance(models[number], float) and fit.stand_in:
            event_model = event_model.with_stand_in(number, fit.stand_in)

    crashed, unsure = (~ran, ran & ~ran) if setup.crash_is_failure else sort_crashes(setup.scaling, x, ~ran)
    if crashed.any():
        crash_model = fit_crashes(setup.scaling, x[ran | crashed], crashed[ran | crashed])
        event_model = replace(event_model, models=(*event_model.models, crash_model))
    event = event_model.resolve(setup.event)
    if event_model.crash and setup.crash_is_failure:
        event = Group((event, event_model.crash))

    found = probability(
        event_model, event, x, 0 if setup.crash_is_failure else int(crashed.sum()), setup.rtol, rng
    )
    retries = x[unsure]
    modelled = [fit for fit, model in zip(fits, models, strict=True) if not isinstance(model, float)]
    if setup.may_draw and any(fit.may_scatter for fit in modelled) and not len(twins(setup, x)):
        retries = np.vstack([retries, x[ran][-1:]])  # one run tells scatter from roughness
    return Stage(**vars(found), outputs=fits, retries=retries, shares=_shares(setup, found, rng))


def _outputs(setup: Setup, observations: Observations, ran: NDArray[np.bool_]) -> tuple[Output, ...]:
    """Each output's successful runs; none if they are too few for a model."""
    x, y = observations.x[ran], observations.y[ran]
    slopes = None if observations.gradients is None else observations.gradients[ran]
    rows = len(x) + (0 if slopes is None else np.isfinite(slopes).sum(axis=(0, 2)).min())
    if len(x) < 2 or rows < fewest_rows(setup):
        return ()
    refined = sum(purpose.origin in ("criterion", "drawn", "goal") for purpose in observations.purposes) >= 8
    return tuple(
        Output(setup, k, x, y[:, k], None if slopes is None else slopes[:, k], refined)
        for k in range(y.shape[1])
    )


def _shares(setup: Setup, found: Probability, rng: np.random.Generator) -> dict[str, float]:
    """For each output, the share of p in which the part fails and that output is beyond a limit."""
    if len(setup.output_names) == 1 and not setup.crash_is_failure:
        return {setup.output_names[0]: 1.0}
    event_model, population = found.event_model, found.population
    event, chances, weights = population.event, population.chances, population.weights
    if found.flipped:
        # Failure is the common case, so plain sampling sees it well.
        event, weights = negate(event), np.ones(8192)
        chances = event_model.chances(event, rng.standard_normal((len(weights), setup.space.dimension)))
    total = float(weights @ chance(event, chances))
    shares = dict.fromkeys(setup.output_names, 0.0)
    for limit in limits(setup.event) if total else ():
        both = all_of(event, event_model.resolve(limit))
        shares[setup.output_names[limit.output]] += float(weights @ chance(both, chances)) / total
    return shares
