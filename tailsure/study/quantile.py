"""An output's quantile, read off a study's model."""

from dataclasses import replace

import numpy as np

from strategies.answers.quantiles import model_quantile
from strategies.assessment import Assessment
from strategies.events import limits
from strategies.samplers.estimates import GaveUp, SampledEstimate
from strategies.state import Setup
from surrogate.threads import one_thread

from ..problem import Problem
from ..result import QuantileResult, Result
from ..result.of_sampler import as_level, output_number, quantile_result


def quantile(
    problem: Problem, setup: Setup, assessment: Assessment, result: Result, level: float, output: str | None
) -> QuantileResult:
    level, number = as_level(level), output_number(problem, output)
    assessment.require_model()
    try:
        with one_thread():
            sampled = model_quantile(assessment.outputs[number].model, setup.space, level, setup.seed)
    except GaveUp as reason:
        sampled = SampledEstimate(np.nan, (-np.inf, np.inf), doubt=reason.doubt)
    warnings = assessment.estimate.warnings
    thresholds = [limit.threshold for limit in limits(problem.event) if limit.output == number]
    if not any(sampled.interval[0] <= threshold <= sampled.interval[1] for threshold in thresholds):
        warnings += (
            f"The runs were chosen for a limit of {thresholds[0]:.6g}, so the model is best there. For a "
            f"sharper quantile, tell them to a study whose limit is {sampled.value:.6g}, and run it.",
        )
    return quantile_result(
        replace(sampled, warnings=warnings), level, calls=result.calls, failed=result.failed
    )
