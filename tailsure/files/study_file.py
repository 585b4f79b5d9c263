"""The whole file: a problem, perhaps a solver, and how to run them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from strategies import step
from surrogate.arrays import as_count

from .. import options
from ..answers import Question
from ..journal import Journal
from ..journal.problems import stored_axes
from ..problem import Problem
from ..result.design import DesignResult
from ..solver import Solver
from ..study import DEFAULT_BUDGET, Study, state_of
from .toml_design import read_optimization
from .toml_keys import read_toml, table, within
from .toml_problem import PROBLEM_KEYS, read_problem

_SOLVER_KEYS = (
    "command",
    "outputs",
    "gradients",
    "templates",
    "files",
    "env",
    "require",
    "forbid",
    "timeout",
    "format",
    "slurm",
)
_RUN_KEYS = ("budget", "batch", "workers", "scheduler")


@dataclass(frozen=True)
class StudyFile:
    """Every key is checked on loading, before anything is run or written."""

    path: Path
    problem: Problem
    solver: Solver | None
    options: dict[str, Any]  # for Study
    budget: int
    batch: int
    workers: int | None
    scheduler: str | None
    optimization: Question[DesignResult] | None = None

    @classmethod
    def load(cls, path: Path, **overrides: Any) -> "StudyFile":
        """`overrides` replace keys of [run], unless they are None."""
        if path.suffix.lower() != ".toml":
            raise ValueError(f"{path} is not a study file. Give one whose name ends in .toml, or its folder.")
        document = read_toml(path)
        with within(str(path)):
            table(document, [*PROBLEM_KEYS, "solver", "run", "optimize"], ["inputs", "failure"])
            problem = read_problem(document, path.parent)
            with within("solver"):
                solver = _solver(document["solver"], problem, path) if "solver" in document else None
            with within("run"):
                run = table(document.get("run", {}), [*_RUN_KEYS, *options.NAMES])
                run = {**run, **{key: value for key, value in overrides.items() if value is not None}}
                run.setdefault("gradients", bool(solver and solver._gradients))
                chosen = {name: run[name] for name in options.NAMES if name in run}
                limits = _limits(run, Study(problem, **chosen))
            if "optimize" in document:
                limits["optimization"] = read_optimization(document["optimize"], problem, run.get("target"))
            return cls(path, problem, solver, chosen, **limits)

    def open(self) -> Study:
        """The study in the `.tailsure` folder beside the file, brought up to date with it."""
        study = Study(self.problem, path=self.path.with_suffix(".tailsure"), **self.options)
        state_of(study).records.record(budget=self.budget)
        state_of(study).optimization = self.optimization
        return study

    def require_optimization(self) -> Question[DesignResult]:
        if self.optimization is None:
            raise ValueError(f"{self.path} has no [optimize]. Add one with a cost, and [design_variables].")
        return self.optimization

    def with_its_rows(self) -> Problem:
        """The problem, with the labels that the study's runs have given its arrays. Nothing is written."""
        stored = (
            Journal(self.path, read_only=True).read_settings() if self.problem._packing.unlabelled else None
        )
        return self.problem._labelled_as(stored_axes(stored or {}))

    def require_solver(self) -> Solver:
        if self.solver is None:
            raise ValueError(f"{self.path} has no [solver]. Add one, or run it by hand with ask and tell.")
        return self.solver


def load(path: str | os.PathLike[str]) -> tuple[Study, Solver | None]:
    """The study of a study file, with the runs made so far, and its solver if it has one.

    `path` is the file or its folder. The journal is the one that the commands use, so either may carry on
    from the other. The file's `batch`, `workers` and `scheduler` are left for you to give to `Study.run`.
    """
    described = StudyFile.load(locate(path))
    return described.open(), described.solver


def locate(given: str | os.PathLike[str]) -> Path:
    """The study file, from its own name, its folder or its `.tailsure` folder."""
    path = Path(os.path.expanduser(given))
    if (path / "study.toml").is_file():
        return path / "study.toml"
    beside = path.parent / f"{path.name.removesuffix('.tailsure')}.toml"
    return beside if beside.is_file() and not path.is_file() else path


def _solver(section: Any, problem: Problem, path: Path) -> Solver:
    given = table(section, _SOLVER_KEYS, ["command", "outputs"])
    return Solver(problem, **given, base=path.parent, folder=path.with_suffix(".tailsure") / "checks")


def _limits(run: dict[str, Any], study: Study) -> dict[str, Any]:
    most = step.max_runs(state_of(study).setup)
    if not isinstance(run.get("scheduler", ""), str):
        raise ValueError(f'scheduler is {run["scheduler"]!r}. Give an address, such as "tcp://node:8786".')
    return {
        "budget": as_count(run.get("budget", min(DEFAULT_BUDGET, most)), "budget", most=most),
        "batch": as_count(run.get("batch", 1), "batch", most=step.MAX_BATCH),
        "workers": as_count(run["workers"], "workers", most=most) if "workers" in run else None,
        "scheduler": run.get("scheduler"),
    }
