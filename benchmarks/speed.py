"""Speed as ratios to the usual implementations within one run, and memory over a long study."""

import gc
import importlib.util
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import psutil
from scipy import stats
from threadpoolctl import threadpool_limits

import tailsure as ts
from strategies import score
from surrogate import Kriging

from . import markdown, plain
from .baselines import POPULATION, ak_mcs, initial_runs
from .problems.catalogue import PROBLEMS

_WIDTH = 1.5  # the sd of the distribution that runs and points are sampled from
_PAGE = """\
## Speed

CPU time on one thread. A criterion is scored on 1000 candidates x 1000 points, with 6 inputs and 50 runs,
covariances included; the best of 5 counts. Studies are summed over the seeds.

{speed}

## Memory

Of the whole process, during a four_branch_6 study with rtol=0.

{memory}
"""


def report(*, seeds: int = 3, steps: int = 200) -> str:
    """Markdown tables. Whole studies are timed on `seeds` seeds, and memory is followed for `steps` steps."""
    if importlib.util.find_spec("sklearn") is None:
        raise ValueError("The comparison needs scikit-learn. Install it: pip install 'tailsure[benchmarks]'.")
    with threadpool_limits(1):
        # Memory first, before the rivals' large arrays leave room in the heap that could hide a growth.
        memory = memory_over_steps(steps)
        rows = [
            compare_criterion("J_Rn", plain.j_rn, "numpy with sorting", target=10),
            compare_criterion("J_4", plain.j_4, "scipy's owens_t", target=3),
            compare_studies(seeds, target=2),
        ]
    return _PAGE.format(speed=markdown.table(rows), memory=markdown.table(memory))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """CPU seconds, which other processes disturb less than they do the clock, and what `work` returned."""
    start = time.process_time()
    answer = work()
    return time.process_time() - start, answer


def scoring_case(size: int = 1000) -> tuple[Kriging, Any, dict[str, Any]]:
    """A surrogate of the oscillator, with candidates and weighted points where its sign is least certain."""
    benchmark, rng = PROBLEMS["oscillator_low"], np.random.default_rng(0)
    x, sample = (rng.normal(0, _WIDTH, (count, 6)) for count in (50, 100 * size))
    model = Kriging().fit(x, -benchmark.simulator(benchmark.problem.space.from_normal(x)))
    nearest = np.argsort(np.abs(np.divide(*model.predict(sample))))[: 2 * size]
    points, candidates = sample[nearest[::2]], sample[nearest[1::2]]
    weights = np.prod(stats.norm.pdf(points) / stats.norm.pdf(points, scale=_WIDTH), axis=1) / len(sample)
    return model, candidates, {"points": points, "weights": weights, "threshold": 0.0}


def compare_criterion(
    name: str, rival: Callable[..., Any], rival_name: str, *, target: float
) -> dict[str, Any]:
    model, candidates, case = scoring_case()
    sides = [partial(function, model, candidates, **case) for function in (partial(score, name), rival)]
    ours, theirs = (side() for side in sides)  # this also compiles
    seconds = np.min([[timed(side)[0] for side in sides] for _ in range(5)], axis=0)
    note = f"values differ by at most {np.abs(ours / theirs - 1).max():.1e}, relative"
    return _row(f'score("{name}")', rival_name, seconds, target, note)


def compare_studies(seeds: int, *, target: float) -> dict[str, Any]:
    benchmark = PROBLEMS["four_branch_6"]
    problem, simulator = benchmark.problem, benchmark.simulator

    def ours(seed: int) -> ts.Result:
        return ts.Study(problem, seed=seed).run(simulator, progress=False)

    def theirs(seed: int, design: Any, budget: int = 500) -> ts.Result:
        *_, last = ak_mcs(
            problem,
            simulator,
            design,
            seed=seed,
            budget=budget,
            rtol=0.1,
            fit=plain.fit_scikit,
            most_points=POPULATION,
        )
        return last

    designs = [initial_runs(problem, simulator, seed=seed, budget=200) for seed in range(seeds)]
    theirs(0, designs[0], budget=len(designs[0]))  # so that importing scikit-learn is not timed
    runs = [
        [timed(partial(ours, seed)), timed(partial(theirs, seed, designs[seed]))] for seed in range(seeds)
    ]
    seconds, calls, errors = np.array(
        [[(spent, result.calls, abs(result.p / benchmark.p - 1)) for spent, result in pair] for pair in runs]
    ).T
    note = "median calls {:g} and {:g}, errors {:.1%} and {:.1%}".format(
        *np.median(calls, axis=1), *np.median(errors, axis=1)
    )
    return _row(
        f"four_branch_6 study x {seeds}",
        "AK-MCS, scikit-learn, 1e5 points",
        seconds.sum(axis=1),
        target,
        note,
    )


def _row(task: str, rival: str, seconds: Any, target: float, note: str) -> dict[str, Any]:
    ours, theirs = seconds
    return {
        "task": task,
        "rival": rival,
        "ours, ms": f"{1e3 * ours:.1f}",
        "rival, ms": f"{1e3 * theirs:.1f}",
        "times as fast": f"{theirs / ours:.2f}",
        "target": f"{target:g}: {'met' if theirs >= target * ours else 'MISSED'}",
        "check": note,
    }


def memory_over_steps(steps: int) -> list[dict[str, Any]]:
    benchmark, rows = PROBLEMS["four_branch_6"], []
    study = ts.Study(benchmark.problem, rtol=0)
    start = len(initial_runs(benchmark.problem, benchmark.simulator, seed=0, budget=200))
    for step in sorted({max(1, steps * part // 8) for part in (1, 2, 4, 6, 8)}):
        result = study.run(benchmark.simulator, budget=start + step, progress=False)
        gc.collect()
        rows.append(
            {
                "step": step,
                "calls": result.calls,
                "resident MB": f"{psutil.Process().memory_info().rss / 1e6:.0f}",
            }
        )
    return rows
