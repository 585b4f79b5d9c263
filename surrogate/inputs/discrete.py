"""Inputs that take only some values: a constant, a count, an on/off load, a few named cases."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ..arrays import Array, as_count, as_number
from .wrappers import Law, Wrapper, method, normal_score, parameters

MAX_VALUES = 2**20
FEW_VALUES = 8  # so few are each listed, marked on an axis, and run by the smallest initial design
_MOST_CASES = 20  # they have no order for a model to follow, so each needs runs of its own
_RAREST = 1e-25  # a count's values beyond this could not add up to any p that is reported


class Constant(float):
    """A number with the methods of a distribution, so that code can treat all the inputs alike."""

    def mean(self) -> float:
        return float(self)

    median = mean

    def std(self) -> float:
        return 0.0

    def support(self) -> tuple[float, float]:
        return float(self), float(self)

    def ppf(self, q: Any) -> Array:
        return np.full(np.shape(q), float(self))


class Discrete(Wrapper):
    """A few values, or named cases, each with its probability. It works as a frozen scipy distribution.

    Args:
        probabilities: By value, as in `{0: 0.9, 2.5: 0.1}`, or by name, as in `{"dry": 0.8, "wet": 0.2}`.
            In x a named case is its number, from 0 in the order given. A solver's template gets the name.

    Attributes:
        names: The cases' names in order, or () if there are values.
    """

    def __init__(self, probabilities: Mapping[Any, float]) -> None:
        if not isinstance(probabilities, Mapping) or not probabilities:
            raise ValueError(f"probabilities is {probabilities!r}. Give a dict such as {{0: 0.9, 5: 0.1}}.")
        masses = [as_number(mass, f"The probability of {key!r}") for key, mass in probabilities.items()]
        if min(masses) < 0 or abs(math.fsum(masses) - 1) > 1e-6:
            raise ValueError(
                f"The probabilities are {masses}, which add up to {math.fsum(masses):.7g}. "
                "Give numbers from 0 to 1 that add up to 1."
            )
        named = all(isinstance(key, str) for key in probabilities)
        self.names: tuple[str, ...] = tuple(probabilities) if named else ()
        as_count(len(self.names), "The number of named cases", least=0, most=_MOST_CASES)
        for name in self.names:
            _require_a_name(name)
        values = range(len(masses)) if named else [as_number(key, "A value") for key in probabilities]
        total = math.fsum(masses)
        self._law = stats.rv_discrete(values=(np.array(values, float), np.divide(masses, total)))()

    def __repr__(self) -> str:
        keys = self.names or self.dist.xk.tolist()
        return f"Discrete({dict(zip(keys, self.dist.pk.tolist(), strict=True))})"


def _require_a_name(name: str) -> None:
    try:
        float(name)
    except ValueError:
        if name.strip() and name.isprintable():
            return
    # In a table of runs, "1" could be the case of that name or the case of that number.
    raise ValueError(f"A case is named {name!r}. Give each a word on one line, or give numbers as values.")


def is_discrete(law: Law) -> bool:
    return (
        isinstance(law, Constant)
        or isinstance(getattr(law, "dist", law), stats.rv_discrete)
        or any(base.__name__ == "DiscreteDistribution" for base in type(law).__mro__)
    )


@dataclass(frozen=True, eq=False)
class Atoms:
    """A discrete distribution's values, in rising order. Each corresponds to an interval of normal scores."""

    values: Array
    masses: Array
    few: bool = True  # so that each value deserves a run, however rare it is

    @classmethod
    def of(cls, law: Law) -> "Atoms":
        if isinstance(law, Constant):
            return cls(np.array([float(law)]), np.ones(1))
        family: Any = getattr(law, "dist", law)
        shift, named = 0.0, isinstance(law, Discrete) and bool(law.names)
        if family is not law:
            # scipy finds no mass at 3.1 - 0.1, which is not quite a whole number.
            given = parameters(law)
            shift, law = given.pop("loc"), family(*given.values())
        values, masses = (family.xk, family.pk) if hasattr(family, "xk") else _counts(law)
        possible = masses > _RAREST
        few = named or bool(possible.sum() <= FEW_VALUES)
        return cls(values[possible] + float(shift), masses[possible] / masses[possible].sum(), few)

    @cached_property
    def _tails(self) -> tuple[Array, Array]:
        """The probability up to each value and from it on. Each keeps its digits where it is small."""
        return np.cumsum(self.masses), np.cumsum(self.masses[::-1])[::-1]

    @cached_property
    def cuts(self) -> Array:
        """The scores at which one value gives way to the next."""
        return normal_score(self._tails[0][:-1], self._tails[1][1:])

    @cached_property
    def scores(self) -> Array:
        """The median score of each value's interval."""
        return normal_score(self._tails[0] - self.masses / 2, self._tails[1] - self.masses / 2)

    def from_score(self, z: Array) -> Array:
        return self.values[np.searchsorted(self.cuts, z)]

    def share_within(self, z: Array) -> Array:
        """How much of its value's probability lies below each score."""
        place = np.searchsorted(self.cuts, z)
        return 1 - (self._tails[0][place] - special.ndtr(z)) / self.masses[place]

    def score_within(self, x: Array, shares: Array) -> Array:
        """The inverse of `from_score` and `share_within` together."""
        place, shares = self.nearest(x), shares.clip(1e-3, 1 - 1e-3)  # so that rounding keeps the value
        mass = self.masses[place]
        return normal_score(
            self._tails[0][place] - (1 - shares) * mass, self._tails[1][place] - shares * mass
        )

    def evenly(self, shares: Array, reach: float) -> Array:
        """Values that split [0, 1] evenly: those within `reach` sd, or if they are few, all however rare."""
        first, last = np.searchsorted(self.cuts, [-reach, reach])
        values = self.values if self.few else self.values[first : last + 1]
        return values[np.minimum(shares * len(values), len(values) - 1).astype(np.intp)]

    def nearest(self, x: Array) -> NDArray[np.intp]:
        """The number of the possible value nearest to each x."""
        return np.searchsorted((self.values[:-1] + self.values[1:]) / 2, x)


def _counts(law: Law) -> tuple[Array, Array]:
    """The whole numbers around the median, out to where the masses vanish, and those masses."""
    (low, high), median, reach = law.support(), float(method(law, "ppf", "icdf")(0.5)), 64
    while True:
        values = np.arange(max(low, median - reach), min(high, median + reach) + 1, dtype=float)
        masses = law.pmf(values)
        edge = max(masses[0] * (values[0] > low), masses[-1] * (values[-1] < high))
        last = len(values) >= MAX_VALUES or (values[0] == low and values[-1] == high)
        # A tail that falls as a power never vanishes, and is cut where the rest is about 1e-13.
        if edge <= (1e-13 / len(values) if last else _RAREST) and abs(masses.sum() - 1) < 1e-6:
            return values, masses
        if last:
            raise ValueError(
                f"The distribution's probability is not within {MAX_VALUES:,} whole numbers, which is the "
                "limit. Give a continuous distribution, and round the input in the simulator."
            )
        reach *= 4
