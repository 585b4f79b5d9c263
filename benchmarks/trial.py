"""One study of a benchmark: a problem, a criterion and a seed, turned into rows of results."""

import copy
import hashlib
import inspect
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import metadata
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import tailsure as ts
from strategies import CRITERIA

from .baselines import RandomPick, ak_mcs, initial_runs
from .columns import DEFAULT_MODEL, MET, NO_VERDICT, NOT_MET, SETTINGS, TOLERANCES, Row
from .problems.benchmark import Benchmark

_PLAIN = (str, int, float)
AK_MCS = "AK-MCS"
# A study as users get it. Any other criterion picks every run, so that the comparison is fair.
DEFAULT = "default"
KNOWN_CRITERIA = {name: name for name in CRITERIA} | {
    DEFAULT: DEFAULT,
    AK_MCS: AK_MCS,
    "random": RandomPick(),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    budget: int
    rtol: float
    batch: int
    gradients: bool
    refine: str
    model: Any
    exploration: float
    target_ratio: float  # the target over the reference p, or 0 for no target

    @cached_property
    def columns(self) -> Row:
        return {name: getattr(self, name) for name in SETTINGS} | {"model": _model_name(self.model)}


def _model_name(model: Any) -> str:
    """A function's name is followed by a digest, so that a changed function is another model."""
    if model is None or isinstance(model, str):
        return model or DEFAULT_MODEL
    enclosed = inspect.getclosurevars(model).nonlocals if inspect.isfunction(model) else {}
    parts = [_describe(model), _attributes(model), [_describe(value) for value in enclosed.values()]]
    return f"{getattr(model, '__name__', type(model).__name__)} {_digest(parts)}"


@dataclass(frozen=True)
class Trial:
    problem_name: str
    benchmark: Benchmark
    criterion_name: str
    criterion: Any
    seed: int
    settings: Settings

    @property
    def pair(self) -> tuple[str, str]:
        return self.problem_name, self.criterion_name

    @property
    def key(self) -> Row:
        """The columns that identify this study."""
        names = {"problem": self.problem_name, "criterion": self.criterion_name, "seed": self.seed}
        return names | self.settings.columns

    def __str__(self) -> str:
        return f"{self.problem_name} with {self.criterion_name}, seed {self.seed}"

    def study(self) -> ts.Study:
        # A copy, so that a criterion with a state gives the same results in one process as in many.
        criterion = "U" if self.criterion == AK_MCS else copy.deepcopy(self.criterion)
        given = self.settings
        return ts.Study(
            self.benchmark.problem,
            criterion="J_Rn" if criterion == DEFAULT else criterion,
            draws=None if criterion == DEFAULT else False,
            seed=self.seed,
            rtol=given.rtol,
            gradients=given.gradients,
            refine=given.refine,
            model=given.model,
            exploration=given.exploration,
            target=given.target_ratio * self.benchmark.p or None,
        )

    def check(self) -> None:
        """Raise the ValueError that a bad setting would, without calling the simulator."""
        given = self.settings
        if not isinstance(self.benchmark, Benchmark):
            raise ValueError(
                f"Problem {self.problem_name!r} is {self.benchmark!r}. Give Benchmark(problem, simulator, p)."
            )
        if given.gradients and self.benchmark.with_gradient is None:
            raise ValueError(f"Problem {self.problem_name!r} has no gradients. Give it with_gradient=.")
        if self.criterion == AK_MCS and given.batch > 1:
            raise ValueError(f"batch is {given.batch}, but AK-MCS picks one point at a time. Run it apart.")
        if self.criterion == AK_MCS and (given.model is not None or given.target_ratio):
            raise ValueError("AK-MCS has its own surrogate, and takes no target. Run it apart.")
        if given.target_ratio * self.benchmark.p >= 1:
            raise ValueError(
                f"Problem {self.problem_name!r} has p = {self.benchmark.p:g}, so a target of "
                f"{given.target_ratio:g} times p is not a probability. Leave that problem out."
            )
        with suppress(_Accepted):
            self.study().run(_accept, budget=given.budget, batch=given.batch, progress=False)

    def definition(self) -> str:
        """A digest that changes with the problem, the criterion's code or tailsure's version."""
        problem = self.benchmark.problem
        quartiles = problem.space.from_normal(np.outer([-1, 1], np.ones(problem.dimension)))
        parts = [
            metadata.version("tailsure"),
            repr(problem),
            [f"{value:.6g}" for value in (self.benchmark.p, *quartiles.flat)],
            _describe(self.benchmark.simulator),
            _describe(self.criterion),
            _attributes(self.criterion),
        ]
        return _digest(parts)


def _digest(parts: list[Any]) -> str:
    # The letter stops a spreadsheet from taking it for a number.
    return "v" + hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def _attributes(thing: Any) -> list[tuple[str, Any]]:
    return [item for item in getattr(thing, "__dict__", {}).items() if isinstance(item[1], _PLAIN)]


class _Accepted(BaseException):
    """Ends a study at its first call, once its settings are checked. An Exception would count as a crash."""


def _accept(_: Any) -> None:
    raise _Accepted


def _describe(thing: Any) -> Any:
    """Its source code, with nothing that differs between processes."""
    if isinstance(thing, _PLAIN):
        return thing
    if isinstance(thing, partial):
        return [_describe(part) for part in (thing.func, *thing.args, *thing.keywords.values())]
    owner = thing if inspect.isroutine(thing) else type(thing)
    try:
        return inspect.getsource(owner)
    except (OSError, TypeError):
        return owner.__qualname__


class _Recorder:
    """Wraps the simulator, and notes each estimate with the CPU time spent on it outside the simulator."""

    def __init__(self, simulator: Any) -> None:
        self._simulator, self._mark = simulator, time.thread_time()
        self.steps: list[Row] = []

    def simulate(self, x: Any) -> Any:
        start = time.thread_time()
        try:
            return self._simulator(x)
        finally:
            self._mark += time.thread_time() - start

    def note(self, result: ts.Result) -> None:
        if not math.isnan(result.p):
            now, (lower, upper) = time.thread_time(), result.interval
            seconds, self._mark = round(now - self._mark, 5), now
            self.steps.append(
                {"calls": result.calls, "p": result.p, "lower": lower, "upper": upper, "seconds": seconds}
            )


def carry_out(trial: Trial) -> tuple[Row, list[Row]]:
    """The study's own row, and a row for each of its estimates."""
    with threadpool_limits(1):
        result, steps = _estimate(trial)
    reference, seconds = trial.benchmark.p, [step["seconds"] for step in steps]
    row = {
        "reference": reference,
        "p": result.p,
        "lower": result.interval[0],
        "upper": result.interval[1],
        "calls": result.calls,
        **{name: calls_to_settle(steps, reference, tolerance) for name, tolerance in TOLERANCES.items()},
        "seconds": round(sum(seconds), 5),
        "seconds_a_step": round(float(np.median(seconds)), 5) if steps else math.nan,
        "warnings": len(result.warnings),
        "reason": result.reason,
        "converged": result.converged,
        "verdict": {True: MET, False: NOT_MET, None: NO_VERDICT}[result.meets_target],
    }
    return trial.key | row, [trial.key | step for step in steps]


def _estimate(trial: Trial) -> tuple[ts.Result, list[Row]]:
    benchmark, given = trial.benchmark, trial.settings
    simulator = (benchmark.with_gradient if given.gradients else None) or benchmark.simulator
    if trial.criterion == AK_MCS:
        start = initial_runs(
            benchmark.problem, simulator, seed=trial.seed, budget=given.budget, gradients=given.gradients
        )
        recorder = _Recorder(simulator)
        for result in ak_mcs(
            benchmark.problem, recorder.simulate, start, seed=trial.seed, budget=given.budget, rtol=given.rtol
        ):
            recorder.note(result)
    else:
        study, recorder = trial.study(), _Recorder(simulator)
        result = study.run(
            recorder.simulate, budget=given.budget, batch=given.batch, progress=False, callback=recorder.note
        )
    return result, recorder.steps


def calls_to_settle(steps: Sequence[Row], reference: float, tolerance: float) -> float:
    """The calls from which the relative error stays under `tolerance` to the end. NaN if it ends above."""
    settled = math.nan
    for step in reversed(steps):
        if not abs(step["p"] / reference - 1) < tolerance:
            break
        settled = step["calls"]
    return settled
