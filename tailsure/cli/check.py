"""tailsure check"""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from strategies.events import Limit, limits
from surrogate.arrays import Array
from surrogate.inputs import Marginal

from ..files.study_file import StudyFile
from ..problem import Problem
from ..problem.axes import MAX_VALUES
from ..simulation.runs import gradient_name
from ..solver import Solver, stochastic
from ..solver.reading import probe
from ..solver.reading.arrays import one_number_each
from ..solver.reading.evidence import Evidence, evidence, value_range
from ..solver.writing import seeds
from .shared import add_json, add_study, print_json

_SOURCE_KEYS = ("file", "line", "text", "table", "count", "left_out")
_WORST = {"max": 1, "absmax": 1, "min": -1}  # the side on which each reduction gives the worst row


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument(
        "--probe", action="store_true", help="also move each input in turn, and report what looks wrong"
    )
    add_json(parser)


def main(arguments: Namespace) -> None:
    described = StudyFile.load(arguments.study)
    problem, solver = described.problem, described.require_solver()
    inputs = _nominal_point(problem)
    if not arguments.json:
        print("Running the solver at the nominal point:")
        for (name, value), law in zip(inputs.items(), problem.space.marginals, strict=True):
            shown = law.cases[int(value)] if law.cases else value
            print(f"  {name} = {shown} {problem.units.get(name, '')}".rstrip(), flush=True)
    # Every run has one seed, so that a change in an output is due to the inputs.
    x, seed = np.array(list(inputs.values())), seeds.fresh()
    attempt = solver._execute_alone(x, seed)
    seconds = (attempt.ending or {})["seconds"]  # without any wait in a queue
    answer, slopes = solver._read(attempt, gradients=True)
    outputs = one_number_each(answer)
    gradients = {gradient_name(output, name): slopes[output][name] for output, name in solver._gradients}
    sources = {name: evidence(solver._outputs[name], attempt.folder) for name in outputs}
    fails = bool(problem.fails(answer, x=x)[0])
    if not arguments.json:
        _show("Read from its output:", {**outputs, **gradients}, sources)
        print(f"The system {'fails' if fails else 'passes'} here.")
        print(
            f"The run took {seconds:.3g} s, and is not part of the study. Its files are in {attempt.folder}"
        )
    hints = (
        [] if gradients or described.options.get("noise") else list(_rows_to_keep(problem, solver, sources))
    )
    hints = [*_opposite_signs(problem, solver, answer, attempt.folder), *hints]
    if hints and not arguments.json:
        print("\n".join(f"Hint: {hint}" for hint in hints))
    findings = [f"{name} may be misread: {one.doubt}." for name, one in sources.items() if one.doubt]
    findings += stochastic.findings(solver, x, outputs) if described.options.get("random") else []
    probed: dict[str, Any] = {"findings": findings} if findings else {}
    if arguments.probe:
        probed = _probe(described, x, seed, outputs, findings, show=not arguments.json)
    elif findings and not arguments.json:
        print("\n".join(f"Warning: {finding}" for finding in findings))
    if arguments.json:
        found = {"inputs": inputs, "outputs": outputs, "gradients": gradients, "fails": fails}
        found |= {"hints": hints} if hints else {}
        places = {name: {key: getattr(one, key) for key in _SOURCE_KEYS} for name, one in sources.items()}
        print_json({**found, "seconds": seconds, "folder": str(attempt.folder), "sources": places, **probed})


def _limits_on(problem: Problem, name: str) -> list[Limit]:
    columns, number = problem._responses.columns, problem.outputs.index(name)
    return [one for one in limits(problem.event) if columns[one.output].output == number]


def _rows_to_keep(problem: Problem, solver: Solver, sources: Mapping[str, Evidence]) -> Iterator[str]:
    """Where a limit is on the worst of several rows, so that an array would fail just as the output does."""
    for name, source in sources.items():
        rule, signs = solver._outputs[name], {one.sign for one in _limits_on(problem, name)}
        if 1 < source.count <= MAX_VALUES and signs == {_WORST.get(rule.reduce or "")}:
            over = "over = 1 (the column that labels them)" if rule.counts == "rows" else "over = true"
            sides = ", and put a limit on both sides" * (rule.reduce == "absmax")
            yield (
                f"{name} keeps only the worst of {source.count} {rule.counts}. With them all, a study often "
                f"takes far fewer runs, and shows where it fails. Give {over} in place of reduce{sides}."
            )


def _opposite_signs(
    problem: Problem, solver: Solver, answer: Mapping[str, Any], folder: Path
) -> Iterator[str]:
    """Where a limit is on one side of 0 and all the values are on the other, as with a downward sag."""
    for name in problem.outputs:
        own = _limits_on(problem, name)
        if len(own) != 1 or own[0].sign * own[0].threshold <= 0:
            continue
        rule, values = solver._outputs[name], np.ravel(answer[name])
        if rule.reduce in ("max", "min"):
            values = np.array(value_range(rule, folder))
        if values.any() and (own[0].sign * values <= 0).all():
            yield (
                f"{name} fails beyond {own[0].threshold:g}, but here it has the other sign, reaching "
                f"{values[np.abs(values).argmax()]:.6g}. If the limit is on its size, put one on each side, "
                'or read it with reduce = "absmax" or an expression with abs.'
            )


def _probe(
    described: StudyFile, x: Array, seed: int, nominal: probe.Outputs, earlier: list[str], *, show: bool
) -> dict[str, Any]:
    problem, solver, made = described.problem, described.require_solver(), []
    if show:
        print("Probing the solver, with a run for each input and two more:", flush=True)
    for trial in probe.trials(
        problem,
        x,
        lambda at: one_number_each(solver._read(solver._execute_alone(at, seed), gradients=False)),
    ):
        made.append(trial)
        if show:
            values = [f"{name} = {value:.8g}" for name, value in (trial.outputs or {}).items()]
            print(f"  {trial.what}: {', '.join(values) or 'CRASHED'}", flush=True)
    declared = any(described.options.get(name) for name in ("noise", "random"))
    findings = [*earlier, *probe.findings(problem, nominal, made, noise_declared=declared)]
    if show:
        print("\n".join(f"Warning: {finding}" for finding in findings) or "Nothing looks wrong.")
    runs = [{key: getattr(trial, key) for key in ("moved", "inputs", "outputs", "cause")} for trial in made]
    return {"probes": runs, "findings": findings}


def _nominal_point(problem: Problem) -> dict[str, float]:
    """A conditional input is at its median, given the others."""
    x = np.array([_nominal(law) for law in problem.space.marginals])
    return dict(zip(problem.names, problem.space._conditioned(x, np.zeros_like(x)).tolist(), strict=True))


def _nominal(law: Marginal) -> float:
    """The mean, without rounding noise as in 1500.0000000000002. The median if it is no possible value."""
    if law.discrete or not math.isfinite(law.law.mean()):
        return float(law.from_score(np.zeros(1))[0])
    return float(f"{law.law.mean():.13g}")


def _show(title: str, values: dict[str, float], sources: Mapping[str, Evidence]) -> None:
    print(title)
    for name, value in values.items():
        print(f"  {name} = {value if math.isfinite(value) else 'NOT FOUND'}", flush=True)
        for words in sources[name].words if name in sources else ():
            print(f"    {words}")
