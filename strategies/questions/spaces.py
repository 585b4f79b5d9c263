"""The inputs' law, changed: one input moved, or held at a value. The models stay as they are."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.conditioning import CHECKED_TO, Unconditional
from surrogate.inputs.laws import LogNormal, Weibull

from ..models.event_model import EventModel

_SCORES = np.linspace(-8, 8, 1025)
_FARTHEST_SCORE = 8.0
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


class Shifted(Altered):
    def __init__(self, base: InputSpace, axis: int, shift: float) -> None:
        super().__init__(base, axis, lambda values: values + shift)
        self.shift = shift * np.eye(base.dimension)[axis]

    def to_normal(self, x: Any) -> Array:
        return self.base.to_normal(x - self.shift)


class Given(View):
    """The law given that input `axis` is `value`. Inputs that depend on it follow."""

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
    """The least and the greatest normal score that give this value, which differ if the law is discrete."""
    ends = law.to_score(np.full(2, value))
    if law.atoms:
        place = int(law.atoms.nearest(np.array(value)))
        ends = np.concatenate([[-np.inf], law.atoms.cuts, [np.inf]])[place : place + 2]
    return np.clip(ends, -_FARTHEST_SCORE, _FARTHEST_SCORE)


def seen_through(event_model: EventModel, space: InputSpace) -> EventModel:
    return replace(event_model, space=space)


def possible(space: InputSpace, x: Array) -> NDArray[np.bool_]:
    """Whether the law can give each point (n, d)."""
    spreads = np.array([law.spread for law in space.marginals])
    with np.errstate(all="ignore"):
        return np.max(np.abs(space.from_normal(space.to_normal(x)) - x) / spreads, axis=1) <= 1e-5


def moments(law: Marginal) -> tuple[float, float]:
    """The mean and sd, which not every law states. NaN if it is discrete, conditional or too heavy."""
    if law.discrete or isinstance(law.law, Unconditional):
        return np.nan, np.nan
    with np.errstate(all="ignore"):
        values, weights = law.from_score(_SCORES), np.exp(-(_SCORES**2) / 2)
        known = np.isfinite(values)
        mean = np.average(values[known], weights=weights[known])
        parts = np.where(known, weights * (values - mean) ** 2, 0.0) / weights.sum()
    if not parts[np.abs(_SCORES) > 7].sum() < 0.01 * parts.sum():
        return np.nan, np.nan
    return float(mean), float(np.sqrt(parts.sum()))


def positive_family(law: Marginal) -> Callable[..., object] | None:
    name = getattr(getattr(law.law, "dist", None), "name", "")
    return _ON_POSITIVE_VALUES.get(name) if law.support[0] == 0 else None


def with_moments(law: Marginal, old: tuple[float, float], new: tuple[float, float]) -> Change:
    """The map to a law with the `new` mean and sd: shifted and stretched, unless its family starts at 0."""
    family = positive_family(law)
    if family is None:
        return lambda x: new[0] + (x - old[0]) * new[1] / old[1]
    # Within these families, one law is a power of another.
    before, after = (
        one.from_score(np.arange(2.0)) for one in (law, Marginal(family(mean=new[0], sd=new[1])))
    )
    power = np.log(after[1] / after[0]) / np.log(before[1] / before[0])
    return lambda x: after[0] * (x / before[0]) ** power
