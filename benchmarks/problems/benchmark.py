"""A problem whose answer is known."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import tailsure as ts

Simulator = Callable[[Any], Any]


@dataclass(frozen=True)
class Benchmark:
    """A problem, its simulator and its true failure probability.

    Attributes:
        problem: The inputs and the failure event.
        simulator: Takes one point, (d,). Those of `PROBLEMS` also take points in rows, (n, d).
        p: The reference probability.
        origin: Where the problem and its reference come from.
        with_gradient: A simulator that returns the pair (value, gradient), or None.
        published_calls: The fewest calls that a paper reports for it, if we know of one.
    """

    problem: ts.Problem
    simulator: Simulator
    p: float
    _: KW_ONLY
    origin: str = ""
    with_gradient: Simulator | None = None
    published_calls: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.problem, ts.Problem):
            raise ValueError(f"problem is {self.problem!r}. Give a tailsure.Problem.")
        if not callable(self.simulator):
            raise ValueError(f"simulator is {self.simulator!r}. Give a function of one point.")
        if not (isinstance(self.p, Real) and 0 < self.p < 1):
            raise ValueError(f"p is {self.p!r}. Give the reference probability, strictly between 0 and 1.")
