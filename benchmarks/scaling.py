"""The time and memory of one step of a study, as the runs and the inputs grow."""

import tracemalloc
from collections.abc import Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import tailsure as ts

from . import markdown
from .speed import timed

_PAGE = """\
## Scaling

A step is one fit, one estimate and the choice of one point, on a wavy plane with p near 1e-3. Times are CPU
times on one thread: the mean of {steps} steps, and their range. Memory is the most that one more allocates.

{table}
"""


def report(*, runs: Sequence[int] = (50, 500), inputs: Sequence[int] = (2, 20), steps: int = 3) -> str:
    """A Markdown table, with a row for each number of runs and of inputs."""
    with threadpool_limits(1):
        measure(20, 2, 1)  # this compiles
        rows = [measure(count, dimension, steps) for dimension in inputs for count in runs]
    return _PAGE.format(steps=steps, table=markdown.table(rows))


def _margin(x: Any) -> Any:
    # A plane alone would be learnt at once, and leave the later steps nothing to do.
    return 3 - np.sum(x + 0.3 * np.sin(2 * x), axis=-1) / np.sqrt(x.shape[-1])


def measure(runs: int, inputs: int, steps: int) -> dict[str, Any]:
    problem = ts.Problem({f"x{j}": ts.Normal(mean=0, sd=1) for j in range(inputs)}, ts.Below(0))
    study = ts.Study(problem, rtol=0, design=1)
    x = np.random.default_rng(0).normal(0, 2, (runs - steps - 1, inputs))  # the steps make the rest
    study.tell(x, _margin(x))

    def step() -> None:
        point = study.ask()
        study.tell(point, _margin(point))

    seconds = [timed(step)[0] for _ in range(steps)]
    tracemalloc.start()
    try:
        step()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return {
        "inputs": inputs,
        "runs": runs,
        "seconds a step": f"{np.mean(seconds):.2f} [{min(seconds):.2f}, {max(seconds):.2f}]",
        "MB a step": f"{peak / 1e6:.0f}",
    }
