"""Many runs at once, for the samplers: one by one, vectorised, or on an executor."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from surrogate.arrays import Array, as_array

from ..errors import NotAFailedRun, RunFailed
from ..problem import Problem
from ..problem.responses import Responses
from ..problem.unpacking import packed
from .call import Simulator, by_name, call, can_kill_its_worker, describe

TRIAL_RUNS = 20  # if this many crash before any succeeds, the simulator is taken to be broken
_TASKS = 32  # for each block of points on an executor

Answers = tuple[Array, Array | None, str | None]  # outputs (n, k), gradients (n, k, d), a crash's cause


class NothingRan(RunFailed, ValueError):
    """Every run crashed, so the simulator or the form of its answer is wrong."""


@dataclass
class ManyCalls:
    """Runs a simulator on points in rows. A crashed run gives a row of NaN, and the first cause is kept."""

    problem: Problem
    simulator: Simulator
    vectorized: bool = False
    executor: Executor | None = None
    gradients: bool = False
    cause: str | None = None
    _calls: int = 0
    _works: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem):
            raise TypeError(f"problem is {self.problem!r}. Give a tailsure.Problem.")
        if self.problem.design_variables:  # these methods take the design as it is stated
            self.problem = self.problem._replace(fixed=True)
        self.problem._packing.require_labels()
        self.problem._packing.refuse("gradients", self.gradients)
        if not callable(self.simulator):
            raise ValueError(f"simulator is {self.simulator!r}. Give a function of one point.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise ValueError(f"executor is {self.executor!r}. Give one such as ThreadPoolExecutor(4).")

    def in_normal_space(self, u: Array, responses: Responses | None = None) -> tuple[Array, Array | None]:
        """The problem's responses, or these, at standard normal points, (n, m), and their gradients there."""
        varying, responses = self.problem._varying, responses or self.problem._responses
        space = varying.space
        x = varying.restore(space.from_normal(u))
        y, slopes = self.run(x)
        if slopes is not None:
            slopes = responses.gradients(x, slopes)[..., varying.columns]
            slopes = np.stack([space.gradient_to_normal(u, each) for each in slopes.swapaxes(0, 1)], axis=1)
        return responses.values(x, y), slopes

    def run(self, x: Array) -> tuple[Array, Array | None]:
        trial = 0 if self._works or self.vectorized else TRIAL_RUNS
        answers = [self._block(part) for part in (x[:trial], x[trial:]) if len(part)]
        return _joined(answers)[:2]

    def require_a_success(self) -> None:
        if self._calls and not self._works:
            raise NothingRan(f"All {self._calls} runs so far crashed. The first cause was: {self.cause}")

    def _block(self, x: Array) -> Answers:
        task = partial(
            _at_once if self.vectorized else _one_by_one, self.problem, self.simulator, self.gradients
        )
        if self.executor is None:
            answers = task(x)
        else:
            parts = np.array_split(x, min(len(x), _TASKS))
            futures = [self.executor.submit(task, part) for part in parts]
            try:
                answers = _joined([self._collect(*pair) for pair in zip(futures, parts, strict=True)])
            finally:
                for future in futures:
                    future.cancel()
        self.cause, self._calls = self.cause or answers[2], self._calls + len(x)
        self._works = self._works or not np.isnan(answers[0]).all()
        if self._calls >= TRIAL_RUNS:
            self.require_a_success()
        return answers

    def _collect(self, future: Any, x: Array) -> Answers:
        try:
            return future.result()
        except (ValueError, NotAFailedRun):  # the first is an answer of the wrong shape
            raise
        except Exception as error:  # a worker died, or could not be sent the simulator
            if not can_kill_its_worker(self.simulator):
                raise
            return _all_crashed(self.problem, len(x), self.gradients, describe(error))


def _joined(answers: list[Answers]) -> Answers:
    if len(answers) == 1:
        return answers[0]
    y, slopes, causes = zip(*answers, strict=True)
    gradients = None if slopes[0] is None else np.concatenate(slopes)
    return np.concatenate(y), gradients, next(filter(None, causes), None)


def _all_crashed(problem: Problem, count: int, gradients: bool, cause: str) -> Answers:
    shape = (count, problem._packing.width)
    return np.full(shape, np.nan), np.full((*shape, problem.dimension), np.nan) if gradients else None, cause


def _one_by_one(problem: Problem, simulator: Simulator, gradients: bool, x: Array) -> Answers:
    outcomes = [call(problem, simulator, point, gradients=gradients) for point in x]
    slopes = np.array([outcome.gradients for outcome in outcomes]) if gradients else None
    cause = next((outcome.error for outcome in outcomes if outcome.error), None)
    return np.array([outcome.y for outcome in outcomes]), slopes, cause


def _at_once(problem: Problem, simulator: Simulator, gradients: bool, x: Array) -> Answers:
    arrays = problem._packing.axes
    if len(x) > 1 and len(x) in (len(problem.outputs), *(len(axis.labels) for axis in arrays.values())):
        # A square answer could have its outputs in rows or in columns, so never ask for one.
        return _joined([_at_once(problem, simulator, gradients, part) for part in (x[:1], x[1:])])
    try:
        answer = simulator(x.copy())
    except NotAFailedRun:
        raise
    except Exception as error:
        return _all_crashed(problem, len(x), gradients, describe(error))
    slopes = None
    if gradients:
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError("The simulator returned no gradients. Return the pair (values, gradients).")
        answer, slopes = answer[0], _table(problem, answer[1], "gradients", len(x), problem.dimension)
    if arrays:
        y = packed(problem._packing, answer, len(x), "The vectorised simulator's answer")[1]
    else:
        y = _table(problem, answer, "values", len(x))
    broken = ~np.isfinite(y).all(axis=1)
    cause = f"The outputs are {y[broken][0, :20].tolist()}." if broken.any() else None
    y[broken] = np.nan
    return y, None if slopes is None else np.where(np.isfinite(slopes), slopes, np.nan), cause


def _table(problem: Problem, answer: Any, what: str, count: int, *rest: int) -> Array:
    """A vectorised answer as (n, k, *rest), from that shape, or from one array for each output."""
    what, k = f"The vectorised simulator's {what}", len(problem.outputs)
    if k == 1 and isinstance(answer, dict) and len(answer) == 1 and not isinstance(problem.failure, dict):
        answer = list(answer.values())
    table = as_array(by_name(answer, problem.outputs, what), what)
    given = [size for size in table.shape if size != 1]
    if given == [size for size in (count, k, *rest) if size != 1]:
        return table.reshape(count, k, *rest)
    if given == [size for size in (k, count, *rest) if size != 1]:
        return table.reshape(k, count, *rest).swapaxes(0, 1)
    raise ValueError(
        f"{what} have shape {table.shape} for {count} points. Return shape "
        f"{(count, *([k] if k > 1 else []), *rest)}, or leave vectorized=False to get one point at a time."
    )
