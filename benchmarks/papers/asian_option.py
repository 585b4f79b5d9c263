"""El Masri 2022, table 4.6: the expected payoff of an Asian option, with one input for each date."""

from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

import tailsure as ts

from ..markdown import table

SPOT, RATE, TERM, VOLATILITY, STRIKE = 50.0, 0.05, 0.5, 0.1, 55.0
BUDGETS = (2_500, 8_000)
# By dates: the expectation, then the coefficient of variation in percent with the full covariance, with its
# leading eigenvectors, and along the mean.
PAPER = {16: (2.45e-2, 6.7, 2.2, 1.7), 40: (2.04e-2, 35, 3.9, 2.1), 100: (1.87e-2, 94, 9.1, 2.5)}


def payoff(x: Any) -> Any:
    step = TERM / x.shape[-1]
    prices = SPOT * np.exp(np.cumsum((RATE - VOLATILITY**2 / 2) * step + VOLATILITY * step**0.5 * x, axis=-1))
    return np.exp(-RATE * TERM) * np.maximum(prices.mean(axis=-1) - STRIKE, 0)


def reference(dates: int) -> float:
    """Sobol points, moved by 2.5 sd in the direction that drives the mean price. Right to about 0.3%."""
    way = np.arange(dates, 0, -1.0)
    shift = 2.5 * way / np.linalg.norm(way)
    x = special.ndtri(qmc.Sobol(dates, rng=0).random(2**17) + 2.0**-31) + shift
    return float(np.mean(payoff(x) * np.exp(shift @ shift / 2 - x @ shift)))


def _row(dates: int, truth: float, budget: int, repeats: int) -> dict[str, Any]:
    problem = ts.Problem({f"x{j + 1}": ts.Normal(mean=0, sd=1) for j in range(dates)}, ts.Above(0))
    results = [
        ts.sample_mean(problem, payoff, budget=budget, seed=seed, vectorized=True)
        for seed in range(100, 100 + repeats)
    ]
    errors = np.array([each.value / truth - 1 for each in results if np.isfinite(each.value)])
    variation = np.sqrt(np.mean(errors**2))
    held = [each.interval[0] <= truth <= each.interval[1] for each in results]
    return {
        "n": dates,
        "E x 100": f"{100 * truth:.3f}",
        "paper's": f"{100 * PAPER[dates][0]:.2f}",
        "calls": budget,
        "bias %": f"{100 * errors.mean():+.1f} ± {100 * variation / np.sqrt(len(errors)):.1f}",
        "CoV %": f"{100 * variation:.1f}",
        "paper's CoV %: full, eigenvectors, mean": ", ".join(map(str, PAPER[dates][1:])),
        "converged": f"{np.mean([each.converged for each in results]):.0%}",
        "interval holds E": f"{np.mean(held):.0%}",
    }


def report(repeats: int | None = None) -> str:
    repeats = repeats or 50
    truths = {dates: reference(dates) for dates in PAPER}
    rows = [_row(dates, truth, budget, repeats) for dates, truth in truths.items() for budget in BUDGETS]
    return f"Table 4.6: an Asian option; {repeats} seeds.\n\n{table(rows)}"
