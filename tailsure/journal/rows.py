"""Runs as rows of the journal. Numbers are JSON text by name, which is exact and reads well in any viewer."""

import json
import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..problem import Problem
from ..simulation.call import Outcome, failed
from ..simulation.runs import Run
from .purposes import purpose_from_json, purpose_to_json

COLUMNS = "number, status, inputs, outputs, gradients, cause, purpose, asked_at, told_at"


def to_text(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def checksum(row: Sequence[Any]) -> int:
    """SQLite checks its own structure, but would not notice a changed digit."""
    return zlib.crc32(json.dumps(list(row), default=repr).encode())  # damage may turn text into bytes


def run_to_row(problem: Problem, run: Run) -> tuple[Any, ...]:
    outputs = gradients = cause = None
    if run.cause is not None:
        cause = run.cause.encode(errors="backslashreplace").decode()  # undecodable file names
    elif run.outcome is not None:
        packing, y = problem._packing, run.outcome.y.tolist()
        outputs = to_text(
            {name: y[at] if name in packing.axes else y[at.start] for name, at in packing.places.items()}
        )
        if run.outcome.gradients is not None:
            slopes = [_by_name(problem.names, row) for row in run.outcome.gradients]
            gradients = to_text(dict(zip(problem.outputs, slopes, strict=True)))
    inputs = to_text(_by_name(problem.names, run.x))
    shapes = {"shapes": run.outcome.shapes} if run.outcome and run.outcome.shapes else {}
    purpose = to_text({**purpose_to_json(run.purpose), **shapes})
    return run.number, run.status, inputs, outputs, gradients, cause, purpose, run.asked_at, run.told_at


def run_from_row(problem: Problem, row: Sequence[Any], *, same_question: bool, counted_crashes: bool) -> Run:
    number, status, inputs, outputs, gradients, cause, purpose, asked_at, told_at = row
    outcome = None
    if status == "failed":
        outcome = failed(problem, cause)
    elif status == "done":
        outcome = _outcome(problem, number, json.loads(outputs), json.loads(gradients or "null"))
        outcome = replace(outcome, shapes=json.loads(purpose).get("shapes", {}))
    x = np.array(_in_order(problem.names, json.loads(inputs)))
    why = purpose_from_json(json.loads(purpose), same_question=same_question, counted_crashes=counted_crashes)
    return Run(number, x, why, outcome, status == "dropped", asked_at, told_at)


def _outcome(problem: Problem, number: int, outputs: dict[str, Any], gradients: Any) -> Outcome:
    for name in problem.outputs:
        if name not in outputs:
            raise ValueError(
                f"The outputs have changed: {name!r} is new, and run {number} of the stored study has only "
                f"{list(outputs)}. Undo the change, or start a new study under another name."
            )
        axis = problem._packing.axes.get(name)
        if np.shape(outputs[name]) != ((len(axis.labels),) if axis else ()):
            raise ValueError(
                f"The outputs have changed: {name!r} is now {'an array' if axis else 'one number'}, and run "
                f"{number} of the stored study has {np.size(outputs[name])} for it. Undo the change, or "
                "start a new study under another name."
            )
    y = np.hstack(_in_order(problem.outputs, outputs), dtype=float)
    if gradients is None or problem._packing.axes:
        return Outcome(y)
    return Outcome(y, np.array([_in_order(problem.names, gradients[name]) for name in problem.outputs]))


def _by_name(names: Sequence[str], values: Iterable[float]) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in zip(names, values, strict=True)}


def _in_order(names: Sequence[str], values: dict[str, Any]) -> list[float]:
    return [math.nan if values[name] is None else values[name] for name in names]
