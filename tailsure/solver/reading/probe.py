"""Runs that test the link to a solver: does it repeat, read long numbers, and heed each input?"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import Marginal

from ...errors import RunFailed
from ...problem import Problem

Outputs = Mapping[str, float]

# Normal scores, of which the first that changes the input is taken. None is round, so the value is long.
_MOVES = np.array([6, -6, 15, -15, 29, -29, 55, -55]) / 7
_NUDGE = 1e-5 / 7  # of each input's spread: it changes every digit after the first few, and no output
_JUMP = 100.0  # even a fatigue life changes only about tenfold in a standard deviation
_SLIGHT = 0.1  # of the most that a move changes an output


@dataclass(frozen=True)
class Trial:
    what: str  # in words
    moved: str | None  # the input, if it is one alone
    inputs: dict[str, float]
    outputs: Outputs | None  # None if the run crashed
    cause: str | None = None


def trials(problem: Problem, nominal: Array, run: Callable[[Array], Outputs]) -> Iterator[Trial]:
    """The nominal point again, then written at full length, then with each input moved in turn."""

    def trial(what: str, moved: str | None, x: Array) -> Trial:
        inputs = dict(zip(problem.names, x.tolist(), strict=True))
        try:
            return Trial(what, moved, inputs, run(x))
        except RunFailed as error:
            return Trial(what, moved, inputs, None, str(error))

    laws = problem._run_laws
    yield trial("the same point again", None, nominal)
    nudges = [0.0 if law.discrete else _NUDGE * law.spread for law in laws]
    yield trial("the same point, with all its digits", None, nominal + nudges)
    for j, (name, law) in enumerate(zip(problem.names, laws, strict=True)):
        if (value := _moved(law, nominal[j])) is not None:
            x = nominal.copy()
            x[j] = value
            yield trial(f"{name} = {law.cases[int(value)] if law.cases else value}", name, x)


def _moved(law: Marginal, nominal: float) -> float | None:
    values = law.from_score(_MOVES).tolist()
    least = 0 if law.discrete else law.spread / 2  # if skewed, its mean may lie near the first move
    return next((value for value in values if abs(value - nominal) > least), None)


def findings(problem: Problem, nominal: Outputs, made: list[Trial], *, noise_declared: bool) -> Iterator[str]:
    """What is suspect, in words."""
    for one in made:
        if one.outputs is None:
            yield f"The run with {one.what} crashed: {one.cause}"
    again, long = (one.outputs for one in made[:2])
    moves = [(one.moved, one.outputs) for one in made[2:] if one.outputs]
    for number, (name, y) in enumerate(nominal.items()):
        noise = abs(again[name] - y) if again else 0.0
        if noise and not noise_declared:
            yield (
                f"The solver does not repeat: {name} was {y!r}, then {again and again[name]!r}. Fix its "
                "seed, or declare a stochastic solver with noise or random in [run]."
            )
        reach = max((abs(outputs[name] - y) for _, outputs in moves), default=0.0)
        steady = not (noise or noise_declared)
        if long and steady and abs(long[name] - y) > _SLIGHT * reach > 0:
            yield (
                f"{name} went from {y:.6g} to {long[name]:.6g} when the inputs were only written with more "
                'digits. The solver misreads long numbers: give it a format, such as "fit10".'
            )
        size = max(map(abs, problem._responses.typical_limits[number]))
        for moved, outputs in moves:
            if _is_absurd(y, outputs[name], size):
                yield (
                    f"{name} jumps from {y:.6g} to {outputs[name]:.6g} when {moved} moves by about a "
                    "standard deviation. Check the input's unit and format, and the output's rule."
                )
        if moves and not reach:
            yield f"No input changes {name}. Check that its rule reads the right number."
    for moved, outputs in moves:
        if outputs == nominal and moved not in problem._responses.in_limits:
            yield f"{moved} has no effect on any output here. Check that it reaches the solver."


def _is_absurd(before: float, after: float, limit: float) -> bool:
    """An output may well start from nothing, by symmetry, and grow towards its limit."""
    before, after = abs(before), abs(after)
    return 0 < _JUMP * after < before or (after > _JUMP * before > 0 and after > limit)
