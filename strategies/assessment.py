"""From the runs to a question's probabilities, where each one stands, and whether to stop."""

from dataclasses import dataclass, field, replace

import numpy as np

from surrogate.arrays import Array
from surrogate.threads import one_thread

from .estimation.enumeration import all_are_run
from .events import limits
from .memo import milestone
from .models.choice import OutputModel
from .models.fitting import Models
from .models.series import Member
from .models.surrogates import Constant
from .questions.question import FAILURE, Evidence, Question, failure_query
from .selection.initial import design_size
from .state import Estimate, Observations, Setup, Stop
from .stopping import warnings
from .stopping.plan import Plan
from .stopping.standing import Standing, exact_estimate, standing

# While runs are sampled, the surrogates are fitted again each time they have grown by this much. Their
# uncertainty shrinks by less in that time, and samples stay unbiased under an older surrogate.
_EARLY, _LATE = (1, 1.09, 4), (250, 1.16)  # from so many runs on, the growth, and its least size
_WEAKEST_FIRST: tuple[Stop | None, ...] = (None, "crashes", "converged", "target", "negligible", "certain")


@dataclass(frozen=True, eq=False)
class Assessment:
    """All that follows from a study's runs for one question. With too few of them there are no `standings`.

    `estimate` is that of the least known probability, with the stop and the warnings of the whole question.
    """

    estimate: Estimate = field(default_factory=Estimate)
    standings: tuple[Standing, ...] = ()
    repeats: Array = field(default_factory=lambda: np.zeros(0))  # (n, d) points to run again
    lagging: bool = False  # whether the latest samples are not in the surrogates yet

    @property
    def loosest(self) -> Standing:
        """Raises RuntimeError if there are too few runs for a surrogate."""
        if not self.standings:
            raise RuntimeError(
                "There are too few successful runs to fit a surrogate. Run or tell more of them first."
            )
        return max(
            self.standings,
            key=lambda one: (bool(one.needs), one.probability.population.cover.reached, one.width),
        )

    @property
    def flipped(self) -> bool:
        """Whether failure is the rule, so that the population covers its complement."""
        return self.loosest.probability.flipped


@dataclass(frozen=True, eq=False)
class _Stage:
    """The costly part of an assessment."""

    plans: tuple[Plan, ...]
    repeats: Array
    warnings: tuple[tuple[str, bool], ...]  # each with whether it only concerns the credibility interval


@one_thread()
def assess(
    setup: Setup, observations: Observations, question: Question = FAILURE, rtol: float | None = None
) -> Assessment:
    """The same runs always give the same assessment. `rtol` is the study's by default."""
    head, rtol = observations.head(_runs_to_model(observations)), setup.rtol if rtol is None else rtol
    stage = _stage(setup, head, question, rtol)
    if stage is None:
        countable = question == FAILURE and setup.space.independent and all_are_run(setup, observations)
        query = failure_query(setup, rtol)
        return Assessment(exact_estimate(setup, query, observations) if countable else Estimate())
    standings = tuple(standing(plan, observations, repeats=len(stage.repeats)) for plan in stage.plans)
    found = Assessment(Estimate(), standings, stage.repeats, len(head.x) < len(observations.x))
    estimates = [one.estimate for one in standings]
    said = [text for one in estimates for text in one.warnings][:1]
    if not all_are_run(setup, observations):  # and if they are, no surrogate matters
        modelled = any(one.interval_kind != "sampling" for one in estimates)
        said += warnings.about_study(setup, observations, estimates)
        said += [text for text, on_coverage in stage.warnings if modelled or not on_coverage]
    overall = replace(
        found.loosest.estimate,
        stop=min((one.stop for one in estimates), key=_WEAKEST_FIRST.index),
        precise=all(one.precise for one in estimates),
        exploration=min(one.exploration for one in estimates),
        provisional=any(one.provisional for one in estimates),
        forecast=_forecast(standings, len(observations.x)),
        warnings=tuple(said),
    )
    return replace(found, estimate=overall)


@one_thread()
def up_to_date(setup: Setup, observations: Observations, assessment: Assessment) -> Assessment:
    """An assessment of p with the same estimate, and surrogates of all the runs."""
    if not assessment.lagging:
        return assessment
    models = Models(setup, observations, designed=True)
    (found,) = FAILURE.probabilities(Evidence(models, setup.rtol))
    return replace(
        assessment, standings=(replace(assessment.loosest, plan=Plan(models, found)),), lagging=False
    )


def _stage(setup: Setup, head: Observations, question: Question, rtol: float) -> _Stage | None:
    arrays = (rows.values for rows in head.arrays.values())
    runs = head.x, head.y, head.gradients, *arrays, np.array([hash(head.purposes)])
    models = setup.memo.get("models", runs, lambda: Models(setup, head, len(head.x) >= design_size(setup)))

    def build() -> _Stage:
        plans = tuple(Plan(models, one) for one in question.probabilities(Evidence(models, rtol)))
        fits: dict[int, tuple[OutputModel, bool]] = {}
        for found in (plan.probability for plan in plans):
            for number in (limit.output for limit in limits(found.query.event)):
                surrogate = found.event_model.surrogates[number]
                fits.setdefault(
                    number, (models.source(number, surrogate), not isinstance(surrogate, Constant | Member))
                )
        said = (
            one for fit, modelled in fits.values() for one in warnings.about_output(fit, modelled=modelled)
        )
        return _Stage(
            plans, models.repeats([fit for fit, modelled in fits.values() if modelled]), tuple(said)
        )

    asked = np.array([hash((question, rtol))])
    return setup.memo.get(("stage", question == FAILURE), (*runs, asked), build) if models.possible else None


def _forecast(standings: tuple[Standing, ...], runs: int) -> float | None:
    """The criterion's runs serve all the probabilities together, and a sample serves one."""
    sampled, chosen = [0.0], [0.0]
    for one in standings:
        if one.estimate.forecast is None:
            return None
        (sampled if one.needs and one.plan.density else chosen).append(one.estimate.forecast - runs)
    return runs + sum(sampled) + max(chosen)


def _runs_to_model(observations: Observations) -> int:
    """All of them, but for samples at the end that worked and came after the latest milestone."""
    count, crashed = len(observations.x), observations.crashed
    least = milestone(count, *(_EARLY if count < _LATE[0] else _LATE))
    while count > least and observations.purposes[count - 1].draw and not crashed[count - 1]:
        count -= 1
    return count
