"""Short ways to state an engineering problem: its distributions, and its benchmark."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

import tailsure as ts
from surrogate.arrays import Array

from .benchmark import Benchmark

Outputs = tuple[Array, Array]  # without the late failure mode, and with it
Solver = Callable[[Array], Outputs]
# The inputs' distributions, the failure event, the reference p and the origin.
Definitions = Mapping[Solver, tuple[Sequence[Any], Any, float, str]]


def _laws(family: Callable[..., Any], *moments: tuple[float, float]) -> list[Any]:
    return [family(mean=mean, sd=sd) for mean, sd in moments]


# Each takes pairs (mean, sd), and returns a list of distributions.
normal, log_normal, gumbel, weibull = (
    partial(_laws, family) for family in (ts.Normal, ts.LogNormal, ts.Gumbel, ts.Weibull)
)
positive = partial(_laws, partial(ts.TruncatedNormal, low=0))
STANDARD = normal((0, 1))


def _at_points(margin: Callable[[Any], Any], x: Any) -> Any:
    x = np.asarray(x, dtype=float)
    return margin(x) if x.ndim == 2 else margin(x[None])[0]


def case(
    margin: Callable[[Any], Any],
    laws: Sequence[Any],
    p: float,
    origin: str,
    *,
    failure: Any = None,
    published: int | None = None,
    pairs: dict[tuple[int, int], float] | None = None,
) -> Benchmark:
    """`margin` takes points in rows, and by default fails below 0. `pairs` correlate the normal scores."""
    correlation = np.eye(len(laws))
    for (i, j), value in (pairs or {}).items():
        correlation[i, j] = correlation[j, i] = value
    inputs = {f"x{j}": law for j, law in enumerate(laws, 1)}
    problem = ts.Problem(inputs, failure or ts.Below(0), correlation=correlation if pairs else None)
    return Benchmark(problem, partial(_at_points, margin), p, origin=origin, published_calls=published)


def _output(solver: Solver, has_late_mode: bool, x: Array) -> Array:
    return solver(x)[has_late_mode]


def late_cases(definitions: Definitions) -> tuple[dict[str, Benchmark], dict[str, Callable[[Array], Array]]]:
    """The benchmarks by name, and their simulators without the late failure mode."""
    benchmarks = {
        solver.__name__: case(
            partial(_output, solver, True), laws, p, f"{origin}, with our data", failure=failure
        )
        for solver, (laws, failure, p, origin) in definitions.items()
    }
    return benchmarks, {solver.__name__: partial(_output, solver, False) for solver in definitions}
