"""Outputs in groups of absurdly different size: the sign of a number misread by a solver, or from one."""

from collections.abc import Iterator, Sequence

import numpy as np

from strategies import step
from strategies.state import Setup
from surrogate.arrays import Array

from ..problem import Problem
from ..simulation.runs import Run, having

_GAP = 3.0  # decades with no run in them: a prefix of a unit, and less than any cut exponent
_FEWEST_RUNS, _RUNS_A_GROUP = 6, 3  # with fewer, a wide but genuine spread has gaps too
_ROUND_OFF = 1e-10  # of the limit: a solver's way of writing 0


def absurd_outputs(problem: Problem, setup: Setup, runs: Sequence[Run]) -> Iterator[str]:
    """A warning for each such output. One spread over many decades, as a fatigue life is, gets none."""
    done = having(runs, "done")
    y = np.array([run.outcome.y for run in done if run.outcome])
    for output, name in enumerate(problem.outputs if len(done) else ()):
        thresholds = problem._responses.typical_limits[output]
        rows = y[:, problem._packing.places[name]]
        largest = rows[np.arange(len(y)), np.abs(rows).argmax(axis=1)]
        if pair := split_by_size(largest, thresholds, step.design_size(setup)):
            small, large = (f"{largest[at]:.3g} in run {done[at].number}" for at in pair)
            yield (
                f"Output {name!r} is {small} and {large}, with no run in between. If that is not real, "
                "p is wrong: a number is in another unit, or is misread by the solver or from it. "
                "tailsure check --probe tests a solver for this."
            )


def split_by_size(y: Array, thresholds: Sequence[float], first: int) -> tuple[int, int] | None:
    """The runs on each side of the widest gap, if it dwarfs the groups. The initial design has `first`."""
    sizes, limit = np.abs(y), min(map(abs, thresholds))
    if limit < 10**-_GAP * np.median(sizes[:first]) and (not limit or y.min() < 0 < y.max()):
        # The study steers this output through 0, so it can be as small as it likes.
        sizes = np.maximum(sizes, np.median(sizes[:first]))
    order = [int(at) for at in np.argsort(sizes) if sizes[at] > _ROUND_OFF * limit]
    if len(order) > 1 and sizes[order[1]] > 10**_GAP * sizes[order[0]]:
        del order[0]  # one run may come near 0 by chance
    if len(order) < _FEWEST_RUNS:
        return None
    steps = np.diff(np.log10(sizes[order]))
    gaps, widest = steps >= _GAP, int(steps.argmax())
    groups_are_few = _RUNS_A_GROUP * (gaps.sum() + 1) <= min(len(order), max(first, _FEWEST_RUNS))
    if gaps.any() and groups_are_few and steps[widest] >= 1.5 * steps[~gaps].sum():
        return order[widest], order[widest + 1]
    return None
