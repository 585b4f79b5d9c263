"""Morio, Pastel and Le Gland, tables 8, 12 and 13: the tail of one standard normal input."""

from typing import Any

import numpy as np
from scipy import special

import tailsure as ts

from ..markdown import table

LEVEL = 1 - 1e-7
# For each number of calls, the paper's mean and its relative standard deviation in percent.
TABLE_8 = {
    500: (2.66e-7, 20.1),
    1000: (2.76e-7, 11.3),
    1500: (2.79e-7, 8.31),
    2000: (2.84e-7, 2.02),
    2500: (2.85e-7, 3.43),
    3000: (2.84e-7, 2.74),
    3500: (2.84e-7, 1.14),
    4000: (2.86e-7, 1.06),
    4500: (2.85e-7, 1.13),
    5000: (2.85e-7, 1.05),
}
TABLE_12 = {
    4: {10**4: (2.39e-5, 43), 10**5: (3.00e-5, 13), 10**6: (3.16e-5, 4.4)},
    5: {10**4: (1.38e-7, 67), 10**5: (2.39e-7, 22), 10**6: (2.81e-7, 5.2)},
}
TABLE_13 = {10**4: (5.04, 2.2), 10**5: (5.18, 0.8), 10**6: (5.19, 0.21)}


def estimates(method: str, budget: int, repeats: int, threshold: float | None = None) -> np.ndarray:
    """Rows of (estimate, lower, upper) for P(X > threshold), or with no threshold for the quantile."""
    problem = ts.Problem({"x": ts.Normal(mean=0, sd=1)}, ts.Above(threshold or 0))
    options: dict[str, Any] = {"method": method, "budget": budget, "vectorized": True}
    rows = []
    for seed in range(repeats):
        if threshold is None:
            quantile = ts.sample_quantile(problem, np.ravel, LEVEL, seed=seed, **options)
            rows.append((quantile.value, *quantile.interval))
        else:
            result = ts.sample(problem, np.ravel, seed=seed, **options)
            rows.append((result.p, *result.interval))
    return np.array(rows)


def _section(
    title: str, method: str, paper: dict[int, Any], repeats: int, threshold: float | None = None
) -> str:
    truth = special.ndtri(LEVEL) if threshold is None else special.ndtr(-threshold)
    rows = []
    for budget, (mean, spread) in paper.items():
        values, lower, upper = estimates(method, budget, repeats, threshold).T
        error = 100 * np.sqrt(np.mean((values / truth - 1) ** 2))
        rows.append(
            {
                "calls": budget,
                "mean": f"{values.mean():.4g}",
                "paper's mean": f"{mean:.3g}",
                "error %": f"{error:.3g}",
                "paper's sd %": spread,
                "interval holds it": f"{np.mean((lower <= truth) & (truth <= upper)):.0%}",
                "target": "met" if error <= spread else "missed",
            }
        )
    return f"{title} = {truth:.4g} by {method}, {repeats} seeds.\n\n{table(rows)}"


def report(repeats: int | None = None) -> str:
    repeats = repeats or 100
    sections = [_section("Table 8: P(X > 5)", "NAIS", TABLE_8, repeats, 5)]
    sections += [_section(f"Table 12: P(X > {t})", "splitting", TABLE_12[t], repeats, t) for t in TABLE_12]
    sections.append(_section("Table 13: the quantile at 1 - 1e-7", "splitting", TABLE_13, repeats))
    return "\n\n".join(sections)
