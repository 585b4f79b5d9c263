"""The usual mistakes in a gradient, each as the change that would undo it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .arrays import Array

_LEAST_FACTOR = 1.85  # a smaller misfit may be the model's own
_MOST_INPUTS_TO_SWAP = 30


@dataclass(frozen=True, eq=False)
class Mistake:
    """The true derivative by input i is `factors[i]` times the one given for input `sources[i]`."""

    sources: NDArray[np.intp]
    factors: Array
    cost: float = 0.0  # nats: the log of how many mistakes of this kind were tried
    fitted: int = 0  # the number of factors read off the data

    @classmethod
    def none(cls, d: int) -> "Mistake":
        return cls(np.arange(d), np.ones(d))

    @property
    def inputs(self) -> NDArray[np.intp]:
        return np.flatnonzero((self.sources != np.arange(len(self.sources))) | _is_off(self.factors))

    def ignoring(self) -> "Mistake":
        """The gradients with 0 in place of the derivatives that this mistake concerns."""
        same = np.arange(len(self.sources))
        return Mistake(same, np.where(np.isin(same, self.inputs), 0.0, 1.0))

    def describe(self, names: Sequence[str]) -> str:
        listed = ", ".join(names[i] for i in self.inputs)
        if (self.sources != np.arange(len(names))).any():
            return (
                f"the derivatives by {listed} seem to be in the wrong order. Give them in the inputs' order."
            )
        factors = self.factors[self.inputs]
        if not _is_off(-factors).any():
            return (
                f"the sign seems wrong for {listed}. Give the derivative of the very output that is returned."
            )
        ratios = ", ".join(f"{1 / self.factors[i]:.3g} for {names[i]}" for i in self.inputs)
        return (
            f"the derivatives seem multiplied by about {ratios}. "
            "Check their units: each is the output's unit over the input's."
        )


def _is_off(factors: Array) -> NDArray[np.bool_]:
    return (factors < 1 / _LEAST_FACTOR) | (factors > _LEAST_FACTOR)


def rearrangements(known: NDArray[np.bool_]) -> Iterator[Mistake]:
    """Wrong signs and wrong orders, for gradients whose `known` (n, d) entries are there."""
    d = known.shape[1]
    same, given = np.arange(d), known.any(axis=0)
    yield Mistake(same, np.where(given, -1.0, 1.0))
    for axis in np.flatnonzero(given):
        yield Mistake(same, np.where(same == axis, -1.0, 1.0), np.log(d))
    orders = [same[::-1], np.roll(same, 1), np.roll(same, -1)]
    for i, j in itertools.combinations(range(d if d <= _MOST_INPUTS_TO_SWAP else 0), 2):
        orders.append(np.where(same == i, j, np.where(same == j, i, same)))
    for order in orders:
        if (order != same).any() and (known[:, order] == known).all():
            yield Mistake(order, np.ones(d), np.log(len(orders)))


def rescalings(values: Array, effects: Array) -> Iterator[Mistake]:
    """Wrong units of the output, of one input or of several, fitted to values + effects @ factors = 0."""
    n, d = effects.shape
    sizes = np.linalg.norm(effects, axis=0)
    used = sizes > 0

    def fit(groups: NDArray[np.bool_], cost: float) -> Mistake:
        """One factor for each column of `groups` (d, k), which marks the inputs that share it."""
        free, columns = groups.any(axis=1), effects @ groups
        norms = np.linalg.norm(columns, axis=0) + 1e-300
        found = np.linalg.lstsq(columns / norms, -values - effects @ ~free)[0] / norms
        return Mistake(np.arange(d), np.where(free, groups @ found, 1.0), cost, groups.shape[1])

    singles = np.eye(d, dtype=bool)
    mistakes = [fit(used[:, None], 2.0), *(fit(singles[:, [i]], 2 + np.log(d)) for i in np.flatnonzero(used))]
    if 1 < used.sum() < n - 1:
        several = fit(singles[:, used], 0.0).inputs
        if len(several) > 1:
            mistakes.append(fit(singles[:, several], len(several) * (2 + np.log(d))))
    yield from (mistake for mistake in mistakes if len(mistake.inputs) and mistake.fitted < n - 1)
