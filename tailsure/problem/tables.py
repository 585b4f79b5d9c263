"""The parts of a problem as rows of plain text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from strategies.events import Event, Limit
from surrogate.arrays import Array
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.conditioning import Unconditional
from surrogate.inputs.copulas import Copula
from surrogate.inputs.correlation import KINDS
from surrogate.inputs.design_variables import DesignVariable
from surrogate.inputs.discrete import FEW_VALUES
from surrogate.inputs.fields import Term
from surrogate.inputs.measured import FittedLaw
from surrogate.inputs.moving import held

from ..text.html import Table
from ..text.units import with_unit
from .dependence import Dependence
from .design_variables import choices_text
from .responses import Responses
from .stored_laws import law_to_json

# Given by their mean and sd, which say more than scipy's parameters do.
_FAMILIAR = {
    "norm": "normal",
    "lognorm": "log-normal",
    "gumbel_r": "Gumbel",
    "gumbel_l": "Gumbel of minima",
    "weibull_min": "Weibull",
    "gamma": "gamma",
    "expon": "exponential",
}


def value_text(law: Marginal, value: float, digits: int = 5) -> str:
    """A value of an input, or the name of that case."""
    return law.cases[int(value)] if value in range(len(law.cases)) else f"{value:.{digits}g}"


def inputs(names: Sequence[str], space: InputSpace, units: Mapping[str, str]) -> Table:
    rows = []
    for name, law in zip(names, space.marginals, strict=True):
        if isinstance(law.law, Term):
            rows += [_field(law.law)] * (law.law.origin.number == 1)
            continue
        values = law.from_score(np.array([0, -1.96, 1.96]))
        if isinstance(law.law, Unconditional):  # to the digits that its sample supports
            values = values.round(-int(np.floor(np.log10(law.spread / 10))))
        median, low, high = (value_text(law, value) for value in values)
        most = "" if law.constant or law.cases else f"{low} to {high}"
        rows.append((with_unit(name, units.get(name)), _law(law) + _source(law), median, most))
    return Table(rows, ("input", "distribution", "median", "95% of realisations"))


def correlations(names: Sequence[str], stated: Dependence, scores: Array | None) -> Table:
    if stated.matrix is None or scores is None:
        return Table([])
    matrices = {stated.kind: stated.matrix, "normal": scores}
    rows = [
        (f"{names[i]} and {names[j]}", *(f"{matrix[i, j]:g}" for matrix in matrices.values()))
        for i, j in np.argwhere(np.triu(scores, 1))
    ]
    return Table(rows, ("inputs", *(f"correlation ({KINDS[kind]})" for kind in matrices)))


def copulas(stated: Sequence[Copula]) -> Table:
    rows = []
    for one in stated:
        note = f", {one.df:g} degrees of freedom" if one.df else f", {one.tail} tail" if one.tail else ""
        rows.append((", ".join(one.inputs), one.family.title() + note, str(np.round(one.tau, 4).tolist())))
    return Table(rows, ("inputs", "copula", "Kendall's tau"))


def design_variables(variables: Mapping[str, DesignVariable], units: Mapping[str, str]) -> Table:
    rows = [
        (with_unit(name, units.get(name)), what_is_chosen(one), choices_text(one))
        for name, one in variables.items()
    ]
    return Table(rows, ("design variable", "what is chosen", "from"))


def what_is_chosen(variable: DesignVariable) -> str:
    return "the value" if variable.stated.constant else f"the mean, with the {held(variable.stated)} held"


def failure(responses: Responses, units: Mapping[str, str]) -> Table:
    event = responses.event

    def text(part: Event, *, inner: bool = False) -> str:
        if isinstance(part, Limit):
            column = responses.columns[part.output]
            name = responses.outputs[column.output]
            level = column.limit.text if column.limit else f"{part.threshold:.12g} {units.get(name, '')}"
            if column.levels:
                span = f"{min(column.levels):.6g} to {max(column.levels):.6g} {units.get(name, '')}".rstrip()
                level = f"its own limit ({span})"
            where = f" at any {responses.packing.axes[name].name}" if column.side else ""
            return f"{name} {'>' if part.sign > 0 else '<'} {level}".rstrip() + where
        if 1 < part.needed < len(part.parts):
            return f"at least {part.needed} of ({', '.join(text(one, inner=True) for one in part.parts)})"
        joined = (" and " if part.needed > 1 else " or ").join(text(one, inner=True) for one in part.parts)
        return f"({joined})" if inner else joined

    modes = (event,) if isinstance(event, Limit) or event.needed > 1 else event.parts
    return Table([("or if" if i else "fails if", text(mode)) for i, mode in enumerate(modes)])


def _field(term: Term) -> tuple[str, ...]:
    """One row for all its terms, with the distribution of its values."""
    origin = term.origin
    _, low, median, high, _ = origin.quantiles
    text = f"random field on {origin.points} points, whose terms keep {origin.explained:.2%} of the variance"
    return (
        f"{origin.name}_1 to {origin.name}_{origin.terms}",
        text,
        f"{median:.5g}",
        f"{low:.5g} to {high:.5g}",
    )


def _source(marginal: Marginal) -> str:
    law = marginal.law
    return f", fitted to {len(law.measurements)} measurements" if isinstance(law, FittedLaw) else ""


def _law(marginal: Marginal) -> str:
    law = marginal.law
    if marginal.constant:
        return "constant"
    if isinstance(law, Unconditional):
        stated = (
            f"{key} {one if isinstance(one, str) else format(one, '.6g')}"
            for key, one in law.stated.parameters.items()
        )
        return ", ".join([f"conditional {law.stated.distribution.replace('_', ' ')}", *stated])
    saved: dict[str, Any] = law_to_json(law)
    if "values" in saved and len(saved["values"]) <= FEW_VALUES:
        pairs = zip(saved["values"], saved["probabilities"], strict=True)
        return ", ".join(
            f"{value_text(marginal, value)} with probability {mass:.6g}" for value, mass in pairs
        )
    if "scipy" not in saved:
        return f"{len(saved['values'])} values" if "values" in saved else saved.get("class", "histogram")
    family, given = saved["scipy"], {name: float(value) for name, value in saved["parameters"].items()}
    low, high = law.support()
    if family in _FAMILIAR:
        shift = f", above {low:.6g}" if np.isfinite(low) and low else ""
        return f"{_FAMILIAR[family]}, mean {law.mean():.6g}, sd {law.std():.6g}{shift}"
    if family == "invweibull" and not low:
        return f"Fréchet, shape {given['c']:.6g}, scale {given['scale']:.6g}"
    if family == "uniform":
        return f"uniform, {low:.6g} to {high:.6g}"
    if family == "triang":
        return f"triangular, {low:.6g} to {high:.6g}, mode {low + given['c'] * given['scale']:.6g}"
    if family == "beta":
        return f"beta, {low:.6g} to {high:.6g}, mean {law.mean():.6g}, sd {law.std():.6g}"
    if family == "truncnorm":
        return f"normal, mean {given['loc']:.6g}, sd {given['scale']:.6g}, cut to [{low:.6g}, {high:.6g}]"
    return ", ".join(
        [family, *(f"{name} {value:.6g}" for name, value in given.items() if value or name != "loc")]
    )
