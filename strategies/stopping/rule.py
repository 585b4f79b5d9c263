"""Which interval to quote, and whether it ends the study."""

from collections.abc import Sequence
from dataclasses import replace

from ..estimation.drawn import FEWEST_DRAWS, REACH, REACH_FOR_A_SIDE, Drawn, from_draws
from ..estimation.shared_scatter import best_from_draws
from ..estimation.stage import Stage
from ..selection.initial import design_size, max_runs
from ..state import Estimate, Observations, Origin, Purpose, Setup, Stop, failing
from .checks import challenges
from .plan import Plan, must_draw, tolerance

# Neither the population nor the checks are sized to see a mode worth much less than the tolerance. So however
# exact the model, each end stays this share of rtol from p, or of the default rtol if that is less.
_LEAST_REACH, _USUAL_RTOL = 0.4, 0.1
_FEWEST_SEEN = 5
_MORE_IF_RANDOM = 3  # times the fewest draws: the predicted variance rests on a tail that few runs show
# On fewer, the tests of shared scatter have little power, and a skewed scatter has often not shown its tail.
_FEWEST_TO_SHARE = 200
NEARLY = 1.5  # an interval this much wider than another is nearly as narrow
_IN_DOUBT: tuple[Origin, ...] = ("criterion", "drawn")

Interval = tuple[float, float]


def judge(
    setup: Setup, stage: Stage, plan: Plan, observations: Observations, modelled: Sequence[Purpose]
) -> Estimate:
    """The stage's models have the first of the runs, whose purposes are `modelled`."""
    runs, best = len(observations.x), best_from_draws(setup, stage, observations)
    drawn = from_draws(setup, observations) if _too_few_to_share(best) else best
    integrals = stage.population.integrals
    estimate = Estimate(
        p=stage.p,
        interval=_not_too_sure(setup, stage.p, stage.p_interval),
        convex_order_interval=stage.oriented(integrals.lower, integrals.upper),
        standard_error=integrals.errors[0],
        stop=None,
        shares=stage.shares,
        unknown=stage.allowance.unknown or 0.0,
    )
    sure_of = estimate.interval
    if drawn and drawn.count >= FEWEST_DRAWS * (_MORE_IF_RANDOM if stage.random else 1) and drawn.rarer > 0:
        interval = _not_too_sure(setup, drawn.p, drawn.interval(stage.p))
        contradicted = interval[1] < sure_of[0] or sure_of[1] < interval[0]
        if contradicted or must_draw(setup, stage) or _half_width(interval) < _half_width(sure_of):
            estimate = replace(
                estimate,
                p=drawn.p,
                interval=interval,
                standard_error=drawn.error,
                interval_kind="sampling",
                shared_scatter=drawn.shared,
            )
            sure_of = drawn.interval(stage.p, REACH_FOR_A_SIDE)

    if unseen := only_extrapolated(setup, stage, observations):
        low, high = stage.oriented(0.0, min(1.0, (3 + 2 * unseen[0]) / runs))
        widened = min(low, estimate.interval[0]), max(high, estimate.interval[1])
        return replace(estimate, interval=widened, shared_scatter=False, warnings=(unseen[1],))

    sampled = estimate.interval_kind == "sampling"
    # Where runs must be drawn, convex order is only shown until there are enough of them.
    counts = sampled or not (plan.urn and must_draw(setup, stage))
    allowed = setup.rtol * min(estimate.p, 1 - estimate.p)
    narrow = counts and bool(setup.rtol) and _half_width(estimate.interval) <= allowed
    one_sided = counts and setup.target is not None and not sure_of[0] <= setup.target <= sure_of[1]
    checked = runs >= design_size(setup) and plan.looked and not len(plan.checks) and not len(stage.retries)
    # A convex-order interval must be that of all the runs, and have survived one.
    stands = counts and len(modelled) == runs
    stop: Stop | None = None
    if checked and narrow and (sampled or (stands and _survived(setup, estimate, modelled, allowed))):
        stop = "converged"
    elif (
        checked and (setup.rtol or one_sided) and not stage.population.cover.reached and not estimate.unknown
    ):
        stop = "certain" if stage.flipped else "negligible"
    elif (
        checked
        and one_sided
        and (sampled or (stands and _side_survived(estimate, modelled, setup.target or 0)))
    ):
        stop = "target"
    elif (
        checked
        and setup.rtol
        and not narrow
        and (sampled or stands)
        and _crashes_decide(stage, drawn if sampled else None, allowed)
    ):
        stop = "crashes"

    if stop:
        meets = estimate.p < setup.target if one_sided and setup.target else None
        return replace(estimate, stop=stop, meets_target=meets, forecast=runs if stop != "crashes" else None)
    owed = max(design_size(setup) - runs, 0) + len(plan.checks) + len(stage.retries)
    estimate = replace(estimate, unchecked=owed + (not sampled) if narrow or one_sided else 0)
    return _with_forecast(setup, estimate, plan, best, runs, owed)


