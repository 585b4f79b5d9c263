"""Results that come from outside: what `tell` accepts, and which pending run each one answers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from surrogate.arrays import Array, as_array

from ..problem import Problem
from ..problem.unpacking import packed
from ..simulation.call import Outcome, by_input, by_name
from ..simulation.call import finished as outcome_of
from ..simulation.runs import Run, finished, having, points

# How far rounding may move a point, in spreads of each input, before it is another point. A point with one
# or two digits an input was more likely typed than rounded, so it must be nearer.
_FARTHEST, _FARTHEST_IF_SHORT = 0.5, 0.06


def read_outcomes(problem: Problem, count: int, y: Any, gradients: Any) -> list[Outcome]:
    """`count` outcomes from y, (n,) or (n, k), and gradients, (n, d) or (n, k, d) or None."""
    if problem._packing.axes:
        packing, values = packed(problem._packing, y, count, "y")
        return [outcome_of(problem, row, None, packing) for row in values]
    k, d = len(problem.outputs), problem.dimension
    values = _shaped(_by_output(problem, y, "y"), (count, k), "y")
    if gradients is None:
        return [outcome_of(problem, row, None) for row in values]
    if k == 1 and hasattr(gradients, "keys") and problem.outputs[0] not in gradients:
        gradients = as_array(by_input(gradients, problem.names, "gradients"), "gradients").T
    slopes = _shaped(_by_output(problem, gradients, "gradients", d), (count, k, d), "gradients")
    return [outcome_of(problem, row, slope) for row, slope in zip(values, slopes, strict=True)]


def _by_output(problem: Problem, value: Any, name: str, *tail: int) -> Array:
    """An array from a list of dicts, or from a dict or DataFrame with an entry for each output."""
    if isinstance(value, list | tuple) and any(isinstance(row, Mapping) for row in value):
        blank = np.full((len(problem.outputs), *tail), np.nan)
        rows = [by_name(row, problem.outputs, name) for row in value]
        return as_array([blank if row is None or np.isscalar(row) else row for row in rows], name)
    parts = by_name(value, problem.outputs, name)
    if parts is value:
        return as_array(value, name)
    stacked = as_array(parts, name)
    return np.moveaxis(stacked, 0, 1) if stacked.ndim > 1 + len(tail) else stacked


def _shaped(values: Array, shape: tuple[int, ...], name: str) -> Array:
    if values.squeeze().shape != tuple(length for length in shape if length != 1):
        wanted = shape if shape[1] > 1 else shape[:1] + shape[2:]
        raise ValueError(f"{name} has shape {values.shape}. For {shape[0]} points, give shape {wanted}.")
    return values.reshape(shape)


def absorb(
    problem: Problem, runs: Sequence[Run], first: int, x: Array, told: list[Outcome], stochastic: bool
) -> list[Run]:
    """The runs to record: pending ones answered, and new ones numbered from `first`. Repeats add nothing."""
    known, pending, changes = list(finished(runs)), list(having(runs, "pending")), []
    spread = spreads(problem)
    for point, outcome in zip(x, told, strict=True):
        same = [run for run in known if np.array_equal(run.x, point) and _equal(run.outcome, outcome)]
        if stochastic and not outcome.error and all(map(_may_recur, outcome.y.ravel())):
            same = []
        near = rounded_from(problem, pending, point, spread)
        # A pending run of importance sampling needs its result, even if it rounds onto an earlier run.
        if same and not (near and (np.array_equal(near[0].x, point) or near[0].purpose.draw)):
            known.remove(same[0])
            if outcome.gradients is not None and same[0].status == "done":
                changes.append(replace(same[0], outcome=outcome))
        elif near:
            pending.remove(near[0])
            changes.append(moved_to(near[0], point, spread).finish(outcome))
        else:
            changes.append(Run(first, point).finish(outcome))
            first += 1
    return changes


def _may_recur(value: float) -> bool:
    """Whether two runs of a stochastic simulator could well both give it, as they may a flag or a count."""
    return len(_decimal(value).as_tuple().digits) <= 3


def moved_to(run: Run, x: Array, spread: Array) -> Run:
    """The run, moved to the rounded point that was told. One of importance sampling records how far."""
    if draw := run.purpose.draw:
        moved = float(np.divide(np.abs(x - run.x), spread, out=np.zeros(len(x)), where=spread > 0).max())
        run = replace(run, purpose=replace(run.purpose, draw=replace(draw, moved=moved)))
    return replace(run, x=x)


def find_pending(problem: Problem, pending: Sequence[Run], x: Array) -> tuple[Run, ...]:
    found, spread = [], spreads(problem)
    for point in x:
        near = rounded_from(problem, pending, point, spread)
        if not near:
            raise ValueError(f"{point.tolist()} is not pending. Give rows of study.pending.")
        found.append(near[0])
    return tuple(found)


def _equal(a: Outcome | None, b: Outcome) -> bool:
    return a is not None and (bool(a.error and b.error) or np.array_equal(a.y, b.y))


def spreads(problem: Problem) -> Array:
    """Each input's standard deviation, or what stands for it when the tails are heavy, (d,)."""
    # A discrete input's is its least step, so that no rounding is taken to lead from one value to another.
    laws = problem._run_laws
    return np.array(
        [np.diff(law.atoms.values).min(initial=law.spread or 1) if law.atoms else law.spread for law in laws]
    )


def resolution(values: Array) -> Array:
    """How much each value may have lost: half a unit in its last digit, or float32's rounding."""
    units = [0.501 * 10.0 ** int(_decimal(value).as_tuple().exponent) for value in values]
    return np.maximum(units, np.abs(values) * 2.0**-23)


def rounded_from(problem: Problem, runs: Sequence[Run], x: Array, spread: Array) -> list[Run]:
    """The runs whose point could have been rounded to x, nearest first."""
    # One short value among long ones is a long one that ends in zeros, as 39.0 may be.
    short = all(len(_decimal(value).as_tuple().digits) < 3 for value in x)
    reach = np.minimum(resolution(x), (_FARTHEST_IF_SHORT if short else _FARTHEST) * spread)
    gaps = np.abs(points(problem, runs) - x)
    order = np.argsort((gaps / spread).sum(axis=1), kind="stable")
    return [runs[i] for i in order if (gaps[i] <= reach).all()]


def _decimal(value: float) -> Decimal:
    return Decimal(repr(float(value))).normalize()
