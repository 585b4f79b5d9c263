"""p under the other distributions that an input's measurements allow. It costs no simulator call."""

from collections.abc import Iterator
from typing import NamedTuple

from strategies.answers import tails
from surrogate.inputs.measured import FittedLaw, doubt_about

from ..problem.problem import labelled
from ..result import format_probability
from ..simulation.runs import finished, points
from ..snapshot import Snapshot
from ..text.html import Table


class OtherFit(NamedTuple):
    input: str
    family: str
    which: str  # "in use", "best fit", "lightest plausible tail" or "heaviest plausible tail"
    p: float
    lower: float
    upper: float


def other_fits(snapshot: Snapshot) -> list[OtherFit]:
    """For each fitted input in turn, with the others unchanged. Empty while there is no surrogate."""
    problem, predictions, result = snapshot.problem, snapshot.predictions, snapshot.result
    rows = []
    for name, law, past in _fitted(snapshot):
        assert predictions is not None
        runs, doubt = problem._varying.take(points(problem, finished(snapshot.runs))), doubt_about(law)
        fits = [
            (family, fit.law, "best fit") for family, fit in doubt.families.items() if family != law.family
        ]
        lightest, heaviest = doubt.extremes(past.typical, past.side)
        fits += [(*lightest, "lightest plausible tail"), (*heaviest, "heaviest plausible tail")]
        rows.append(OtherFit(name, law.family, "in use", result.p, *result.interval))
        for family, other, which in fits:
            try:
                space = problem._replace(inputs={name: other})._varying.space
            except ValueError:  # this distribution cannot have the stated Pearson correlation
                continue
            rows.append(OtherFit(name, family, which, *tails.under(predictions, space, runs)))
    return rows


def sections(snapshot: Snapshot) -> dict[str, list[Table]]:
    """The report's section on inputs that were fitted to measurements, if it has any."""
    reach = [
        (
            labelled(snapshot.problem, name),
            str(len(law.measurements)),
            f"{past.last:.5g}",
            f"{past.typical:.5g}",
            f"{past.share:.0%}",
        )
        for name, law, past in _fitted(snapshot)
    ]
    if not reach:
        return {}
    moved = [
        (
            one.input,
            one.family,
            one.which,
            format_probability(one.p),
            " to ".join(map(format_probability, one[-2:])),
        )
        for one in other_fits(snapshot)
    ]
    kind = "passing" if snapshot.require_predictions().assessment.flipped else "failing"
    header = (
        "input",
        "measurements",
        "the most extreme",
        f"a typical {kind} realisation",
        f"{kind} realisations beyond the data",
    )
    return {
        "Other plausible fits": [
            Table(reach, header),
            Table(moved, ("input", "family", "fit", "p", "95% interval")),
        ]
    }


def _fitted(snapshot: Snapshot) -> Iterator[tuple[str, FittedLaw, tails.PastTheData]]:
    for j, (name, law) in enumerate(
        zip(snapshot.setup.input_names, snapshot.setup.space.marginals, strict=True)
    ):
        if isinstance(law.law, FittedLaw) and snapshot.predictions:
            values = tails.rare_values(snapshot.predictions)[:, j]
            if len(values):
                yield name, law.law, tails.past_the_data(law.law, values)
