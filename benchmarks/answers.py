"""Sensitivities, failure modes, curves and quantiles, checked against closed forms and large samples."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import tailsure as ts

from .markdown import table
from .problems.benchmark import Benchmark
from .problems.catalogue import PROBLEMS

_BETA, _COSINES = 3.5, np.array([7, -4, 5, -3]) / np.sqrt(99)
_MEANS, _SDS = np.array([200.0, 50, 10, -3]), np.array([20.0, 8, 0.5, 2])
CASES = {
    "plane": Benchmark(
        ts.Problem(
            {f"x{j + 1}": ts.Normal(mean=_MEANS[j], sd=_SDS[j]) for j in range(len(_MEANS))}, ts.Below(0)
        ),
        lambda x: _BETA - (x - _MEANS) / _SDS @ _COSINES,
        float(special.ndtr(-_BETA)),
    ),
    **{name: PROBLEMS[name] for name in ("four_branch_6", "oscillator")},
}
_OSCILLATOR = CASES["oscillator"]
_FORCES, _MARGINS, _TAIL, _WANTED = (0.7, 0.9, 1.1, 1.3, 1.5), (-0.6, -0.3, 0.0, 0.3, 0.6), 1e-5, 1e-4
_SHIFTED = {"plane": "x1", "four_branch_6": "x1", "oscillator": "x5"}
_SAMPLE = 10**6

Figure = tuple[str, float | bool]  # what was measured on one seed, and its value


def _sampled(case: Benchmark, failure: Any = None, **inputs: Any) -> float:
    """p under other distributions or another limit, to about 0.5%."""
    problem = ts.Problem({**case.problem.inputs, **inputs}, failure or case.problem.failure)
    return ts.sample(problem, case.simulator, method="IS", budget=200_000, vectorized=True).p


def _moved(case: Benchmark, name: str, sds: float) -> dict[str, Any]:
    law = case.problem.inputs[name]
    return {name: ts.Normal(mean=law.mean() + sds * law.std(), sd=law.std())}


@cache
def _direct(name: str) -> tuple[Any, Any, float]:
    """References: Sobol' indices by pick-freeze, failure points out to the far tails, and p after a shift."""
    case, rng = CASES[name], np.random.default_rng(0)
    space = case.problem.space

    def draw(count: int, spread: float = 1.0) -> Any:
        return space.from_normal(spread * rng.standard_normal((count, space.dimension)))

    def failing(x: Any) -> Any:
        return x[case.simulator(x) < 0]

    failed = np.vstack([failing(draw(_SAMPLE)) for _ in range(int(np.ceil(0.01 / case.p)))])
    fresh, alone = draw(len(failed)), np.eye(space.dimension, dtype=bool)
    first = [np.mean(case.simulator(np.where(one, failed, fresh)) < 0) - case.p for one in alone]
    total = [np.mean(case.simulator(np.where(one, fresh, failed)) >= 0) for one in alone]
    indices = np.transpose([first, total]) / (1 - case.p)
    failures = np.vstack([failed, failing(draw(_SAMPLE, 1.5))])
    return indices, failures, _sampled(case, **_moved(case, _SHIFTED[name], 1))


@cache
def _goal_references() -> dict[str, Any]:
    case, law = _OSCILLATOR, _OSCILLATOR.problem.inputs["x4"]
    sds = optimize.brentq(
        lambda t: np.log(_sampled(case, **_moved(case, "x4", t)) / _WANTED), 3, 6, xtol=2e-3
    )
    quantile = ts.sample_quantile(
        case.problem, case.simulator, _TAIL, method="IS", budget=_SAMPLE, vectorized=True
    )
    return {
        "fragility": [_sampled(case, x5=force) for force in _FORCES],
        "exceedance": [1 - _sampled(case, ts.Below(margin)) for margin in _MARGINS],
        "quantile": quantile.value,
        "solve": law.mean() + sds * law.std(),
    }


