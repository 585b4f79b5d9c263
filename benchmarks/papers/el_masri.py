"""El Masri 2022, tables 5.2, 5.3 and 5.6: the cross-entropy family with many standard normal inputs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

import tailsure as ts

from ..markdown import table

NC = None  # the paper's mark for a method that did not converge
ALLOWANCE = 1.3  # on the paper's coefficient of variation
_NODES = np.linspace(-3, 3, 1201)
_MASSES = np.exp(-(_NODES**2) / 2) / np.sqrt(2 * np.pi) * (_NODES[1] - _NODES[0])


@dataclass(frozen=True)
class Experiment:
    """`paper` has, for each method, the coefficient of variation in percent at each of `dimensions`."""

    title: str
    simulator: Callable[[Any], Any]
    p: float
    budget: int
    dimensions: tuple[int, ...]
    paper: dict[str, tuple[float | None, ...]]


EXPERIMENTS = (
    Experiment(
        "Table 5.2: x1 - 25 x2^2 - 30 x3^2 > 1",
        lambda x: x[:, 0] - 25 * x[:, 1] ** 2 - 30 * x[:, 2] ** 2 - 1,
        float(_MASSES @ special.ndtr(-1 - 25 * _NODES[:, None] ** 2 - 30 * _NODES**2) @ _MASSES),
        15_000,
        (30, 70, 100),
        {"CE": (18, 100, 100), "iCE": (7.2, NC, NC), "CE-P": (2.8, 4.6, 12), "iCE-P": (2.4, 2.6, 3.8)},
    ),
    Experiment(
        "Table 5.3: the sum of n inputs > 3 sqrt(n)",
        lambda x: x.sum(axis=1) - 3 * np.sqrt(x.shape[1]),
        float(special.ndtr(-3)),
        8_000,
        (30, 100, 300),
        {
            "CE": (100, NC, NC),
            "iCE": (99, NC, NC),
            "CEd": (5.8, 7.4, 28),
            "iCEd": (5.1, 6.8, 11),
            "CE-m*": (4.6, 4.4, 13),
            "iCE-m*": (2.6, 4.6, 7.3),
        },
    ),
    Experiment(
        "Table 5.6: x1 - 3 x2^2 > 3",
        lambda x: x[:, 0] - 3 * x[:, 1] ** 2 - 3,
        float(_MASSES @ special.ndtr(-3 - 3 * _NODES**2)),
        8_000,
        (30, 100, 300),
        {
            "CE": (100, NC, NC),
            "iCE": (100, NC, NC),
            "CEd": (37, 87, NC),
            "iCEd": (5.2, 7.2, NC),
            "CE-m*": (11, 28, 88),
            "iCE-m*": (11, 11, 29),
        },
    ),
)


def measure(experiment: Experiment, method: str, dimension: int, repeats: int) -> dict[str, float]:
    """Shares of the runs, and the relative bias and error of those that give a number."""
    problem = ts.Problem({f"x{j + 1}": ts.Normal(mean=0, sd=1) for j in range(dimension)}, ts.Above(0))
    results = [
        ts.sample(
            problem, experiment.simulator, method=method, budget=experiment.budget, seed=seed, vectorized=True
        )
        for seed in range(repeats)
    ]
    errors = np.array([each.p / experiment.p - 1 for each in results if np.isfinite(each.p)])
    enough = len(errors) > repeats / 2
    return {
        "numbers": len(errors) / repeats,
        "converged": float(np.mean([each.converged for each in results])),
        "covered": float(np.mean([each.interval[0] <= experiment.p <= each.interval[1] for each in results])),
        "bias": errors.mean() if enough else np.nan,
        "bias_error": np.sqrt(np.mean(errors**2) / len(errors)) if enough else np.nan,
        "variation": np.sqrt(np.mean(errors**2)) if enough else np.nan,
    }


def _row(experiment: Experiment, method: str, dimension: int, repeats: int) -> dict[str, Any]:
    ours = measure(experiment, method, dimension, repeats)
    paper = experiment.paper[method][experiment.dimensions.index(dimension)]
    failing = np.isnan(ours["variation"])
    target = ""
    if "-" in method and paper is not None:
        unbiased = abs(ours["bias"]) <= 3 * ours["bias_error"]
        met = ours["numbers"] == 1 and unbiased and 100 * ours["variation"] <= ALLOWANCE * paper
        target = "met" if met else "missed"
    return {
        "n": dimension,
        "method": method,
        "bias %": "" if failing else f"{100 * ours['bias']:+.1f} ± {100 * ours['bias_error']:.1f}",
        "CoV %": "fails" if failing else f"{100 * ours['variation']:.1f}",
        "paper's CoV %": "fails" if paper is None or paper >= 99 else paper,
        "converged": f"{ours['converged']:.0%}",
        "interval holds p": f"{ours['covered']:.0%}",
        "target": target,
    }


def report(repeats: int | None = None) -> str:
    repeats = repeats or 100
    return "\n\n".join(
        f"{each.title}; p = {each.p:.3e}, {each.budget} calls, {repeats} seeds.\n\n"
        + table([_row(each, method, n, repeats) for n in each.dimensions for method in each.paper])
        for each in EXPERIMENTS
    )
