"""Where one probability stands: the facts that the stopping rule needs, and the estimate that it gives."""

from dataclasses import dataclass, replace

import numpy as np

from ..estimation.enumeration import all_are_run, summed
from ..estimation.probability import Probability, Query
from ..estimation.sampled import FEWEST_DRAWS, REACH, REACH_FOR_A_SIDE, Sampled
from ..events import excess
from ..selection.initial import design_size, max_runs
from ..state import DEFAULT_RTOL, Estimate, Interval, Observations, Setup
from .plan import Plan
from .status import Candidate, Facts, Need, Status, status, to_quote
from .verdicts import stood_a_test

# Neither the population nor the exploration is sized to see a mode worth much less than the tolerance. So
# however exact the surrogate, each end stays this share of rtol from p, or of the default if less.
_LEAST_REACH = 0.4
_FEWEST_SEEN = 5
_MORE_IF_STOCHASTIC = 3  # times the fewest samples: the predicted variance rests on a tail that few runs show
_NEARLY = 1.5  # an interval this much wider than another is nearly as narrow
_RULED_OUT_A_RUN = 0.2  # of the hypothetical modes that are left, by a typical exploration run


@dataclass(frozen=True, eq=False)
class Standing:
    plan: Plan
    estimate: Estimate
    needs: Need | None

    @property
    def probability(self) -> Probability:
        return self.plan.probability

    @property
    def believed(self) -> Interval:
        """What a run puts to the test: the verdict's interval, or else the credibility interval."""
        return self.estimate.interval if self.needs == "test" else self.probability.p_interval

    @property
    def width(self) -> float:
        """The half-width, as `rtol` counts it."""
        (low, high), p = self.estimate.interval, self.estimate.p
        return (high - low) / 2 / max(min(p, 1 - p), 1e-300)


def standing(plan: Plan, observations: Observations, *, repeats: int) -> Standing:
    """`repeats` runs are still to be made again. The plan's surrogates may lack the latest samples."""
    setup, found, unexplored = plan.models.setup, plan.probability, plan.terrain.left_for_the_target
    query, integrals, runs = found.query, found.population.integrals, len(observations.x)
    sampled, unseen = plan.sampled(observations), _hardly_seen(plan, observations)
    if unseen is None:
        # A mode that could not change the verdict has not been looked for, so the interval allows for one.
        ends = found.oriented(1.0, unexplored)
    else:  # a few runs at chosen points set no lower bound
        ends = found.oriented(0.0, min(1.0, (3 + 2 * unseen) / runs))
    modelled = _reaching(_candidate(query, found.p, found.p_interval, found.p_interval), *ends)
    by_samples, fewest = None, FEWEST_DRAWS * _MORE_IF_STOCHASTIC**plan.stochastic
    if sampled and sampled.count >= fewest and sampled.rarer > 0 and unseen is None:
        intervals = (sampled.interval(found.p, reach) for reach in (REACH, REACH_FOR_A_SIDE))
        by_samples = _reaching(_candidate(query, sampled.p, *intervals), *ends)
    facts = Facts(
        rtol=query.rtol,
        target=query.target,
        must_meet=query.must_meet,
        modelled=modelled,
        trusted=(plan.trusted or not found.population.cover.reached) and unseen is None,
        sampled=by_samples,
        in_reach=found.population.cover.reached or bool(found.allowance.unknown) or unseen is not None,
        designed=plan.models.designed and not repeats,
        explained=plan.follow_up is None,
        explored=plan.exploration >= setup.exploration,
        survived=len(plan.models.observations.x) == runs and _survived(query, modelled, observations),
    )
    if all_are_run(setup, observations):
        if found.event_model.space is setup.space and setup.space.independent:
            return Standing(plan, exact_estimate(setup, query, observations), None)
        # The points' probabilities are then integrals, and the population has summed them.
        facts = replace(facts, exact=True)
    quoted, kind = to_quote(facts)
    from_samples = sampled if kind == "sampling" else None
    tested = stood_a_test(found, quoted.p, plan.models.observations, plan.surprises)
    # Samples that are in the event have tested a verdict of "above" themselves.
    tested |= bool(from_samples) and quoted.meets(query.target) is found.flipped
    facts = replace(facts, tested=tested, crashes_decide=_crashes_decide(found, from_samples))
    # The search for a band begins last, since the other runs mostly explain what it would search for.
    # It costs a fit of the earlier surrogates, so it is not planned until the study would otherwise stop.
    begun = any(one.origin == "probe" for one in observations.purposes)
    if (begun or status(facts).stop) and plan.band_search:
        facts = replace(facts, explained=False)
    final = status(facts)
    extrapolated = not (final.stop or _approached(found, observations))
    checked = facts.designed and facts.explained and facts.explored
    estimate = replace(
        _estimate(final),
        convex_order_interval=found.oriented(integrals.lower, integrals.upper),
        standard_error=from_samples.error if from_samples else integrals.errors[0],
        exploration=1.0 if facts.exact else plan.exploration,
        provisional=extrapolated or not (final.stop or checked),
        unexplored=unexplored,
        unknown=found.allowance.unknown or 0.0,
        warnings=tuple(_warnings(found, observations, unseen, extrapolated=extrapolated)),
    )
    if final.stop:
        return Standing(plan, replace(estimate, forecast=None if final.stop == "crashes" else runs), None)
    return Standing(plan, _with_forecast(estimate, plan, sampled, runs, repeats), final.needs)


