"""Joining conditional inputs to the others: their order, their checks, and their marginal distributions."""

import graphlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special, stats

from ..arrays import Array
from ..expressions import Expression, number_or_expression
from . import laws
from .conditional import Conditional, Link
from .marginal import Marginal
from .space import InputSpace
from .tabulated import Tabulated
from .wrappers import normal_score

CHECKED_TO = 8.0  # sd of each input: as far as its digits are kept
_SCORES = np.linspace(-CHECKED_TO, CHECKED_TO, 65)
_WIDER = 2.5  # half the sample is this much wider, so that it reaches the ends of `_SCORES`


class Unconditional(Tabulated):
    """A conditional input's marginal distribution, from a sample, to about 0.01 sd in its bulk.

    It sets scales and the ranges of plots. No probability is computed from it.
    """

    def __init__(self, stated: Conditional, values: Array, weights: Array, ends: tuple[float, float]) -> None:
        order = np.argsort(values)
        values, weights = values[order], weights[order] / weights.sum()
        below, above = weights.cumsum() - weights / 2, weights[::-1].cumsum()[::-1] - weights / 2
        with np.errstate(over="ignore"):  # the quantiles may span hundreds of decades
            super().__init__(_SCORES, np.interp(_SCORES, normal_score(below, above), values))
        self.stated, self._ends, self._mean = stated, ends, float(weights @ values)

    def support(self) -> tuple[float, float]:
        return self._ends

    def mean(self) -> float:
        return self._mean


def joint(
    inputs: Mapping[str, Marginal | Conditional], join: Callable[[Sequence[Marginal]], InputSpace]
) -> InputSpace:
    """The inputs' joint distribution. `join` states the dependence between those that are not conditional."""
    stated = {name: one for name, one in inputs.items() if isinstance(one, Conditional)}
    # A conditional input's marginal is a placeholder until its parents are joined.
    marginals = {
        name: one if isinstance(one, Marginal) else Marginal(stats.norm()) for name, one in inputs.items()
    }
    parsed = {name: _parsed(name, one, list(inputs)) for name, one in stated.items()}
    links = []
    for name in _in_order(parsed):
        link = _link(name, stated[name].distribution, parsed[name], marginals)
        if link.parents:
            links.append(link)
        else:  # it depends on constants alone
            marginals[name] = _at(link, np.zeros(len(inputs)))
    space = join(list(marginals.values()))
    for link in links:
        if link.column in space._joined:
            raise ValueError(
                f"Input {link.name!r} is conditional, so it cannot also be in a correlation or a copula: its "
                "expressions already settle how it depends on the others. Put that dependence into them."
            )
        space = _with_link(space, link, stated[link.name])
    return space


def far_and_near(space: InputSpace) -> Array:
    """The median point, then points all over the box within `CHECKED_TO` sd of each input."""
    u = 2 * _even(space.dimension, 12) - 1
    u = CHECKED_TO * np.vstack([0 * u[:1], u / 4, u, np.sign(u)])
    return space.from_scores(space.scores(u).clip(-CHECKED_TO, CHECKED_TO))


def require_in_range(space: InputSpace) -> None:
    """Raises ValueError if a conditional input's parameters can leave their range."""
    for link in space._links:
        own = space.subset(space._ancestry([link.column]))
        _require_in_range(own._links[-1], far_and_near(own))


def _parsed(name: str, stated: Conditional, names: list[str]) -> dict[str, float | Expression]:
    return {
        key: number_or_expression(value, names, f"Input {name!r}, {key}")
        for key, value in stated.parameters.items()
    }


def _used(parameters: Mapping[str, float | Expression]) -> list[str]:
    return [name for one in parameters.values() if isinstance(one, Expression) for name in one.names]


def _in_order(parsed: Mapping[str, Mapping[str, float | Expression]]) -> Iterable[str]:
    """Each conditional input after those that it depends on."""
    try:
        order = list(
            graphlib.TopologicalSorter({name: _used(one) for name, one in parsed.items()}).static_order()
        )
    except graphlib.CycleError as error:
        first, *others = map(repr, reversed(error.args[1]))
        raise ValueError(
            f"Input {first} depends on {', which depends on '.join(others)}. That is a circle: give one of "
            "them a distribution of its own."
        ) from None
    return (name for name in order if name in parsed)


def _link(
    name: str, distribution: str, parameters: dict[str, float | Expression], marginals: Mapping[str, Marginal]
) -> Link:
    names, used = list(marginals), _used(parameters)
    constants = {one: marginals[one].support[0] for one in used if marginals[one].constant}
    parents = {one: names.index(one) for one in used if one not in constants}
    return Link(name, names.index(name), distribution, parameters, parents, constants)


def _at(link: Link, x: Array) -> Marginal:
    """The input's distribution at one point."""
    try:
        given = {key: float(value) for key, value in link.stated(x).items()}
        return Marginal(laws.BY_NAME[link.distribution](**given))
    except ValueError as error:
        raise ValueError(f"Input {link.name!r}{_where(link, x)}: {error}") from None


def _where(link: Link, x: Array) -> str:
    values = " and ".join(f"{name} = {x[column]:.6g}" for name, column in link.parents.items())
    return f", where {values}" if values else ""


def _require_in_range(link: Link, x: Array) -> None:
    if (valid := link.in_range(x)).all():
        return
    point = x[valid.argmin()]
    try:
        _at(link, point)
        reason = f"Input {link.name!r}{_where(link, point)}: its distribution has no width."
    except ValueError as error:
        reason = str(error)
    raise ValueError(
        f"{reason} A parameter must stay in its range while each input is within {CHECKED_TO:g} sd. Bound "
        "the expression with max or min, or give what it depends on a distribution that stays in range."
    )


def _with_link(space: InputSpace, link: Link, stated: Conditional) -> InputSpace:
    whole = space._replace(link.column, space.marginals[link.column])._linked([*space._links, link])
    own = whole.subset(whole._ancestry([link.column]))
    local = own._links[-1]
    with np.errstate(all="ignore"):
        x = far_and_near(own)
        _require_in_range(local, x)
        low, high = link.family.support(**local.at(x))
        u = special.ndtri(_even(own.dimension, 14))
        u = np.vstack([u, _WIDER * u[np.abs(u).max(axis=1) < CHECKED_TO / _WIDER]])
        values = own.from_normal(u)[:, local.column]
    # The standard normal density over the sum of the two that were drawn from.
    weights = special.expit(own.dimension * np.log(_WIDER) - (u**2).sum(axis=1) * (1 - _WIDER**-2) / 2)
    known = np.isfinite(values) & (weights > 0)
    marginal = Unconditional(stated, values[known], weights[known], (float(low.min()), float(high.max())))
    link = replace(link, typical=local.at(x[0]))
    return space._replace(link.column, Marginal(marginal))._linked([*space._links, link])


def _even(dimension: int, power: int) -> Array:
    """2**power points that fill the unit cube, the same ones each time."""
    return stats.qmc.Sobol(dimension, seed=0).random_base2(power).clip(1e-12, 1 - 1e-12)