def _too_few_to_share(drawn: Drawn | None) -> float:
    """The drawn runs that are lacking before an interval from their shared scatter is quoted."""
    return max(0.0, _FEWEST_TO_SHARE - drawn.count) if drawn and drawn.shared else 0.0


def _survived(setup: Setup, estimate: Estimate, purposes: Sequence[Purpose], allowed: float) -> bool:
    """Whether a run in the doubtful region could have upset an interval nearly that narrow, and it stood.

    One that has since grown much wider was upset, even though p stayed in it: its model was too sure.
    """
    return any(
        _half_width(tested) <= NEARLY * allowed
        and _half_width(estimate.interval) <= NEARLY * _half_width(_not_too_sure(setup, estimate.p, tested))
        for tested in challenges(purposes, _IN_DOUBT, estimate.p)
    )


def _side_survived(estimate: Estimate, purposes: Sequence[Purpose], target: float) -> bool:
    """Likewise for an interval that left out the target."""
    return any(not low <= target <= high for low, high in challenges(purposes, _IN_DOUBT, estimate.p))


def only_extrapolated(setup: Setup, stage: Stage, observations: Observations) -> tuple[int, str] | None:
    """If a random simulator has hardly ever shown the rarer outcome: how often, and a warning.

    Then p is a guess at the scatter's tail, and only the count of runs bounds it (the rule of three).
    """
    if not stage.random:
        return None
    fails = failing(setup, observations)
    seen = int((fails != stage.flipped).sum())
    warning = (
        f"The simulator is random, and the part {'passed' if stage.flipped else 'failed'} in only {seen} of "
        f"{len(fails)} runs. So p rests on a guess at the scatter's tail, and the interval is only what "
        "so many runs can rule out. Make the random part an input if you can."
    )
    return (seen, warning) if seen < _FEWEST_SEEN else None


def _half_width(interval: Interval) -> float:
    return (interval[1] - interval[0]) / 2


def _not_too_sure(setup: Setup, p: float, interval: Interval) -> Interval:
    reach = _LEAST_REACH * min(setup.rtol, _USUAL_RTOL) * min(p, 1 - p)
    return min(interval[0], p - reach), max(interval[1], p + reach)


def _crashes_decide(stage: Stage, drawn: Drawn | None, allowed: float) -> bool:
    """Whether the rest is known well enough, and the region where the solver crashes leaves no room."""
    if stage.allowance.unknown is None:
        return False
    if drawn is None:
        return stage.allowance.settled
    return REACH * drawn.error <= allowed and (drawn.below + drawn.above) / 2 > 2 / 3 * allowed


def _with_forecast(
    setup: Setup, estimate: Estimate, plan: Plan, drawn: Drawn | None, runs: int, owed: int
) -> Estimate:
    aim = tolerance(setup, estimate.p)
    if plan.forecast is None or not aim:
        return estimate
    forecast = replace(plan.forecast, runs=runs)
    needed = forecast.by_convex_order(aim)
    unknown = (drawn.below + drawn.above) / 2 / drawn.rarer if drawn and drawn.rarer > 0 else 0.0
    if unknown > 2 / 3 * aim and not estimate.unknown:
        return estimate  # runs of unknown result hold the interval open, and how long is not up to the model
    if setup.may_draw:
        by_draws = forecast.by_draws(aim - unknown if unknown <= 2 / 3 * aim else aim, drawn)
        needed = max(by_draws, runs + _too_few_to_share(drawn)) if plan.urn else min(needed, by_draws)
    attainable = forecast.half_width_at(max_runs(setup), drawn, may_draw=setup.may_draw)
    return replace(estimate, forecast=needed + owed + 1, attainable=attainable)