def exact_estimate(setup: Setup, query: Query, observations: Observations) -> Estimate:
    """Once every possible point of independent inputs has been run. It needs no surrogate."""
    low, high = ends = summed(setup, query, observations)
    exact = Candidate((low + high) / 2, ends, ends)
    facts = Facts(rtol=query.rtol, target=query.target, modelled=exact, exact=True, crashes_decide=high > low)
    return replace(
        _estimate(status(facts)),
        convex_order_interval=ends,
        standard_error=0.0,
        exploration=1.0,
        provisional=False,
        unknown=high - low,
    )


def _estimate(found: Status) -> Estimate:
    return Estimate(
        p=found.quoted.p,
        interval=found.quoted.interval,
        interval_kind=found.kind,
        stop=found.stop,
        meets_target=found.meets_target,
        precise=found.precise,
    )


def _candidate(query: Query, p: float, interval: Interval, decisive: Interval) -> Candidate:
    reach = _LEAST_REACH * min(query.rtol, DEFAULT_RTOL) * min(p, 1 - p)
    return Candidate(p, (min(interval[0], p - reach), max(interval[1], p + reach)), decisive)


def _reaching(candidate: Candidate, down_to: float, up_to: float) -> Candidate:
    """With an interval that goes at least as low as `down_to`, and at least as high as `up_to`."""
    low, high = candidate.interval
    return replace(candidate, interval=(min(low, down_to), max(high, up_to)))


def _survived(query: Query, now: Candidate, observations: Observations) -> bool:
    """Whether a run in the uncertain region could have upset an interval nearly narrow enough, and it stood.

    One that has since grown much wider was upset, even though p stayed in it: its surrogate was too sure.
    """
    doubting = (one for one in observations.purposes if one.origin in ("criterion", "drawn"))
    earlier = (ends for one in doubting if (ends := one.interval_of(query.subject)))
    held = (_candidate(query, now.p, ends, ends) for ends in earlier if ends[0] <= now.p <= ends[1])
    return any(
        one.within(_NEARLY * query.rtol) and now.half_width <= _NEARLY * one.half_width for one in held
    )


def _hardly_seen(plan: Plan, observations: Observations) -> int | None:
    """If a stochastic simulator has hardly ever shown the rarer outcome: how often.

    Then the estimate is a guess at the noise's tail, and only the runs' count bounds it (the rule of three).
    """
    seen = int((plan.probability.query.happened(observations) != plan.probability.flipped).sum())
    return seen if plan.stochastic and seen < _FEWEST_SEEN else None


def _approached(found: Probability, observations: Observations) -> bool:
    """Whether a run has had the rarer outcome, or has lost nine tenths of a typical run's margin to it."""
    side, y = -1 if found.flipped else 1, observations.values(found.query.event)[~observations.crashed]
    gaps = -side * excess(found.query.event, y, np.where(np.ptp(y, axis=0) > 0, np.ptp(y, axis=0), 1.0))
    return bool(
        gaps.min() <= 0.1 * np.median(gaps) or (found.query.happened(observations) != found.flipped).any()
    )


def _warnings(
    found: Probability, observations: Observations, unseen: int | None, *, extrapolated: bool
) -> list[str]:
    runs = len(observations.x)
    if unseen is not None:
        return [
            f"The simulator is stochastic, and only {unseen} of {runs} runs "
            f"{'passed' if found.flipped else 'failed'}. So p rests on a guess at the tail of its noise, and "
            "the interval is only what so many runs can rule out. Make the random part an input if you can."
        ]
    if not extrapolated:
        return []
    return [
        f"None of the {runs} runs is near the limit, so the estimate extrapolates from them, and the "
        "interval is provisional. If the system behaves otherwise there, as by yielding, p may be far off."
    ]


def _crashes_decide(found: Probability, sampled: Sampled | None) -> bool:
    """Whether the rest is known well enough, and the region where the solver crashes leaves no room."""
    if found.allowance.unknown is None or sampled is None:
        return found.allowance.settled
    allowed = found.query.rtol * sampled.rarer
    return REACH * sampled.error <= allowed and (sampled.below + sampled.above) / 2 > 2 / 3 * allowed


def _with_forecast(estimate: Estimate, plan: Plan, sampled: Sampled | None, runs: int, owed: int) -> Estimate:
    setup, aim = plan.models.setup, plan.probability.query.tolerance(estimate.p)
    lacking = max(1 - estimate.exploration, 1e-3) / (1 - setup.exploration)
    owed += max(design_size(setup) - runs, 0) + max(0.0, np.log(lacking) / _RULED_OUT_A_RUN) + 1
    if estimate.precise:
        return replace(estimate, forecast=runs + owed)
    if plan.forecast is None or not aim:
        return estimate
    forecast = replace(plan.forecast, runs=runs)
    needed = forecast.by_convex_order(aim)
    unknown = (sampled.below + sampled.above) / 2 / sampled.rarer if sampled and sampled.rarer > 0 else 0.0
    if unknown > 2 / 3 * aim and not estimate.unknown:
        return estimate  # runs of unknown result hold the interval open, and how long is not up to the model
    if plan.may_sample:
        by_sampling = forecast.by_sampling(aim - unknown if unknown <= 2 / 3 * aim else aim, sampled)
        needed = by_sampling if plan.density else min(needed, by_sampling)
    attainable = forecast.half_width_at(max_runs(setup), sampled, may_sample=plan.may_sample)
    return replace(estimate, forecast=needed + owed, attainable=attainable)
