"""Warnings that p depends on a distribution's extrapolated tail, on its bound, or on a case never run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from strategies.answers import tails
from strategies.answers.predictions import Predictions
from surrogate.arrays import Array
from surrogate.inputs import Marginal
from surrogate.inputs.measured import FittedLaw, doubt_about

from ..problem import Problem
from ..result import Result

# Within the measurements, a fit is worth a warning if the failures are this many sd into its tail, so that
# the input matters, and the plausible probabilities there are this far apart.
_IN_THE_TAIL, _APART = 1.0, 2.0


def with_law_warnings(result: Result, problem: Problem, x: Array, predictions: Predictions | None) -> Result:
    """`x` holds the points of the runs that gave a result."""
    if predictions is not None:
        result = replace(result, warnings=(*result.warnings, *_about_cases(problem, x)))
    laws = problem._varying.space.marginals
    watched = [
        j for j, law in enumerate(laws) if isinstance(law.law, FittedLaw) or tails.has_a_chosen_bound(law)
    ]
    if predictions is None or not watched or not len(values := tails.rare_values(predictions)):
        return result
    reached = predictions.population.cover.reached
    realisations = "safe realisations" if predictions.assessment.flipped else "failing realisations"
    found, bounds = [], []
    for j in watched:
        name, law = problem._varying.names[j], laws[j]
        unit = f" {problem.units[name]}" if name in problem.units else ""
        if isinstance(law.law, FittedLaw):
            found += [f"Input {name!r}: {flaw}" for flaw in doubt_about(law.law).flaws()]
            found += _about_a_fit(name, unit, law, values[:, j], realisations) if reached else ()
        elif (bound := tails.pressed_bound(law, values[:, j], reached=reached)) is not None:
            bounds.append(f"{name!r} at {bound:.6g}{unit}")
    message = result.message
    if bounds:
        if result.reason in ("negligible", "certain"):
            message += f" This rests on a bounded distribution, which stops {' and '.join(bounds)}."
        cause = (
            f"Most {realisations} are at the very end of an input's range"
            if reached
            else "An input runs out of range"
        )
        found.append(
            f"{cause}: its distribution stops {' and '.join(bounds)}. So that bound decides the answer. "
            "Unless it is a hard limit, give a distribution with a tail, such as fit_distribution makes of "
            "measurements."
        )
    return replace(result, message=message, warnings=(*result.warnings, *found))


def _about_cases(problem: Problem, x: Array) -> Iterator[str]:
    for name, law, values in zip(problem.names, problem.space.marginals, x.T, strict=True):
        if law.atoms and law.cases and len(unseen := np.setdiff1d(law.atoms.values, values)):
            yield (
                f"No run has {name} = {law.cases[int(unseen[0])]}, so the surrogate only guesses that case "
                "from those listed next to it. Run it, and tell the result."
            )


def _about_a_fit(name: str, unit: str, law: Marginal, values: Array, realisations: str) -> Iterator[str]:
    past = tails.past_the_data(law.law, values)
    (least, most), beyond = (
        past.factors,
        past.side * (past.typical - past.last) / law.law.measurements.std(ddof=1),
    )
    if abs(law.to_score(np.array([past.typical]))[0]) < _IN_THE_TAIL or (
        beyond <= 0 and most < _APART * least
    ):
        return
    yield (
        f"Input {name!r} is fitted to {len(law.law.measurements)} measurements, of which the "
        f"{'largest' if past.side > 0 else 'smallest'} is {past.last:.4g}{unit}. {past.share:.0%} of the "
        f"{realisations} lie beyond it, and a typical one has "
        f"{past.typical:.4g}{unit}{f', which is {beyond:.2g} sd past the data' if beyond > 0 else ''}. "
        f"Other plausible fits make such a value {least:.2g} to {most:.3g} times as likely, and the "
        "interval leaves that uncertainty out. The report gives p under each."
    )
