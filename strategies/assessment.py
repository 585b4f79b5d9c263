"""From the runs to the models, the population, the estimate, and whether to stop."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array
from surrogate.scaling import Scaling
from surrogate.threads import one_thread

from .estimation.crash_region import Allowance, Target, allow_for_crashes
from .estimation.population import Population, populate
from .events import Group, limits, negate
from .models.choice import OutputModel
from .models.crashes import fit_crashes, sort_crashes
from .models.event_model import EventModel, chance
from .models.output import Output
from .selection.initial import design_size, fewest_rows
from .state import Estimate, Observations, Setup, Stop
from .stopping import warnings
from .stopping.checks import checks_owed, confirmed, place_checks

if TYPE_CHECKING:
    from surrogate import Kriging

_REMOTE = 4.0  # observed ranges between an output and its limit, beyond which it gets no model
_NO_ESTIMATE = Estimate(
    p=np.nan, interval=(0.0, 1.0), convex_order_interval=(0.0, 1.0), standard_error=np.nan, stop=None
)


@dataclass(frozen=True, eq=False)
class Assessment:
    """All that follows from a study's runs. Without enough of them, only `estimate` is set.

    `population` covers the rarer of failure and its complement; `flipped` says that this is the complement.
    `target` is what the next run should refine, which differs from it only where the solver crashes.
    """

    estimate: Estimate
    outputs: tuple[OutputModel, ...] = ()
    event_model: EventModel | None = None
    population: Population | None = None
    flipped: bool = False
    target: Target | None = None
    checks: Array | None = None  # (n, d) points to run before the estimate is believed
    retries: Array | None = None  # (n, d) crashes to try again

    def require_model(self) -> None:
        if not self.outputs:
            raise RuntimeError(
                "There are too few successful runs for a model. Run or tell more of them first."
            )

    def models(self) -> tuple["Kriging", ...]:
        from surrogate.kriging import as_model

        self.require_model()
        with one_thread():
            return tuple(as_model(one.model, one.output.setup.input_names) for one in self.outputs)


def stream(setup: Setup, *labels: int) -> np.random.Generator:
    """Random numbers that depend on nothing but the seed and the labels, so that a study can be rebuilt."""
    return np.random.default_rng([setup.seed, *labels])


@one_thread()
def assess(setup: Setup, observations: Observations) -> Assessment:
    """The estimate that the runs support. The same runs always give the same one."""
    x, ran = observations.x, np.asarray(np.isfinite(observations.y).all(axis=1))
    scaling, rng = Scaling.of_space(setup.space), stream(setup, len(x))
    outputs = _outputs(setup, scaling, observations, ran)
    if not outputs:
        return Assessment(_NO_ESTIMATE)
    designed = len(x) >= design_size(setup)
    # An output far from its limits gets no model, unless none is nearer.
    remote = max(_REMOTE, min(output.remoteness for output in outputs)) if designed else np.inf
    fits = tuple(map(OutputModel, outputs))
    models = tuple(float(one.output.y[0]) if one.output.remoteness > remote else one.model for one in fits)
    event_model = EventModel(setup.space, models)

    crashed, unsure = (~ran, ran & ~ran) if setup.crash_is_failure else sort_crashes(scaling, x, ~ran)
    if crashed.any():
        crash_model = fit_crashes(scaling, x[ran | crashed], crashed[ran | crashed])
        event_model = replace(event_model, models=(*models, crash_model))
    event = (
        Group((setup.event, event_model.crash))
        if event_model.crash and setup.crash_is_failure
        else setup.event
    )

    sample = rng.standard_normal((1024, setup.space.dimension))
    flipped = bool(chance(event, event_model.chances(event, sample)).mean() > 0.5)
    runs = np.clip(setup.space.to_normal(x), -8, 8)
    population = populate(event_model, negate(event) if flipped else event, runs, setup.rtol, rng)
    allowance = Allowance(population.integrals, (event_model, population), (event_model, population))
    if crashed.any() and not setup.crash_is_failure:
        allowance = allow_for_crashes(event_model, population, runs, int(crashed.sum()), setup.rtol, rng)

    rarer = population.integrals.mean
    p = 1 - rarer if flipped else rarer
    checks, (_, runnable) = x[:0], allowance.runnable
    if not runnable.cover.reached or runnable.integrals.half_width <= max(2 * setup.rtol, 0.6) * rarer:
        owed = checks_owed(setup, observations.purposes, p, reached=runnable.cover.reached)
        checks = place_checks(*allowance.runnable, population.event, x, owed, rng) if owed else checks
    ready = setup.rtol and designed and not len(checks) and not unsure.any()

    def oriented(low: float, high: float) -> tuple[float, float]:
        return (1 - high, 1 - low) if flipped else (low, high)

    found = list(warnings.about_study(setup, len(x), allowance.unknown))
    for fit, model in zip(fits, models, strict=True):
        found += warnings.about_output(fit, modelled=not isinstance(model, float))
    estimate = Estimate(
        p=p,
        interval=oriented(*allowance.integrals.interval),
        convex_order_interval=oriented(population.integrals.lower, population.integrals.upper),
        standard_error=population.integrals.errors[0],
        stop=_stop(setup, observations, population, allowance, flipped) if ready else None,
        warnings=tuple(found),
        shares=_shares(setup, event_model, population, flipped, rng),
        unknown=allowance.unknown or 0.0,
    )
    return Assessment(estimate, fits, event_model, population, flipped, allowance.target, checks, x[unsure])


def _outputs(
    setup: Setup, scaling: Scaling, observations: Observations, ran: NDArray[np.bool_]
) -> tuple[Output, ...]:
    """Each output's successful runs; none if they are too few for a model."""
    x, y = observations.x[ran], observations.y[ran]
    slopes = None if observations.gradients is None else observations.gradients[ran]
    rows = len(x) + (0 if slopes is None else np.isfinite(slopes).sum(axis=(0, 2)).min())
    if len(x) < 2 or rows < fewest_rows(setup):
        return ()
    refined = sum(purpose.origin == "criterion" for purpose in observations.purposes) >= 8
    return tuple(
        Output(setup, scaling, k, x, y[:, k], None if slopes is None else slopes[:, k], refined)
        for k in range(y.shape[1])
    )


