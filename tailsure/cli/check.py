"""tailsure check"""

import math
import time
from argparse import ArgumentParser, Namespace

import numpy as np

from surrogate.inputs import Marginal

from ..files.study_file import StudyFile
from ..problem import Problem
from ..simulation.runs import gradient_name
from ..solver import seeds
from .shared import add_json, add_study, print_json


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)


def main(arguments: Namespace) -> None:
    described = StudyFile.load(arguments.study)
    problem, solver = described.problem, described.require_solver()
    inputs = _nominal_point(problem)
    if not arguments.json:
        _show("Running the solver at the nominal point:", inputs)
    began = time.monotonic()
    attempt = solver._execute_alone(np.array(list(inputs.values())), seeds.fresh())
    seconds = time.monotonic() - began
    outputs, slopes = solver._read(attempt, gradients=True)
    gradients = {gradient_name(output, name): slopes[output][name] for output, name in solver._gradients}
    fails = bool(problem.fails(list(outputs.values()))[0])
    if arguments.json:
        found = {"inputs": inputs, "outputs": outputs, "gradients": gradients, "fails": fails}
        print_json({**found, "seconds": seconds, "folder": str(attempt.folder)})
        return
    _show("Read from its output:", {**outputs, **gradients})
    print(f"The part {'fails' if fails else 'passes'} here.")
    print(f"The run took {seconds:.3g} s, and is not part of the study. Its files are in {attempt.folder}")


def _nominal_point(problem: Problem) -> dict[str, float]:
    laws = problem.space.marginals
    return {name: _nominal(law) for name, law in zip(problem.names, laws, strict=True)}


def _nominal(law: Marginal) -> float:
    """The mean, less the rounding that 1500 picks up on the way. The median if that is no possible value."""
    if law.discrete or not math.isfinite(law.law.mean()):
        return float(law.from_score(np.zeros(1))[0])
    return float(f"{law.law.mean():.13g}")


def _show(title: str, values: dict[str, float]) -> None:
    print(title)
    for name, value in values.items():
        print(f"  {name} = {value if math.isfinite(value) else 'NOT FOUND'}", flush=True)
