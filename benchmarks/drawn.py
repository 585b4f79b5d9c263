"""The coverage of importance sampling on cheap problems, and the accuracy of the forecast half-way."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats
from threadpoolctl import threadpool_limits

import tailsure as ts

from . import markdown
from .problems.benchmark import Benchmark
from .problems.catalogue import PROBLEMS
from .problems.decoys import KINKED, ROUGH

_BUDGET = 600
_CHEAP = "pass_fail", "rp33, wrong model", "two_bowls, wrong model"  # the others get a fifth of the seeds
# A Gaussian kernel without warping smooths over a kink or a dip, and understates its own error there.
_WRONG = {"kernel": "gaussian", "warp": False, "draws": True}
_SAMPLERS, _HARD, _SAMPLER_BUDGET = (
    ("splitting", "iCE-m*"),
    ("damped_oscillator_27", "daniels_bundle", "bouc_wen_30"),
    1000,
)


@dataclass(frozen=True)
class Case:
    problem: ts.Problem
    simulator: Callable[..., Any]  # a stochastic one also takes `rng`
    p: float
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, benchmark: Benchmark, **options: Any) -> "Case":
        return cls(benchmark.problem, benchmark.simulator, benchmark.p, options)


def _gusts(x: Any, rng: np.random.Generator) -> float:
    return 20 + 2 * x[0] * (1 + 3 * x[1]) + 7 * rng.standard_normal()


def _skewed(x: Any, rng: np.random.Generator) -> float:
    return x[0] + 0.25 * np.exp(0.4 * x[1]) * rng.exponential()


def _skewed_p() -> float:
    middles = (np.arange(2000) + 0.5) / 2000
    noise = np.outer(0.25 * np.exp(0.4 * special.ndtri(middles)), stats.expon.ppf(middles))
    return float(special.ndtr(noise - 2.5).mean())


def cases() -> dict[str, Case]:
    wind = ts.Problem(
        {"speed": ts.Weibull(mean=9, sd=4), "turbulence": ts.LogNormal(mean=0.14, sd=0.025)}, ts.Above(90)
    )
    pair = ts.Problem({"load": stats.norm(), "roughness": stats.norm()}, ts.Above(2.5))
    return {
        "pass_fail": Case.of(ROUGH["pass_fail"]),
        "ripple": Case.of(ROUGH["ripple"], rtol=0.2),
        "stairs": Case.of(ROUGH["stairs"]),
        "spikes": Case.of(ROUGH["spikes"], rtol=0.4),
        "rp33, wrong model": Case.of(PROBLEMS["rp33"], **_WRONG),
        "two_bowls, wrong model": Case.of(KINKED["two_bowls"], rtol=0.2, **_WRONG),
        "worst_stress, wrong model": Case.of(KINKED["worst_stress"], rtol=0.5, **_WRONG),
        "skewed noise": Case(pair, _skewed, _skewed_p(), {"random": True, "rtol": 0.4}),
        "gusts": Case(wind, _gusts, 1.22e-3, {"random": True, "rtol": 0.25}),
    }


def measure(name: str, seed: int) -> dict[str, Any]:
    case, forecasts = cases()[name], {}
    simulator = case.simulator
    if case.options.get("random"):
        simulator = partial(simulator, rng=np.random.default_rng([seed, 1]))
    with threadpool_limits(1):
        result = ts.Study(case.problem, seed=seed, **case.options).run(
            simulator,
            budget=_BUDGET,
            progress=False,
            callback=lambda one: forecasts.update({one.calls: one.forecast}),
        )
    half_way = forecasts[max(result.calls // 2, min(forecasts))] or np.inf
    return {
        "name": name,
        "stopped": result.converged and result.interval_kind == "sampling",
        "held": result.interval[0] <= case.p <= result.interval[1],
        "foreseen": 0.5 <= half_way / result.calls <= 2,
        "calls": result.calls,
        "half-width": np.ptp(result.interval) / 2 / result.p,
        "error": result.p / case.p - 1,
    }


def report(seeds: Sequence[int], executor: Executor | None) -> str:
    few = seeds[: -(-len(seeds) // 5)]
    tasks = [(name, seed) for seed in seeds for name in cases() if seed in few or name in _CHEAP]
    rows = list((executor.map if executor else map)(measure, *zip(*tasks, strict=True)))
    return f"{summary(rows)}\n\n{markdown.table([_sampler_errors(name, seeds[:10]) for name in _HARD])}\n"


def summary(rows: Sequence[dict[str, Any]]) -> str:
    lines = []
    for name, case in cases().items():
        group = [row for row in rows if row["name"] == name]
        stopped, others = ([row for row in group if row["stopped"] == flag] for flag in (True, False))
        lines.append(
            {
                "Case": name,
                "rtol": case.options.get("rtol", 0.1),
                "Stopped on importance sampling": f"{len(stopped)} of {len(group)}",
                "Held": sum(row["held"] for row in stopped),
                "Forecast within 2x": sum(row["foreseen"] for row in stopped),
                "The others that held": f"{sum(row['held'] for row in others)} of {len(others)}"
                * bool(others),
                "Median calls": f"{np.median([row['calls'] for row in group]):g}",
                "Median half-width": f"{np.median([row['half-width'] for row in group]):.0%}",
                "Mean error": f"{np.mean([row['error'] for row in group]):+.1%}",
            }
        )
    return markdown.table(lines)


def _sampler_errors(name: str, seeds: Sequence[int]) -> dict[str, str]:
    """The samplers' median errors. One that gives no estimate counts as 100% off."""
    benchmark, row = PROBLEMS[name], {f"median error at {_SAMPLER_BUDGET} calls": name}
    for method in _SAMPLERS:
        sample = partial(
            ts.sample, benchmark.problem, benchmark.simulator, budget=_SAMPLER_BUDGET, vectorized=True
        )
        found = np.nan_to_num([sample(method=method, seed=seed).p for seed in seeds])
        row[method] = f"{np.median(np.abs(found / benchmark.p - 1)):.0%}"
    return row
