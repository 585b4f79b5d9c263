"""Array outputs: the calls of a study, those of a curve against time, and the engine's time and memory."""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import tailsure as ts
from surrogate.arrays import Array
from surrogate.choices import require_choice

from . import markdown
from .problems.benchmark import Benchmark
from .problems.hard import HARD
from .problems.histories import ARRAYS, BEAM_BY_YEAR, worst_alone
from .speed import timed

_BUDGET = 300
_WORST = "_worst"  # after a problem's name, for its worst row as one output
_TIMED_CALLS = 8  # after the initial design
_BATCH = 4  # for the curve, which costs the engine ten times what p does


def calls(names: Sequence[str] | None, seeds: Sequence[int]) -> Iterator[str]:
    """A line for each study as it ends, and then a table."""
    known = {**ARRAYS, **{name + _WORST: worst_alone(one) for name, one in ARRAYS.items()}}
    names, rows = (
        [require_choice(name, known, "problem") for name in names or [*ARRAYS, "oscillation_worst"]],
        [],
    )
    for name in names:
        benchmark, results = known[name], []
        for seed in seeds:
            results.append(_run(benchmark, seed)[1])
            yield f"{name}, seed {seed}: {_summary(results[-1], benchmark.p)}"
        rows.append(
            {
                "Problem": name,
                "Held": f"{sum(_holds(one.interval, benchmark.p) for one in results)} of {len(results)}",
                "Converged": str(sum(one.converged for one in results)),
                "Median calls": f"{np.median([one.calls for one in results]):g}",
                "Most calls": str(max(one.calls for one in results)),
                "Worst error": f"{max(abs(one.p / benchmark.p - 1) for one in results):.1%}",
            }
        )
    yield f"\n{markdown.table(rows)}"


def curve(seeds: Sequence[int]) -> Iterator[str]:
    """The corroded beam's p, and then in the same study its cumulative curve at ten times."""
    benchmark, exact = ARRAYS["corroded_beam"], np.array([*BEAM_BY_YEAR.values()])
    for seed in seeds:
        study, last = _run(benchmark, seed)
        yield f"seed {seed}, the last point: {_summary(last, benchmark.p)}"
        found = study.profile(
            at=list(BEAM_BY_YEAR),
            cumulative=True,
            simulator=benchmark.simulator,
            batch=_BATCH,
            progress=False,
        )
        held = sum(map(_holds, found[["lower", "upper"]].to_numpy(), exact))
        yield (
            f"seed {seed}, the curve: {found.attrs['calls']} calls in all, {found.attrs['reason']}, "
            f"{held} of {len(exact)} held, worst error {np.abs(found['p'] / exact - 1).max():.1%}"
        )


def speed(seed: int) -> Iterator[str]:
    """A girder with more and more sections, against the worst of them as one output."""
    inputs, names = HARD["girder_field"].problem.inputs, [f"section {k}" for k in range(60)]
    cases: dict[str, tuple[ts.Problem, Callable[[Array], Any]]] = {
        "one output": (ts.Problem(inputs, ts.Above(1)), lambda x: _girder(60, x).max()),
        **{
            f"{count} rows": (ts.Problem(inputs, ts.Above(1), over=range(count)), partial(_girder, count))
            for count in (60, 500, 5000)
        },
        "60 named outputs": (ts.Problem(inputs, dict.fromkeys(names, ts.Above(1))), partial(_girder, 60)),
    }
    for problem, simulator in [*cases.values()][:2]:  # so that no case pays for loading compiled code
        ts.Study(problem, design=15).run(simulator, budget=16, progress=False)
    costs = {name: _cost(*case, seed) for name, case in cases.items()}
    yield markdown.table(
        [
            {
                "Output": name,
                "Seconds a call": f"{seconds:.2f}",
                "Ratio": f"{seconds / costs['one output'][0]:.1f}",
                "Peak memory of a step": f"{memory / 1e6:.0f} MB",
            }
            for name, (seconds, memory) in costs.items()
        ]
    )


def report(part: str, names: Sequence[str] | None, seeds: Sequence[int]) -> Iterator[str]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        yield from (
            calls(names, seeds) if part == "calls" else curve(seeds) if part == "curve" else speed(seeds[0])
        )


def _run(benchmark: Benchmark, seed: int) -> tuple[ts.Study, ts.Result]:
    study = ts.Study(benchmark.problem, seed=seed)
    return study, study.run(benchmark.simulator, budget=_BUDGET, progress=False)


def _holds(interval: Any, p: float) -> bool:
    return bool(interval[0] <= p <= interval[1])


def _summary(result: ts.Result, p: float) -> str:
    verdict = "held" if _holds(result.interval, p) else "MISSED"
    return f"{result.calls} calls, {result.reason}, {verdict}, error {result.p / p - 1:+.1%}"


def _girder(sections: int, x: Array) -> Array:
    """The utilisation along a girder whose resistance is a random field."""
    places, waves = (np.arange(sections) + 0.5) / sections, np.arange(10)[:, None]
    field = x[:10] @ (np.exp(-((waves / 5) ** 2)) * np.cos(np.pi * waves * places)) / 1.4
    return places * (1 - places) * (200 * x[10] + 20 * x[11]) / (5000 * np.exp(0.1 * field))


def _cost(problem: ts.Problem, simulator: Callable[[Array], Any], seed: int) -> tuple[float, int]:
    """CPU seconds a call after the initial design, and the bytes that one more step allocates at its peak."""
    study = ts.Study(problem, seed=seed)

    def step(count: int) -> None:
        for _ in range(count):
            x = study.ask()
            study.tell(x, [simulator(x[0])])

    step(2 * problem.dimension + 2)
    seconds = timed(partial(step, _TIMED_CALLS))[0]
    tracemalloc.start()
    step(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds / _TIMED_CALLS, peak
