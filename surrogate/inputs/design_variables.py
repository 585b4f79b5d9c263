"""Inputs that a designer chooses: a constant, or the mean of a random input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from . import laws
from .discrete import Discrete
from .marginal import TABLE_SCORES, Marginal
from .moving import moments, with_mean
from .space import InputSpace

_SPAN = 4.0  # sd of the domain's distribution, which is what an initial design spans
_WIDEST_RATIO = 100.0  # of a range's ends. Beyond it the lower one stands for 0, and has no useful logarithm
_MEANS = 9  # at which the quantiles are tabulated. For most distributions they are linear in between


@dataclass(frozen=True, eq=False)
class DesignVariable:
    """Input `axis`, as `stated`, may take any value or mean from `low` to `high`, or else one of `values`."""

    axis: int
    stated: Marginal
    low: float
    high: float
    values: tuple[float, ...] = ()  # in rising order

    @property
    def nominal(self) -> float:
        return self.stated.support[0] if self.stated.constant else moments(self.stated)[0]

    def at(self, value: float) -> Marginal:
        """Raises ValueError if the input's distribution cannot have this mean."""
        return Marginal(value) if self.stated.constant else with_mean(self.stated, value)[0]

    @cached_property
    def spanning(self) -> Marginal:
        """A distribution over the values that the input takes in any design, the stated one included."""
        low, high = min(self.low, self.nominal), max(self.high, self.nominal)
        if self.stated.constant and self.values:
            possible = {*self.values, self.nominal}
            return Marginal(Discrete(dict.fromkeys(possible, 1 / len(possible))))
        # The range and the input's own variability add in quadrature, so a wide range is hardly exceeded.
        half = (high - low) / 2
        below = low - self.at(low).from_score(np.array([-_SPAN]))[0]
        above = self.at(high).from_score(np.array([_SPAN]))[0] - high
        low, high = low - (np.hypot(half, below) - half), high + (np.hypot(half, above) - half)
        if 0 < high < _WIDEST_RATIO * low:  # a size acts by its powers
            return Marginal(laws.LogNormal(median=np.sqrt(low * high), log_sd=np.log(high / low) / 2 / _SPAN))
        return Marginal(laws.Normal(mean=(low + high) / 2, sd=(high - low) / 2 / _SPAN))

    @cached_property
    def table(self) -> Array:
        """Its quantiles at `TABLE_SCORES`, for evenly spaced means."""
        return np.array([self.at(mean).table for mean in np.linspace(self.low, self.high, _MEANS).tolist()])


def domain_of(space: InputSpace, variables: Sequence[DesignVariable]) -> InputSpace:
    """A distribution that spans every design. The choice of a design depends on no other input."""
    if not variables:
        return space
    spans = {one.axis: one.spanning for one in variables}
    free = np.array([j not in spans for j in range(space.dimension)])
    correlation = space.correlation
    return InputSpace(
        [spans.get(j, law) for j, law in enumerate(space.marginals)],
        correlation=None
        if correlation is None
        else np.where(np.outer(free, free), correlation, np.eye(len(free))),
        groups=[group for group in space.groups if free[list(group.columns)].all()],
    )._linked(space._links)


def space_at(space: InputSpace, variables: Sequence[DesignVariable], design: Array) -> InputSpace:
    """The inputs' distribution in one design, (k,)."""
    for one, value in zip(variables, design.tolist(), strict=True):
        space = space._replace(one.axis, one.at(value))
    return space


def points_by_design(
    space: InputSpace, variables: Sequence[DesignVariable], u: Array
) -> Callable[[Array], Array]:
    """From designs (m, k) to what the points u (n, d) are in each, (m, n, d). It is quick, and not exact."""
    axes, x = [one.axis for one in variables], space.from_normal_quickly(u)
    reach, last = TABLE_SCORES[-1], len(TABLE_SCORES) - 1
    places = ((space._scores(u, quickly=True)[:, axes] + reach) * last / (2 * reach)).clip(0, last - 1e-9)
    cells = places.astype(np.intp)
    quantiles = np.array(
        [
            one.table[:, cell] * (1 - share) + one.table[:, cell + 1] * share
            for one, cell, share in zip(variables, cells.T, (places - cells).T, strict=True)
        ]
    )
    (low, high), each = np.array([(one.low, one.high) for one in variables]).T, np.arange(len(axes))

    def points(designs: Array) -> Array:
        place = (designs - low) / (high - low) * (_MEANS - 1)
        cell = place.astype(np.intp).clip(0, _MEANS - 2)
        share, moved = (place - cell)[..., None], np.repeat(x[None], len(designs), axis=0)
        values = quantiles[each, cell] * (1 - share) + quantiles[each, cell + 1] * share
        moved[..., axes] = values.swapaxes(1, 2)
        return moved

    return points
