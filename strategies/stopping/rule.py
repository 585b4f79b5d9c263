"""Which interval to quote, and whether it ends the study."""

from collections.abc import Sequence
from dataclasses import replace

from ..estimation.drawn import FEWEST_DRAWS, REACH, REACH_FOR_A_SIDE, Drawn
from ..estimation.stage import Stage
from ..selection.initial import design_size, max_runs
from ..state import Estimate, Purpose, Setup, Stop
from .checks import confirmed, side_confirmed
from .plan import Plan, must_draw, tolerance

# Neither the population nor the checks are sized to see a mode worth much less than the tolerance. So however
# exact the model, each end stays this share of rtol from p, or of the default rtol if that is less.
_LEAST_REACH, _USUAL_RTOL = 0.4, 0.1

Interval = tuple[float, float]


def judge(
    setup: Setup, stage: Stage, plan: Plan, modelled: Sequence[Purpose], drawn: Drawn | None, runs: int
) -> Estimate:
    """After `runs` in all, of which the stage's models have those with the purposes `modelled`."""
    integrals = stage.population.integrals
    estimate = Estimate(
        p=stage.p,
        interval=_not_too_sure(setup, stage.p, model_interval(stage)),
        convex_order_interval=stage.oriented(integrals.lower, integrals.upper),
        standard_error=integrals.errors[0],
        stop=None,
        shares=stage.shares,
        unknown=stage.allowance.unknown or 0.0,
    )
    sure_of = estimate.interval
    if drawn and drawn.count >= FEWEST_DRAWS and drawn.rarer > 0:
        interval = _not_too_sure(setup, drawn.p, drawn.interval(stage.p))
        contradicted = interval[1] < sure_of[0] or sure_of[1] < interval[0]
        if contradicted or must_draw(setup, stage) or _half_width(interval) < _half_width(sure_of):
            estimate = replace(
                estimate, p=drawn.p, interval=interval, standard_error=drawn.error, interval_kind="sampling"
            )
            sure_of = drawn.interval(stage.p, REACH_FOR_A_SIDE)

    sampled = estimate.interval_kind == "sampling"
    allowed = setup.rtol * min(estimate.p, 1 - estimate.p)
    narrow = bool(setup.rtol) and _half_width(estimate.interval) <= allowed
    one_sided = setup.target is not None and not sure_of[0] <= setup.target <= sure_of[1]
    checked = runs >= design_size(setup) and plan.looked and not len(plan.checks) and not len(stage.retries)
    # A convex-order interval must be that of all the runs, and have survived one. Forced draws must be made.
    stands = len(modelled) == runs and not (plan.urn and must_draw(setup, stage))
    stop: Stop | None = None
    if checked and narrow and (sampled or (stands and confirmed(modelled, estimate.p, allowed))):
        stop = "converged"
    elif (
        checked and (setup.rtol or one_sided) and not stage.population.cover.reached and not estimate.unknown
    ):
        stop = "certain" if stage.flipped else "negligible"
    elif (
        checked
        and one_sided
        and (sampled or (stands and side_confirmed(modelled, estimate.p, setup.target or 0)))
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
    return _with_forecast(setup, estimate, plan, drawn, runs, owed)


def model_interval(stage: Stage) -> Interval:
    return stage.oriented(*stage.allowance.integrals.interval)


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
    if setup.may_draw:
        by_draws = forecast.by_draws(aim, drawn)
        needed = by_draws if plan.urn else min(needed, by_draws)
    attainable = forecast.half_width_at(max_runs(setup), drawn, may_draw=setup.may_draw)
    return replace(estimate, forecast=needed + owed + 1, attainable=attainable)
