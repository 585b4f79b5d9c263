"""`Study.optimize` on the design problems, with each design scored by the simulator itself."""

import time
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import tailsure as ts

from .markdown import table
from .problems.sizing import SIZINGS, Sizing

MOST_P, MOST_COST = 1.05, 1.015  # of the target, and of the least cost
_SAMPLE, _SPREAD = 2**19, 1.3


class Trial(NamedTuple):
    best: ts.DesignResult
    p: float  # the true one, over the target
    cost: float  # over the least
    seconds: float

    @property
    def right(self) -> bool:
        if np.isnan(self.cost):
            return self.best.reason == "unreachable"
        return self.best.converged and self.p <= MOST_P and self.cost <= MOST_COST


def true_p(case: Sizing, design: Sequence[float]) -> float:
    """Of the system or of its worst limit, to about 1.5%, by sampling a slightly wider distribution."""
    space = case.problem(design).space
    u = np.random.default_rng(0).standard_normal((_SAMPLE, space.dimension))
    random = np.array([not law.constant for law in space.marginals])
    log_weights = random.sum() * np.log(_SPREAD) - (_SPREAD**2 - 1) / 2 * (u[:, random] ** 2).sum(axis=1)
    fails = case.simulator(space.from_normal_quickly(_SPREAD * u)) < 0
    fails = fails if case.each_limit else fails.any(axis=1, keepdims=True)
    return float((np.exp(log_weights) @ fails).max() / _SAMPLE)


def trial(case: Sizing, seed: int, budget: int = 200, **options: Any) -> Trial:
    start = time.process_time()
    best = ts.Study(case.problem(), seed=seed, **options).optimize(
        lambda design: case.cost(*design.values()),
        beta=case.beta,
        each_limit=case.each_limit,
        constraints=case.constraints,
        simulator=case.simulator,
        budget=budget,
        progress=False,
    )
    seconds, p = time.process_time() - start, true_p(case, list(best.design.values()))
    return Trial(best, p / case.target, best.cost / case.least_cost, seconds)


def report(names: Sequence[str] | None, seeds: Sequence[int]) -> str:
    if unknown := [name for name in names or () if name not in SIZINGS]:
        raise ValueError(f"There is no design problem {unknown[0]!r}. Choose from {', '.join(SIZINGS)}.")
    rows = []
    for name in names or SIZINGS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # a doubtful answer counts as any other
            trials = [trial(SIZINGS[name], seed) for seed in seeds]
        calls, (_, p, cost, seconds) = [one.best.calls for one in trials], zip(*trials, strict=True)
        excess = 100 * (np.array(cost) - 1)
        rows.append(
            {
                "Problem": name,
                "Right": f"{sum(one.right for one in trials)} of {len(trials)}",
                "Calls: median (most)": f"{np.median(calls):g} ({max(calls)})",
                "True p / target: median (most)": f"{np.median(p):.2f} ({max(p):.2f})",
                "Extra cost: median (most)": ""
                if np.isnan(cost[0])
                else f"{np.median(excess):.1f}% ({max(excess):.1f}%)",
                "Seconds": f"{np.median(seconds):.0f}",
            }
        )
    return table(rows)
