"""From the runs to the estimate, and whether to stop."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from surrogate.threads import one_thread

from .estimation.crash_region import Target
from .estimation.enumeration import once_all_are_run
from .estimation.population import Population
from .estimation.stage import Stage, build_stage
from .memo import milestone
from .models.choice import OutputModel
from .models.event_model import EventModel
from .selection.initial import design_size
from .state import Estimate, Observations, Setup, stream
from .stopping import warnings
from .stopping.plan import Plan, make_plan
from .stopping.rule import judge

if TYPE_CHECKING:
    from surrogate import Kriging

# While runs are drawn, the models are fitted again each time they have grown by this much. The doubt shrinks
# by less in that time, and drawn runs stay unbiased under an older model.
_EARLY, _LATE = (1, 1.09, 4), (250, 1.16)  # from so many runs on, the growth, and its least size
_NO_ESTIMATE = Estimate(
    p=np.nan, interval=(0.0, 1.0), convex_order_interval=(0.0, 1.0), standard_error=np.nan, stop=None
)


@dataclass(frozen=True, eq=False)
class Assessment:
    """All that follows from a study's runs. Without enough of them, only `estimate` is set.

    `population` covers the rarer of failure and its complement; `flipped` says that this is the complement.
    `target` is what the next run should refine, which differs from it only where the solver crashes.
    """

    estimate: Estimate = _NO_ESTIMATE
    stage: Stage | None = None
    plan: Plan | None = None
    lagging: bool = False  # whether the latest drawn runs are not in the models yet

    @property
    def outputs(self) -> tuple[OutputModel, ...]:
        return self.stage.outputs if self.stage else ()

    @property
    def event_model(self) -> EventModel | None:
        return self.stage.event_model if self.stage else None

    @property
    def population(self) -> Population | None:
        return self.stage.population if self.stage else None

    @property
    def flipped(self) -> bool:
        return bool(self.stage and self.stage.flipped)

    @property
    def target(self) -> Target | None:
        return self.stage.allowance.target if self.stage else None

    def require_model(self) -> None:
        if not self.outputs:
            raise RuntimeError(
                "There are too few successful runs for a model. Run or tell more of them first."
            )

    def models(self) -> tuple["Kriging", ...]:
        from surrogate.kriging import as_model

        self.require_model()
        assert self.event_model
        remarks = {k: f"p is from {one.description}" for k, (_, one) in self.event_model.stand_ins.items()}
        with one_thread():
            return tuple(
                as_model(
                    one.fitted if one.output.random else one.model,
                    one.output.setup.input_names,
                    remarks.get(k, ""),
                )
                for k, one in enumerate(self.outputs)
            )


@one_thread()
def assess(setup: Setup, observations: Observations) -> Assessment:
    """The estimate that the runs support. The same runs always give the same one."""
    head = observations.head(_runs_to_model(observations))
    depends_on = head.x, head.y, head.gradients, np.array([hash(head.purposes)])
    found = setup.memo.get("stage", depends_on, lambda: _stage_and_plan(setup, head))
    if found is None:
        return Assessment(once_all_are_run(setup, observations, _NO_ESTIMATE))
    stage, plan, about_models = found
    estimate = judge(setup, stage, plan, observations, head.purposes)
    about_study = warnings.about_study(setup, observations, stage.allowance.unknown, estimate.interval_kind)
    # The drawn runs' interval does not rest on the models.
    relevant = tuple(
        text for text, on_cover in about_models if not on_cover or estimate.interval_kind != "sampling"
    )
    estimate = replace(estimate, warnings=(*estimate.warnings, *about_study, *relevant))
    return Assessment(
        once_all_are_run(setup, observations, estimate), stage, plan, len(head.x) < len(observations.x)
    )


@one_thread()
def up_to_date(setup: Setup, observations: Observations, assessment: Assessment) -> Assessment:
    """With the same estimate, and models of all the runs."""
    if not assessment.lagging:
        return assessment
    stage = build_stage(setup, observations, stream(setup, len(observations.x)), designed=True)
    return replace(assessment, stage=stage, lagging=False)


def _stage_and_plan(
    setup: Setup, observations: Observations
) -> tuple[Stage, Plan, tuple[tuple[str, bool], ...]] | None:
    rng = stream(setup, len(observations.x))
    stage = build_stage(setup, observations, rng, designed=len(observations.x) >= design_size(setup))
    if stage is None:
        return None
    about_models = tuple(
        warning
        for fit, model in zip(stage.outputs, stage.event_model.models, strict=False)
        for warning in warnings.about_output(fit, modelled=not isinstance(model, float))
    )
    return stage, make_plan(setup, stage, observations, rng), about_models


def _runs_to_model(observations: Observations) -> int:
    """All of them, but for drawn runs at the end that worked and came after the latest milestone."""
    count, crashed = len(observations.x), observations.crashed
    least = milestone(count, *(_EARLY if count < _LATE[0] else _LATE))
    while count > least and observations.purposes[count - 1].draw and not crashed[count - 1]:
        count -= 1
    return count