def _stop(
    setup: Setup, observations: Observations, population: Population, allowance: Allowance, flipped: bool
) -> Stop | None:
    rarer = population.integrals.mean
    if allowance.integrals.half_width <= setup.rtol * rarer:
        tested = confirmed(observations.purposes, 1 - rarer if flipped else rarer, setup.rtol * rarer)
        return "converged" if tested else None
    if allowance.unknown is not None:
        return "crashes" if allowance.settled else None
    if not population.cover.reached:
        return "certain" if flipped else "negligible"
    return None


def _shares(
    setup: Setup, event_model: EventModel, population: Population, flipped: bool, rng: np.random.Generator
) -> dict[str, float]:
    """For each output, the share of p in which the part fails and that output is beyond a limit."""
    if len(setup.output_names) == 1 and not setup.crash_is_failure:
        return {setup.output_names[0]: 1.0}
    event, chances, weights = population.event, population.chances, population.weights
    if flipped:
        # Failure is the common case, so plain sampling sees it well.
        event, weights = negate(event), np.ones(8192)
        chances = event_model.chances(event, rng.standard_normal((len(weights), setup.space.dimension)))
    total = float(weights @ chance(event, chances))
    shares = dict.fromkeys(setup.output_names, 0.0)
    for limit in limits(setup.event) if total else ():
        given = chance(event, {**chances, limit: np.ones(len(weights))})
        shares[setup.output_names[limit.output]] += float(weights @ (chances[limit] * given)) / total
    return shares
