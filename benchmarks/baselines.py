"""The baselines for a criterion: random points, and AK-MCS (the method of Echard, Gayton and Lemaire)."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import tailsure as ts
from strategies import Lookahead
from surrogate import Kriging

from .problems.benchmark import Simulator

POPULATION, MOST_POPULATION = 100_000, 1_000_000
_SAFE_U = 2.0

# From points (n, d), values (n,), gradients (n, d) or None, and the last model or None, to a new model.
# A model has `predict(points) -> (mean, sd)`.
Fit = Callable[[Any, Any, Any, Any], Any]


class Run(NamedTuple):
    x: Any  # (d,)
    y: Any  # (k,)
    slopes: Any  # (k, d), or None


class RandomPick:
    """Random design as a criterion: any of the candidates, which then follow the inputs' law."""

    focused = False

    def __call__(self, ahead: Lookahead) -> Any:
        # Seeded by what it is shown, so that the same seed gives the same study.
        rng = np.random.default_rng(zlib.crc32(ahead.candidate_margins.tobytes()))
        return rng.random(len(ahead.candidate_margins))


def fit_kriging(x: Any, y: Any, gradients: Any, last: Kriging | None) -> Kriging:
    return Kriging("matern52").fit(x, y, gradients, start=last)


def evaluate(problem: ts.Problem, simulator: Simulator, x: Any, *, gradients: bool = False) -> Run:
    def in_order(answer: Any) -> Any:
        if isinstance(answer, Mapping):
            answer = [answer[name] for name in problem.outputs] if len(answer) > 1 else list(answer.values())
        return np.reshape(answer, (len(problem.outputs), -1))

    answer = simulator(x.copy())
    value, slopes = answer if gradients else (answer, None)
    return Run(x, in_order(value)[:, 0], in_order(slopes) if gradients else None)


def initial_runs(
    problem: ts.Problem, simulator: Simulator, *, seed: int, budget: int, gradients: bool = False
) -> list[Run]:
    """The runs that a study with this seed starts from, whatever its criterion."""
    study, runs = ts.Study(problem, seed=seed, gradients=gradients), list[Run]()
    while len(runs) < budget:
        x = study.ask()
        if study.to_frame()["purpose"].iloc[-1] != "design":
            break
        runs.append(run := evaluate(problem, simulator, x[0], gradients=gradients))
        study.tell(x, [run.y], gradients=[run.slopes] if gradients else None)
    return runs


def ak_mcs(
    problem: ts.Problem,
    simulator: Simulator,
    start: Sequence[Run],
    *,
    seed: int,
    budget: int,
    rtol: float,
    fit: Fit = fit_kriging,
    most_points: int = MOST_POPULATION,
) -> Iterator[ts.Result]:
    """Each estimate in turn. The Monte Carlo point with the smallest U is run, until every U is at least 2.

    The population then grows until its binomial interval, the only one that the method has, meets `rtol`.
    """
    rng = np.random.default_rng([seed, POPULATION])  # not the stream that the design came from
    runs, gradients = list(start), start[0].slopes is not None
    population, spent = _draw(problem, POPULATION, rng), list[int]()
    models = _refit(fit, runs, [None] * len(problem.outputs))
    while True:
        predictions = dict(zip(problem.outputs, (model.predict(population) for model in models), strict=True))
        margins = _margins(problem.failure, predictions, problem.outputs[0])
        u = np.abs(margins)
        u[spent] = np.inf
        result = _conclude(margins > 0, float(u.min()), len(runs), budget, rtol)
        if result.reason == "population" and (room := most_points - len(population)) > 0:
            population = np.vstack([population, _draw(problem, min(len(population), room), rng)])
            continue
        yield result
        if result.reason != "unfinished":
            return
        spent.append(int(u.argmin()))
        runs.append(evaluate(problem, simulator, population[spent[-1]], gradients=gradients))
        models = _refit(fit, runs, models)


def _draw(problem: ts.Problem, count: int, rng: np.random.Generator) -> Any:
    return problem.space.from_normal(rng.standard_normal((count, problem.dimension)))


def _refit(fit: Fit, runs: Sequence[Run], models: Sequence[Any]) -> list[Any]:
    x, y, slopes = (np.array(part) for part in zip(*runs, strict=True))
    return [
        fit(x, y[:, j], None if runs[0].slopes is None else slopes[:, j], last)
        for j, last in enumerate(models)
    ]


def _margins(failure: Any, predictions: Mapping[str, Sequence[Any]], output: str) -> Any:
    """How many sd each point is into failure. In a system, the output that decides the outcome gives it."""
    if isinstance(failure, ts.AllOf):
        return np.min([_margins(rule, predictions, name) for name, rule in failure.limits.items()], axis=0)
    if isinstance(failure, Mapping):
        return np.max([_margins(rule, predictions, name) for name, rule in failure.items()], axis=0)
    mean, sd = predictions[output]
    if isinstance(failure, ts.Outside):
        excess = np.maximum(failure.low - mean, mean - failure.high)
    else:
        excess = mean - failure.threshold if isinstance(failure, ts.Above) else failure.threshold - mean
    return excess / np.maximum(sd, 1e-150)


def _conclude(fails: Any, least_u: float, calls: int, budget: int, rtol: float) -> ts.Result:
    p = float(fails.mean())
    low, high = stats.binomtest(int(fails.sum()), len(fails)).proportion_ci()
    if rtol > 0 and least_u >= _SAFE_U:
        reason = "converged" if high - low <= 2 * rtol * min(p, 1 - p) else "population"
    else:
        reason = "budget" if calls >= budget else "unfinished"
    return ts.Result(
        p=p,
        interval=(float(low), float(high)),
        calls=calls,
        converged=reason == "converged",
        reason=reason,
        message=f"The least U is {least_u:.3g}.",
        method="AK-MCS",
        details={"least_u": least_u},
    )
