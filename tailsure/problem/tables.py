"""The parts of a problem as rows of plain text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from strategies.events import Event, Limit
from surrogate.arrays import Array
from surrogate.inputs import InputSpace
from surrogate.laws import Law

from ..text.html import Table
from .stored_laws import law_to_json

# Given by their mean and sd, which say more than scipy's parameters do.
_FAMILIAR = {"norm": "normal", "lognorm": "log-normal", "gumbel_r": "Gumbel", "weibull_min": "Weibull"}


def inputs(laws: Mapping[str, Law], space: InputSpace) -> Table:
    middles = [law.from_score(np.array([0, -1.96, 1.96])) for law in space.marginals]
    rows = [
        (name, _law(law), f"{median:.5g}", f"{low:.5g} to {high:.5g}")
        for (name, law), (median, low, high) in zip(laws.items(), middles, strict=True)
    ]
    return Table(rows, ("input", "law", "median", "95% of parts"))


def correlations(names: Sequence[str], matrix: Array | None) -> Table:
    if matrix is None:
        return Table([])
    rows = [(f"{names[i]} and {names[j]}", f"{matrix[i, j]:g}") for i, j in np.argwhere(np.triu(matrix, 1))]
    return Table(rows, ("inputs", "correlation"))


def failure(outputs: Sequence[str], event: Event) -> Table:
    ways = (event,) if isinstance(event, Limit) or event.needs_all else event.parts
    return Table([("or if" if i else "fails if", _event(outputs, way)) for i, way in enumerate(ways)])


def _event(outputs: Sequence[str], event: Event) -> str:
    if isinstance(event, Limit):
        return f"{outputs[event.output]} {'>' if event.sign > 0 else '<'} {event.threshold:.12g}"
    texts = [
        _event(outputs, one) if isinstance(one, Limit) else f"({_event(outputs, one)})" for one in event.parts
    ]
    return (" and " if event.needs_all else " or ").join(texts)


def _law(law: Law) -> str:
    saved: dict[str, Any] = law_to_json(law)
    if "scipy" not in saved:
        return saved.get("class", "histogram")
    family, given = saved["scipy"], {name: float(value) for name, value in saved["parameters"].items()}
    low, high = law.support()
    if family in _FAMILIAR and (len(given) == 2 or not given["loc"]):
        return f"{_FAMILIAR[family]}, mean {law.mean():.6g}, sd {law.std():.6g}"
    if family == "uniform":
        return f"uniform, {low:.6g} to {high:.6g}"
    if family == "truncnorm":
        return f"normal, mean {given['loc']:.6g}, sd {given['scale']:.6g}, cut to [{low:.6g}, {high:.6g}]"
    return ", ".join([family, *(f"{name} {value:.6g}" for name, value in given.items())])