def _read_off(name: str, seed: int) -> Iterator[Figure]:
    case, (indices, failures, shifted) = CASES[name], _direct(name)
    study = ts.Study(case.problem, seed=seed)
    result, found, modes = study.run(case.simulator, progress=False), study.sensitivities(), study.modes()
    if name == "plane":
        hazard = stats.norm.pdf(_BETA) / case.p
        exact = {
            "importance": _COSINES**2,
            "by_mean": hazard * _COSINES,
            "by_sd": hazard * _BETA * _COSINES**2,
        }
        yield "error of beta", abs(result.beta - _BETA)
        for column, values in exact.items():
            yield f"relative error of {column}", np.abs(found[column] / values - 1).max()
    if name == "four_branch_6":
        # Its two flat branches are the half-planes beyond x1 - x2 = +-3 sqrt(2).
        flat = special.ndtr(-3) / case.p
        shares = np.where(modes["x1"] * modes["x2"] < 0, flat, 0.5 - flat)
        yield (
            "four modes, one in each quadrant",
            len(modes) == len(np.sign(modes[["x1", "x2"]]).value_counts()) == 4,
        )
        yield "error of a mode's share", np.abs(modes["share"] - shares).max()
        yield "error of a mode's beta", np.abs(modes["beta"] - 3).max()
    yield "error of a Sobol index", np.abs(found[["sobol_first", "sobol_total"]].to_numpy() - indices).max()
    low, high = study.what_if(_moved(case, _SHIFTED[name], 1)).estimate().interval
    yield "what_if after a shift of 1 sd: the interval holds", low <= shifted <= high
    safe = study.safe_set()
    x = case.problem.space.from_normal(
        np.random.default_rng(0).standard_normal((20_000, case.problem.dimension))
    )
    yield "the safe set holds no failing point", not safe(failures).any()
    yield "share of the safe realisations that it leaves out", 1 - safe(x[case.simulator(x) >= 0]).mean()


def _goals(seed: int) -> Iterator[Figure]:
    """The fragility curve and the quantile start from no runs, and the others from a study of p."""
    case, truths = _OSCILLATOR, _goal_references()
    running: dict[str, Any] = {"simulator": case.simulator, "progress": False}

    def fresh(**inputs: Any) -> ts.Study:
        return ts.Study(ts.Problem({**case.problem.inputs, **inputs}, case.problem.failure), seed=seed)

    study = fresh()
    study.run(**running)
    curves = {
        "fragility": fresh().fragility("x5", _FORCES, **running),
        "exceedance": deepcopy(study).exceedance(_MARGINS, **running),
    }
    for goal, curve in curves.items():
        truth = np.array(truths[goal])
        yield f"{goal}: calls", curve.attrs["calls"]
        yield f"{goal}: converged", curve.attrs["converged"]
        yield (
            f"{goal}: all five intervals hold",
            bool(curve["lower"].le(truth).all() and curve["upper"].ge(truth).all()),
        )
        yield f"{goal}: relative error", np.abs((curve["p"] - truth) / np.minimum(truth, 1 - truth)).max()
    apart = sum(fresh(x5=force).run(**running).calls for force in _FORCES)
    yield "fragility: calls over those of five studies", curves["fragility"].attrs["calls"] / apart
    values = {
        "quantile": fresh().quantile(_TAIL, **running),
        "solve": study.solve("x4", p=_WANTED, **running),
    }
    for goal, found in values.items():
        yield f"{goal}: calls", found.calls
        yield f"{goal}: converged", found.converged
        yield f"{goal}: the interval holds", found.interval[0] <= truths[goal] <= found.interval[1]


def _row(problem: str, figure: str, values: list[Any]) -> dict[str, str]:
    if isinstance(values[0], bool | np.bool_):
        median, worst = f"{sum(values)} of {len(values)}", ""
    else:
        median, worst = (f"{value:.{3 if value > 1 else 2}g}" for value in (np.median(values), max(values)))
    return {"Problem": problem, "Figure": figure, "Median, or count": median, "Worst": worst}


def report(part: str, seeds: Sequence[int]) -> str:
    """An error is the largest over the inputs, the modes or the levels of one study."""
    figures = defaultdict(list)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # an answer with a warning counts like any other
        for seed in seeds:
            for problem in ["oscillator"] if part == "goals" else CASES:
                for figure, value in _goals(seed) if part == "goals" else _read_off(problem, seed):
                    figures[problem, figure].append(value)
    return table([_row(*key, values) for key, values in figures.items()])
