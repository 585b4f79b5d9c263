"""Bounds on p that are certain, given a bound on the simulator's slope."""

import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from strategies.lipschitz.refinement import Refinement, Slope
from strategies.samplers.estimates import SampledEstimate
from surrogate.arrays import as_count, as_number
from surrogate.choices import require_choice
from surrogate.designs import design

from ..problem import Problem
from ..result import History, Result, Step
from ..result.of_sampler import is_precise
from ..simulation.call import Simulator, by_name
from ..simulation.many_calls import ManyCalls
from .lipschitz_result import conclude
from .sampling import generator

MAX_BUDGET = 100_000
_NORMS = {"euclidean": 2.0, "max": np.inf}
_CHECKS = 10


def lipschitz_bounds(
    problem: Problem,
    simulator: Simulator,
    *,
    constant: Any,
    budget: int = 1000,
    norm: str = "euclidean",
    rtol: float | None = None,
    batch: int = 1,
    executor: Executor | None = None,
    vectorized: bool = False,
    particles: int = 20_000,
    seed: int | None = 0,
) -> Result:
    """Bounds on the failure probability that hold whenever `constant` does. Every input must be bounded.

    `interval` holds the bounds and `p` is their middle. `details` has the runs, as "x" and "y". If two runs
    contradict the constant there is a warning, `reason` is "contradicted", and the interval is [0, 1].
    Ctrl-C returns the bounds so far.

    Args:
        constant: A number L with |g(x) - g(x')| <= L * distance(x, x'), x being in the inputs' own units.
            Or, as a list or a dict, a bound on |dg/dx_j| for each input, which suits inputs in unlike units.
            With several outputs, a dict by output name gives each one its own.
        budget: The most calls, crashed ones included.
        norm: The distance for a single number: "euclidean", or "max" as in Bernard (2019). A constant that
            holds for "max" holds for "euclidean" too, but then gives wider bounds.
        rtol: Stop once the half-width is at most rtol * min(p, 1 - p). By default the budget is spent.
            Either way, `converged` also needs the bounds to be within a factor of 2 of p.
        batch: The cells to run at a time, on `executor` or in one `vectorized` call, as in `sample`.
        particles: With correlated inputs the cells' probability is estimated by subset simulation, with this
            many particles and `seed`. The interval then includes that error, and holds at 95%.
    """
    many = ManyCalls(problem, simulator, vectorized, executor)
    problem = many.problem
    _require_bounded(problem)
    slopes = _slopes(problem, constant, _NORMS[require_choice(norm, _NORMS, "norm")])
    budget, batch = as_count(budget, "budget", most=MAX_BUDGET), as_count(batch, "batch")
    rtol = None if rtol is None or rtol == 0 else as_number(rtol, "rtol", positive=True)
    particles, rng = as_count(particles, "particles", least=100, most=1_000_000), generator(seed)
    cells, history, interrupted = Refinement(problem._varying.space, problem.event, slopes, budget), [], False
    try:
        for bounds in _refine(cells, many, budget, batch):
            history.append(Step(cells.calls, sum(bounds) / 2, *bounds))
            if rtol and cells.undecided and is_precise(SampledEstimate(sum(bounds) / 2, bounds), rtol):
                break
    except KeyboardInterrupt:
        interrupted = True
    many.require_a_success()
    result = conclude(problem, cells, History(history), particles, rng, rtol, many.cause)
    if cells.contradiction:
        warnings.warn(result.message, stacklevel=2)
    elif interrupted and not result.converged:
        result = replace(result, reason="interrupted", message=f"Interrupted. {result.message}")
    return result


def _refine(cells: Refinement, many: ManyCalls, budget: int, batch: int) -> Iterator[tuple[float, float]]:
    """Run batches, and give the bounds after each."""
    restore = many.problem._varying.restore
    while not cells.contradiction and (chosen := cells.take(min(batch, budget - cells.calls))):
        for cell, y in zip(
            chosen, many.run(restore(np.array([cell.centre for cell in chosen])))[0], strict=True
        ):
            cells.tell(cell, y)
        yield cells.bounds
    # A constant that is far too small decides every cell before any two runs can contradict it.
    if not cells.contradiction and not cells.undecided and (spare := min(_CHECKS, budget - cells.calls)):
        low, high = cells.whole.edges
        points = low + (high - low) * design("maximin_lhs", spare, len(low))
        for point, y in zip(points, many.run(restore(points))[0], strict=True):
            cells.check(point, y)
        yield cells.bounds


def _require_bounded(problem: Problem) -> None:
    problem._packing.refuse("A Lipschitz constant", True)
    for margin in problem._responses.margins:
        raise ValueError(
            f"The limit in {margin!r} depends on the inputs, and the constant says nothing of its slope. "
            "Make the simulator return that margin, and give its constant."
        )
    for link in problem.space._links:
        raise ValueError(
            f"Input {link.name!r} is conditional, so the probability of a cell is not known, and these "
            "bounds need it. Use a Study or sample."
        )
    for name, law in zip(problem.names, problem.space.marginals, strict=True):
        if law.discrete and not law.constant:
            raise ValueError(
                f"Input {name!r} is discrete, but these bounds need continuous inputs. Make it a constant, "
                "bound p for each of its values, and weigh those by their probabilities."
            )
        if not np.isfinite(law.support).all():
            raise ValueError(
                f"Input {name!r} ranges over {list(law.support)}, but these bounds need bounded inputs. "
                "Give a distribution such as TruncatedNormal(mean=..., sd=..., low=..., high=...)."
            )


def _slopes(problem: Problem, constant: Any, order: float) -> list[Slope]:
    def slope(given: Any) -> Slope:
        varying = problem._varying
        given = by_name(given, varying.names, "constant")
        if np.ndim(given) == 0:
            return Slope(np.full(len(varying.names), as_number(given, "constant", positive=True)), order)
        rates = np.array([as_number(rate, "A constant") for rate in given])
        rates = rates[varying.columns] if len(rates) == problem.dimension else rates
        if len(rates) != len(varying.names) or rates.min() < 0 or not rates.any():
            raise ValueError(
                f"constant is {given!r}. Give one number, or one for each of {list(problem.names)}, "
                "none negative and not all 0."
            )
        return Slope(rates, 1.0)

    if (
        isinstance(constant, Mapping)
        and set(constant) != set(problem.names)
        and set(constant) <= set(problem.outputs)
    ):
        return [slope(given) for given in by_name(constant, problem.outputs, "constant")]
    return [slope(constant)] * len(problem.outputs)
