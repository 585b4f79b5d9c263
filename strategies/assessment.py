"""From the runs to the models, the population, the estimate, and whether to stop."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.scaling import Scaling
from surrogate.threads import one_thread

from . import cautions
from .belief import Belief, chance
from .checks import checks_owed, place_checks
from .crashes import CrashModel, fit_crashes, sort_crashes
from .events import Event, Group, Limit, limits, negate
from .initial import design_size, fewest_rows
from .modelling import Output
from .population import Integrals, Population, populate
from .state import Estimate, Observations, Setup, Stop

if TYPE_CHECKING:
    from surrogate import Kriging

_REMOTE = 4.0  # observed ranges between an output and its limit, beyond which it gets no model
CHECK_AT = 2.0


@dataclass(frozen=True, eq=False)
class Assessment:
    """All that follows from a study's runs. Without enough of them, only `estimate` is set.

    `population` covers the rarer of failure and its complement; `flipped` says that this is the complement.
    `target` is what the next run should refine, which differs from it only where the solver crashes.
    """

    estimate: Estimate
    outputs: tuple[Output, ...] = ()
    belief: Belief | None = None
    population: Population | None = None
    flipped: bool = False
    target: tuple[Belief, Population] | None = None
    checks: Array | None = None  # (n, d) points to run before the estimate is believed
    retries: Array | None = None  # (n, d) crashes to try again

    def models(self) -> tuple["Kriging", ...]:
        from surrogate.kriging import as_model

        if not self.outputs:
            raise RuntimeError("There are too few successful runs for a model. Run or tell more of them first.")
        with one_thread():
            return tuple(as_model(output.model) for output in self.outputs)


def stream(setup: Setup, *labels: int) -> np.random.Generator:
    """Random numbers that depend on nothing but the seed and the labels, so that a study can be rebuilt."""
    return np.random.default_rng([setup.seed, *labels])


@one_thread()
def assess(setup: Setup, observations: Observations) -> Assessment:
    """The estimate that the runs support. The same runs always give the same one."""
    x, ran = observations.x, np.isfinite(observations.y).all(axis=1)
    slopes = 0 if observations.gradients is None else np.isfinite(observations.gradients[ran]).sum(axis=(0, 2)).min()
    if ran.sum() < 2 or ran.sum() + slopes < fewest_rows(setup):
        nothing = Estimate(p=np.nan, interval=(0, 1), convex_order_interval=(0, 1), standard_error=np.nan, stop=None)
        return Assessment(replace(nothing, interval=(0.0, 1.0), convex_order_interval=(0.0, 1.0)))
    rng, scaling = stream(setup, len(x)), Scaling.of_space(setup.space)
    outputs = _outputs(setup, scaling, observations, ran)
    designed = len(x) >= design_size(setup)
    # An output far from its limits gets no model, unless none is nearer.
    remote = max(_REMOTE, min(output.remoteness for output in outputs)) if designed else np.inf
    belief = Belief(setup.space, tuple(float(one.y[0]) if one.remoteness > remote else one.model for one in outputs))

    event, crash, retries = setup.event, Limit(len(outputs), 0.0), x[:0]
    lasting = ~ran
    if lasting.any() and not setup.crash_is_failure:
        lasting, unsure = sort_crashes(scaling, x, ~ran)
        retries = x[unsure]
    crash_model = fit_crashes(scaling, x[ran | lasting], lasting[ran | lasting]) if lasting.any() else None
    if crash_model is not None:
        belief = replace(belief, models=(*belief.models, crash_model))
        event = Group((event, crash)) if setup.crash_is_failure else event

    flipped = _more_likely_than_not(belief, event, rng)
    event = negate(event) if flipped else event
    runs = np.clip(setup.space.to_normal(x), -8, 8)
    population = populate(belief, event, runs, setup.rtol, rng)
    view = _View(population.integrals, population.integrals, (belief, population))
    if crash_model is not None and not setup.crash_is_failure:
        view = _allow_for_crashes(setup, belief, population, crash_model, runs, int(lasting.sum()), rng)

    checks = x[:0]
    known_belief, known = view.runnable or view.target
    reached, p = known.cover.reached, population.integrals.mean
    if not reached or known.integrals.half_width <= CHECK_AT * max(setup.rtol, 0.1) * p:
        owed = checks_owed(setup, observations.purposes, 1 - p if flipped else p, reached=reached)
        avoided = event if crash_model is None else Group((event, crash))
        checks = place_checks(known_belief, known, avoided, scaling, x, owed, rng) if owed else checks

    stop: Stop | None = None
    if view.whole.half_width <= setup.rtol * p:
        stop = "converged"
    elif view.settled:
        stop = "crashes"
    elif not reached and view.runnable is None:
        stop = "certain" if flipped else "negligible"
    if not setup.rtol or not designed or len(checks) or len(retries):
        stop = None

    refined = sum(purpose.origin == "criterion" for purpose in observations.purposes) >= 8
    warnings = [*cautions.about_setup(setup)]
    for output, model in zip(outputs, belief.models, strict=False):
        warnings += cautions.about_output(output, modelled=not isinstance(model, float), refined=refined)
    if not designed:
        warnings.append(
            f"Only {len(x)} of the {design_size(setup)} runs of the initial design are in, so a failure mode may "
            "be unseen. Do not rely on the interval yet."
        )
    if view.runnable is not None:
        warnings.append(
            f"The solver crashes in a region of probability about {view.unknown:.2g}, where it is unknown whether "
            "the part fails. The interval is widened to allow for both."
        )
    estimate = _estimate(view, flipped, stop, tuple(warnings), _shares(setup, population, flipped, belief, rng))
    return Assessment(estimate, outputs, belief, population, flipped, view.target, checks, retries)


@dataclass(frozen=True, eq=False)
class _View:
    own: Integrals  # of the models alone
    whole: Integrals  # with the unknown region allowed for
    target: tuple[Belief, Population]
    runnable: tuple[Belief, Population] | None = None
    unknown: float = 0.0
    settled: bool = False


def _outputs(setup: Setup, scaling: Scaling, observations: Observations, ran: Array) -> tuple[Output, ...]:
    x, y, gradients = observations.x[ran], observations.y[ran], observations.gradients
    return tuple(
        Output(setup, scaling, number, x, y[:, number], None if gradients is None else gradients[ran, number])
        for number in range(y.shape[1])
    )


def _more_likely_than_not(belief: Belief, event: Event, rng: np.random.Generator) -> bool:
    margins = belief.margins(event, rng.standard_normal((1024, belief.space.dimension)))
    return bool(chance(event, {limit: special.ndtr(one) for limit, one in margins.items()}).mean() > 0.5)


def _allow_for_crashes(
    setup: Setup,
    belief: Belief,
    population: Population,
    model: CrashModel,
    runs: Array,
    crashes: int,
    rng: np.random.Generator,
) -> _View:
    """The lower end counts the event only where the solver surely runs; the upper end adds wherever it may not."""
    event, crash = population.event, Limit(len(belief.models) - 1, 0.0)
    cautious = replace(belief, models=(*belief.models[:-1], replace(model, cautious=True)))
    inner = populate(cautious, Group((event, negate(crash)), needs_all=True), runs, setup.rtol, rng)
    outer = populate(belief, Group((event, crash)), runs, setup.rtol, rng)
    own, low, high = population.integrals, inner.integrals, outer.integrals
    whole = Integrals(
        own.mean, min(low.lower, own.lower), max(high.upper, own.upper), (own.errors[0], low.errors[1], high.errors[2])
    )
    tolerance = setup.rtol * own.mean
    unknown = max(0.0, high.mean - low.mean)
    view = _View(own, whole, (cautious, inner), (cautious, inner), unknown)
    room = max(tolerance - (whole.half_width - low.half_width), 0.0)
    if inner.cover.reached and low.half_width > (room if room > tolerance / 3 else tolerance):
        return view
    # The edge of the region is worth a few crashes, as long as finding it could halve the interval.
    if crashes < 6 + 2 * setup.space.dimension and high.lower - low.lower < whole.half_width:
        return replace(view, target=(belief, outer))
    return replace(view, settled=True)


def _shares(
    setup: Setup, population: Population, flipped: bool, belief: Belief, rng: np.random.Generator
) -> dict[str, float]:
    """For each output, the share of p in which the part fails and that output is beyond a limit."""
    if len(setup.output_names) == 1 and not setup.crash_is_failure:
        return {setup.output_names[0]: 1.0}
    event, chances, weights = population.event, population.chances, population.weights
    if flipped:
        # Failure is the common case, so plain sampling sees it well.
        event, u = negate(event), rng.standard_normal((8192, setup.space.dimension))
        chances = {limit: special.ndtr(margin) for limit, margin in belief.margins(event, u).items()}
        weights = np.ones(len(u))
    total = float(weights @ chance(event, chances))
    shares = dict.fromkeys(setup.output_names, 0.0)
    for limit in limits(setup.event) if total else ():
        given = chance(event, {**chances, limit: np.ones(len(weights))})
        shares[setup.output_names[limit.output]] += float(weights @ (chances[limit] * given)) / total
    return shares


def _estimate(
    view: _View, flipped: bool, stop: Stop | None, warnings: tuple[str, ...], shares: dict[str, float]
) -> Estimate:
    def oriented(low: float, high: float) -> tuple[float, float]:
        return (1 - high, 1 - low) if flipped else (low, high)

    return Estimate(
        p=1 - view.own.mean if flipped else view.own.mean,
        interval=oriented(*view.whole.interval),
        convex_order_interval=oriented(view.own.lower, view.own.upper),
        standard_error=view.own.errors[0],
        stop=stop,
        warnings=warnings,
        shares=shares,
        unknown=view.unknown,
    )
