"""The inputs' distribution, changed: one input moved, or held at a value. The models stay as they are."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.conditioning import CHECKED_TO, require_in_range
from surrogate.inputs.laws import LogNormal, Weibull
from surrogate.inputs.moving import held, keeps_its_lower_end, moments, with_mean

from ..models.event_model import EventModel

_FARTHEST_SCORE = 8.0
_FARTHEST_SHIFT = 64.0  # sd: a tolerance of 1% can be moved by over half of the mean
_MOST_SHRUNK = 20.0  # the factor by which a mean may near 0, or the lower end of its range
_ON_POSITIVE_VALUES: dict[str, Callable[..., object]] = {"lognorm": LogNormal, "weibull_min": Weibull}

Change = Callable[[Array], Array]


class View(InputSpace):
    """`base`, but for the maps from and to standard normal space that a subclass replaces."""

    def __init__(self, base: InputSpace) -> None:
        self.base = base

    def __getattr__(self, name: str) -> Any:
        return getattr(self.base, name)

    def from_normal(self, u: Any) -> Array:
        return self._mapped(self.base.from_normal, u)

    def from_normal_quickly(self, u: Array) -> Array:
        return self._mapped(self.base.from_normal_quickly, u)

    def to_normal(self, x: Any) -> Array:
        return self.base.to_normal(x)

    def _mapped(self, from_normal: Callable[[Array], Array], u: Array) -> Array:
        raise NotImplementedError


class Exact(View):
    """With no table, whose error may exceed that of a very sure model."""

    def _mapped(self, from_normal: Callable[[Array], Array], u: Array) -> Array:
        return self.base.from_normal(u)


class Altered(View):
    """Input `axis` goes through `change`. The ranks and the copula stay, and conditional inputs follow."""

    def __init__(self, base: InputSpace, axis: int, change: Callable[[Array], Array | float]) -> None:
        require_unconditional(base, axis)
        super().__init__(base)
        self.axis, self.change = axis, change

    def _mapped(self, from_normal: Callable[[Array], Array], u: Array) -> Array:
        x = from_normal(u)
        x[:, self.axis] = self.change(x[:, self.axis])
        return self._conditioned(x, u)


class Given(View):
    """The distribution given that input `axis` is `value`. Inputs that depend on it follow."""

    def __init__(self, base: InputSpace, axis: int, value: float) -> None:
        require_unconditional(base, axis)
        _require_checked(base, axis, value)
        super().__init__(base)
        self.axis, self.value, self._chain = axis, value, _starting(base, axis)
        self._scores_of_value = scores_of(base.marginals[axis], value)

    @property
    def rare_coordinates(self) -> dict[int, Marginal]:
        return {j: law for j, law in self._chain.space.rare_coordinates.items() if j}

    def from_normal(self, u: Any) -> Array:
        return self._mapped(self._chain.space.from_normal, u)

    def from_normal_quickly(self, u: Array) -> Array:
        return self._mapped(self._chain.space.from_normal_quickly, u)

    def _mapped(self, from_normal: Callable[[Array], Array], u: Array) -> Array:
        links, (low, high) = np.array(u), self._scores_of_value
        # In the tail that keeps its digits. A continuous input has one score, and ignores its coordinate.
        side = 1 if low + high < 0 else -1
        start, end = special.ndtr([side * low, side * high])
        links[:, 0] = side * special.ndtri(start + (end - start) * special.ndtr(links[:, 0]))
        x = from_normal(links)[:, self._chain.places]
        x[:, self.axis] = self.value
        return x

    def to_normal(self, x: Any) -> Array:
        links = self._chain.space.to_normal(x[:, self._chain.order])
        links[:, 0] = 0.0
        return links


class Chain:
    """Other standard normal coordinates, with input `axis` first or last. Each is given those before."""

    def __init__(self, base: InputSpace, axis: int, *, first: bool) -> None:
        self.order = sorted(range(base.dimension), key=lambda other: (other == axis) != first)
        self.base, self.space, self.places = base, base.subset(self.order), np.argsort(self.order)

    def to_base(self, links: Array) -> Array:
        return self.base.normals(self.space.scores(links)[:, self.places])

    def from_base(self, u: Array) -> Array:
        return self.space.normals(self.base.scores(u)[:, self.order])


@lru_cache(maxsize=2)  # a space takes a while to tabulate, and each level of each step wants the same one
def _starting(base: InputSpace, axis: int) -> Chain:
    return Chain(base, axis, first=True)


def require_unconditional(space: InputSpace, axis: int) -> None:
    for link in space._links:
        if link.column == axis:
            parents = " and ".join(map(repr, link.parents))
            raise ValueError(
                f"{link.name!r} is conditional on {parents}, so it has no mean of its own to move, and to "
                f"know its value would change the distribution of {parents}. Ask about {parents} instead, or "
                "change its expressions with what_if."
            )


def _require_checked(space: InputSpace, axis: int, value: float) -> None:
    """Conditional inputs are known to have valid parameters only so far out."""
    children = [link.name for link in space._links if axis in link.parents.values()]
    low, high = space.marginals[axis].from_score(np.array([-CHECKED_TO, CHECKED_TO]))
    if children and not low <= value <= high:
        raise ValueError(
            f"values holds {value:g}, and the distribution of {children[0]!r} is checked only from {low:g} "
            f"to {high:g}. Leave that value out, or give the input a wider distribution with what_if."
        )


def scores_of(law: Marginal, value: float) -> Array:
    """The least and the greatest normal score that give this value, which differ for a discrete input."""
    ends = law.to_score(np.full(2, value))
    if law.atoms:
        place = int(law.atoms.nearest(np.array(value)))
        ends = np.concatenate([[-np.inf], law.atoms.cuts, [np.inf]])[place : place + 2]
    return np.clip(ends, -_FARTHEST_SCORE, _FARTHEST_SCORE)


def seen_through(event_model: EventModel, space: InputSpace) -> EventModel:
    return replace(event_model, space=space)


def possible(space: InputSpace, x: Array) -> NDArray[np.bool_]:
    """Whether the distribution can give each point (n, d)."""
    spreads = np.array([law.spread for law in space.marginals])
    with np.errstate(all="ignore"):
        return np.max(np.abs(space.from_normal(space.to_normal(x)) - x) / spreads, axis=1) <= 1e-5


def with_new_mean(space: InputSpace, axis: int, mean: float) -> InputSpace:
    """Input `axis` keeps its cov or its sd, as `with_mean` says. Conditional inputs follow it."""
    require_unconditional(space, axis)
    return space._replace(axis, with_mean(space.marginals[axis], mean)[0])


@lru_cache(maxsize=8)
def range_of_mean(space: InputSpace, axis: int) -> tuple[float, float]:
    """How far the mean of input `axis` may move, with every distribution still valid."""
    law = space.marginals[axis]
    (mean, sd), start = moments(law), law.support[0]
    low, high = mean - _FARTHEST_SHIFT * sd, mean + _FARTHEST_SHIFT * sd
    if held(law) == "cov":
        low, high = (
            (max(low, mean / _MOST_SHRUNK), high) if mean > 0 else (low, min(high, mean / _MOST_SHRUNK))
        )
    if keeps_its_lower_end(law):
        low = max(low, start + (mean - start) / _MOST_SHRUNK)
    elif held(law) == "sd" and start >= 0:  # no more than a thousandth of its values become negative
        low = max(low, mean - float(law.from_score(np.array([-3.1]))[0]))

    def valid(value: float) -> bool:
        try:
            require_in_range(with_new_mean(space, axis, value))
        except ValueError:
            return False
        return True

    def farthest(end: float) -> float:
        if valid(end):
            return end
        near = mean
        while abs(end - near) > 0.05 * sd:
            middle = (near + end) / 2
            near, end = (middle, end) if valid(middle) else (near, middle)
        return near

    return farthest(low), farthest(high)


def positive_family(law: Marginal) -> Callable[..., object] | None:
    name = getattr(getattr(law.law, "dist", None), "name", "")
    return _ON_POSITIVE_VALUES.get(name) if law.support[0] == 0 else None


def with_moments(law: Marginal, old: tuple[float, float], new: tuple[float, float]) -> Change:
    """The map that gives the `new` mean and sd: a shift and a stretch, unless the family starts at 0."""
    family = positive_family(law)
    if family is None:
        return lambda x: new[0] + (x - old[0]) * new[1] / old[1]
    # Within these families, one distribution is a power of another.
    before, after = (
        one.from_score(np.arange(2.0)) for one in (law, Marginal(family(mean=new[0], sd=new[1])))
    )
    power = np.log(after[1] / after[0]) / np.log(before[1] / before[0])
    return lambda x: after[0] * (x / before[0]) ** power
