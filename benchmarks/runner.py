"""Problems x criteria x seeds, each finished study saved at once."""

import inspect
import math
import os
import re
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

import tailsure as ts

from . import store
from .columns import DEFAULT_PATH, key_of
from .problems.benchmark import Benchmark
from .problems.catalogue import PROBLEMS, SUITE
from .reading import read_studies
from .trial import KNOWN_CRITERIA, Settings, Trial, carry_out

# A name goes into tables and spreadsheets, so it is one line and cannot begin a formula.
_NAME = re.compile(r"[^\W_]\S*(?: \S+)*")


def run(
    problems: Iterable[str] | Mapping[str, Benchmark] = SUITE,
    criteria: Iterable[str] | Mapping[str, Any] = ("J_Rn",),
    seeds: int | Iterable[int] = 20,
    *,
    out: str | os.PathLike[str] = DEFAULT_PATH,
    budget: int = 200,
    rtol: float = 0.1,
    batch: int = 1,
    gradients: bool = False,
    refine: str = "system",
    model: Any = None,
    exploration: float | None = None,
    target_ratios: Iterable[float] = (),
    executor: Executor | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run each criterion on each problem with each seed, and return one row a study.

    Studies that `out` already holds are not run again, so a benchmark can be stopped and carried on.
    `budget`, `rtol`, `batch`, `gradients`, `refine`, `model` and `exploration` are those of `tailsure.Study`
    and its `run`.

    Args:
        problems: Names from `PROBLEMS`, or a dict of `Benchmark` by name.
        criteria: Names from `strategies.CRITERIA`, "AK-MCS" or "random"; or a dict of those names and your
            own criteria, by the name to report. Each picks every run. "default" is a study as users get it,
            which may switch to importance sampling.
        seeds: The seeds, or how many to take from 0. A seed gives every criterion the same initial design.
        out: The CSV file. Each study's history goes beside it, in a file that ends in ".steps.csv".
        target_ratios: Each study is run once for each of these, with that multiple of the reference p as its
            target. By default there is no target.
        executor: Any `concurrent.futures` executor. Each task is one study on one thread.
        progress: Show a progress bar.

    Raises:
        RuntimeError: Some studies raised an error. All the others were run and saved first.
    """
    if exploration is None:
        exploration = inspect.signature(ts.Study).parameters["exploration"].default
    settings = partial(
        Settings,
        budget=_whole(budget, "budget", 1),
        rtol=rtol,
        batch=_whole(batch, "batch", 1),
        gradients=gradients,
        refine=refine,
        model=model,
        exploration=exploration,
    )
    trials = _plan(
        by_name(problems, PROBLEMS, "problem"),
        by_name(criteria, KNOWN_CRITERIA, "criterion"),
        _seeds(seeds),
        [settings(target_ratio=ratio) for ratio in _ratios(target_ratios)],
    )
    path, definitions = Path(out), {}
    for trial in trials:
        if trial.seed == trials[0].seed:
            trial.check()
            definitions[trial.pair] = trial.definition()
    # Limited here too, so that studies on threads restore one limit, whatever order they end in.
    with store.appending(path), threadpool_limits(1):
        done = store.finished(path, definitions)
        left = [trial for trial in trials if key_of(trial.key) not in done]
        with _bar(len(trials), len(trials) - len(left), progress) as bar:
            errors = _run_and_save(left, definitions, path, executor, bar)
    if errors:
        trial, cause = errors[0]
        raise RuntimeError(
            f"{len(errors)} of {len(trials)} studies raised an error, and are not in {path}. Run again to "
            f"retry them. The first was {trial}: {type(cause).__name__}: {cause}"
        ) from cause
    studies, wanted = read_studies([path]), {key_of(trial.key) for trial in trials}
    return studies[[key_of(row) in wanted for row in studies.to_dict("records")]].reset_index(drop=True)


def _bar(total: int, done: int, show: bool) -> Any:
    with warnings.catch_warnings(action="ignore"):  # in a notebook without widgets, it warns as it loads
        from tqdm.auto import tqdm

    # None hides the bar where there is no terminal.
    return tqdm(total=total, initial=done, unit="study", disable=None if show else True)


def _run_and_save(
    trials: Sequence[Trial],
    definitions: Mapping[tuple[str, str], str],
    path: Path,
    executor: Executor | None,
    bar: Any,
) -> list[tuple[Trial, Exception]]:
    errors = []
    with closing(_outcomes(trials, executor)) as outcomes:
        for trial, outcome in outcomes:
            try:
                row, steps = outcome()
            except Exception as error:
                errors.append((trial, error))
                bar.set_postfix(errors=len(errors))
            else:
                store.append(path, row | {"definition": definitions[trial.pair]}, steps)
            bar.update()
    return errors


def _outcomes(
    trials: Sequence[Trial], executor: Executor | None
) -> Generator[tuple[Trial, Callable[[], Any]], None, None]:
    """Each trial with a function that returns its rows or raises its error."""
    if executor is None:
        yield from ((trial, partial(carry_out, trial)) for trial in trials)
        return
    futures = {executor.submit(carry_out, trial): trial for trial in trials}
    try:
        for future in as_completed(futures):
            yield futures.pop(future), future.result
    finally:
        for future in futures:
            future.cancel()


def _plan(
    problems: Mapping[str, Any],
    criteria: Mapping[str, Any],
    seeds: Sequence[int],
    settings: Sequence[Settings],
) -> list[Trial]:
    # Seed by seed, so that a benchmark stopped early is still a fair comparison.
    return [
        Trial(*problem, *criterion, seed, one)
        for seed in seeds
        for problem in problems.items()
        for criterion in criteria.items()
        for one in settings
    ]


def by_name(given: Any, known: Mapping[str, Any], what: str) -> dict[str, Any]:
    """By name, with the names of built-in ones looked up."""
    if not isinstance(given, Mapping):
        given = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        for entry in given:
            if not isinstance(entry, str):
                raise ValueError(f"The {what} {entry!r} has no name. Give a dict, such as {{'mine': ...}}.")
        given = {name: name for name in given}
    if not given:
        raise ValueError(f"There is no {what} to run. Give at least one.")
    for name, entry in given.items():
        if isinstance(entry, str) and entry not in known:
            raise ValueError(f"Unknown {what} {entry!r}. Choose from: {', '.join(known)}.")
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise ValueError(
                f"A {what} is named {name!r}. Begin with a letter or a digit, and use single spaces."
            )
    return {name: known[entry] if isinstance(entry, str) else entry for name, entry in given.items()}


def _seeds(seeds: Any) -> list[int]:
    listed = seeds if isinstance(seeds, Iterable) else range(_whole(seeds, "seeds", 1))
    if unique := list(dict.fromkeys(_whole(seed, "A seed", 0) for seed in listed)):
        return unique
    raise ValueError(f"seeds is {seeds!r}. Give at least one.")


def _ratios(given: Any) -> list[float]:
    ratios = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(ratio, Real) and 0 < float(ratio) < math.inf for ratio in ratios):
        raise ValueError(f"target_ratios is {given!r}. Give positive multiples of p, such as [1 / 3, 3].")
    # They are part of a study's key, and six digits survive a spreadsheet.
    return list(dict.fromkeys(float(f"{float(ratio):.6g}") for ratio in ratios)) or [0.0]


def _whole(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)
