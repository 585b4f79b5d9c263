"""What a stage calls for next: checks, the criterion's runs, or drawn ones."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array

from ..estimation.drawn import REACH, Drawn
from ..estimation.shared_scatter import best_from_draws
from ..estimation.stage import Stage
from ..selection.draws import Urn, fill_urn
from ..selection.initial import design_size
from ..state import Observations, Setup
from .checks import checks_owed, follow_up, place_checks
from .forecast import Forecast, foresee

# The criterion gets this many runs first. Its interval often closes all at once, when the last mode is found.
_TRIAL_RUNS = 30
_MUST_SAVE = 0.8  # drawn runs start once they are foreseen to cost less than this share of convex order
# Relative half-widths at which p is known well enough to look for what it leaves out. A wider
# interval would survive any surprise, so a check of it would prove nothing.
ROUGHLY_KNOWN, _ROUGHLY_DRAWN = 0.6, 0.3


@dataclass(frozen=True, eq=False)
class Plan:
    checks: Array  # (n, d) points to run before the estimate is believed
    looked: bool  # whether p is known well enough for there to be checks
    forecast: Forecast | None  # None if the rarer outcome is out of reach
    urn: Urn | None  # set if the next runs are to be drawn


def tolerance(setup: Setup, p: float) -> float:
    """The relative half-width at which the study would stop; 0 if it never does."""
    if setup.target is None or not 0 < p < 1:
        return setup.rtol
    # Only half of the way to the target, since p itself may move.
    return max(setup.rtol, min(abs(setup.target - p) / min(p, 1 - p) / 2, 1.0))


def make_plan(setup: Setup, stage: Stage, observations: Observations, rng: np.random.Generator) -> Plan:
    runnable, purposes = stage.allowance.runnable[1], observations.purposes
    reached = runnable.cover.reached and runnable.integrals.mean > 0
    drawn = best_from_draws(setup, stage, observations)
    forecast = foresee(runnable, purposes, None) if reached else None
    urn = None
    if forecast and _should_draw(setup, stage, observations, forecast, drawn):
        urn = fill_urn(setup, stage, observations, rng, shared=bool(drawn and drawn.shared))
        forecast = foresee(runnable, purposes, urn.variance)

    low, high = stage.p_interval
    looked = bool(
        not reached
        or runnable.integrals.half_width <= max(2 * setup.rtol, ROUGHLY_KNOWN) * stage.rarer
        or (setup.target is not None and not low <= setup.target <= high)
        or (drawn and REACH * drawn.error <= max(2 * tolerance(setup, drawn.p), _ROUGHLY_DRAWN) * drawn.rarer)
    )
    checks = observations.x[:0]
    owed = checks_owed(setup, purposes, stage.p, reached=runnable.cover.reached)
    if looked and owed > 0:
        checks = place_checks(*stage.allowance.runnable, stage.population.event, observations.x, owed, rng)
    # Beyond those, as many as it takes to fix a plane and test it, once a run has met a new mode.
    if looked and reached and not len(checks) and (room := owed + setup.space.dimension + 3) > 0:
        checks = follow_up(*stage.allowance.runnable, observations.x)[:room]
    return Plan(checks, looked, forecast, urn)


def must_draw(setup: Setup, stage: Stage) -> bool:
    """Convex order would take scatter for doubt, and a classifier's posterior is only an approximation."""
    classified = any(one.threshold is not None for _, one in stage.event_model.stand_ins.values())
    return setup.may_draw and bool(setup.draws or stage.random or classified)


def _should_draw(
    setup: Setup, stage: Stage, observations: Observations, forecast: Forecast, drawn: Drawn | None
) -> bool:
    if not setup.may_draw or len(observations.x) < design_size(setup):
        return False
    if stage.allowance.target[1] is not stage.allowance.runnable[1]:
        return False  # the edge of a region where the solver crashes is being sought
    if must_draw(setup, stage):
        return True
    aim = tolerance(setup, stage.p)
    chosen = sum(one.origin in ("criterion", "told", "goal") for one in observations.purposes)
    if not aim or (chosen < _TRIAL_RUNS and not drawn):
        return False
    return forecast.by_draws(aim, drawn) < (1.0 if drawn else _MUST_SAVE) * forecast.by_convex_order(aim)
