"""Bernard 2019, table 4.1: bounds on p from 41 calls and a Lipschitz constant. Then random functions."""

import numpy as np
from scipy import optimize

import tailsure as ts

from ..markdown import table

_PAPER = 2.0807e-3  # for both bounds
_DRAWS = 200_000


def _example(x: float) -> float:
    return 0.8 * x - 0.3 + np.exp(-11.534 * x**1.95) + np.exp(-2 * (x - 0.9) ** 2)


def report(repeats: int | None = None) -> str:
    """`repeats` is the number of random functions in each dimension."""
    return f"{_table_4_1()}\n\n{table([_random_functions(d, repeats or 20) for d in (1, 2, 3)])}"


def _table_4_1() -> str:
    law = ts.TruncatedNormal(mean=0.2, sd=0.2, low=0, high=1)
    problem = ts.Problem({"x": law}, ts.Above(1.3))
    result = ts.lipschitz_bounds(problem, lambda x: _example(x[0]), constant=1.61, budget=41)
    exact = law.sf(optimize.brentq(lambda x: _example(x) - 1.3, 0.5, 1, xtol=1e-15))
    return table(
        [
            {
                f"after {result.calls} calls": f"{name} bound",
                "ours": f"{end:.5e}",
                "Bernard": f"{_PAPER:.4e}",
                "exact p": f"{exact:.5e}",
            }
            for name, end in zip(("lower", "upper"), result.interval, strict=True)
        ]
    )


def _random_functions(d: int, repeats: int) -> dict[str, object]:
    budget = 100 * 3 ** (d - 1)
    held, widths = zip(*(_trial(d, budget, seed) for seed in range(repeats)), strict=True)
    return {
        "inputs": d,
        "budget": budget,
        "bounds hold p": f"{sum(held)} of {repeats}",
        "median width / p": f"{np.median(widths):.2g}",
    }


def _trial(d: int, budget: int, seed: int) -> tuple[bool, float]:
    """A sum of three waves, failing in its top quarter. p is known to 4 Monte Carlo standard errors."""
    rng = np.random.default_rng([d, seed])
    frequencies, phases = rng.normal(0, 3, (3, d)), rng.uniform(0, 2 * np.pi, 3)

    def waves(x: np.ndarray) -> np.ndarray:
        return np.sin(x @ frequencies.T + phases).sum(axis=-1)

    p, error = 0.25, 4 * np.sqrt(0.25 * 0.75 / _DRAWS)
    threshold = np.quantile(waves(rng.random((_DRAWS, d))), 1 - p)
    problem = ts.Problem({f"x{j}": ts.Uniform(low=0, high=1) for j in range(d)}, ts.Above(threshold))
    result = ts.lipschitz_bounds(problem, waves, constant=np.abs(frequencies).sum(axis=0), budget=budget)
    low, high = result.interval
    return result.reason != "contradicted" and low - error <= p <= high + error, (high - low) / p
