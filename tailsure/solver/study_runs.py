"""A study's runs of an external solver, each in a numbered folder where a later driver can find it."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surrogate.arrays import Array

from ..simulation.call import Layout, Outcome, call
from .external import Solver
from .running.attempts import Attempt
from .running.interruptions import RunStopped, came_to_its_own_end, retry_if_interrupted
from .writing import seeds


@dataclass(frozen=True)
class SolverRuns:
    """Carries out a run by number. Asked twice, as after a kill or a lost worker, it runs the solver once."""

    solver: Solver
    layout: Layout
    gradients: bool
    root: Path
    identity: str  # of the study, so that folders left by another are never taken for its own
    seed: int  # the study's

    _runs_apart = True

    @classmethod
    def of(
        cls, solver: Solver, layout: Layout, gradients: bool, root: Path | None, identity: str, seed: int
    ) -> "SolverRuns":
        if solver._layout != layout:
            raise ValueError(
                f"The solver was made for {solver._layout.names} -> {solver._layout.outputs}. "
                "Make it with this study's problem."
            )
        if gradients and not solver._gradients:
            raise ValueError("The study uses gradients, but the solver does not say where to find any.")
        root = root or solver._folder / f"tailsure-{identity[:12]}"
        return cls(solver, layout, gradients, root, identity, seed)

    def __call__(self, number: int, x: Array) -> Outcome:
        asked = json.dumps([self.identity, x.tolist(), self.solver._fingerprint()["run"]])
        token = hashlib.sha256(asked.encode()).hexdigest()
        for last in _attempts(self.root, number)[-2:-1]:
            if last.request and last.request["token"] == token:
                was_stopped = last.stopped
                last.rejoin()
                if came_to_its_own_end(last):
                    return self._read(last, x)
                if last.stopped and not was_stopped:
                    raise RunStopped(number)
        seed = seeds.of_run(self.seed, number)
        return self._read(
            retry_if_interrupted(lambda: self.solver._execute(self._claim(number), x, seed, token)), x
        )

    def fingerprint(self, stored: Mapping[str, Any] | None) -> tuple[dict[str, Any], list[str]]:
        """What the journal keeps to know the solver again, and how it differs from what was `stored`."""
        new = self.solver._fingerprint()
        if stored is None:
            return new, []
        changes = [*differences(stored, new), *self._overturned(stored["run"])]
        return {"run": new["run"], "read": {**stored["read"], **new["read"]}}, changes

    def stop(self, numbers: Sequence[int]) -> None:
        stop_runs(self.root, numbers)

    def _overturned(self, stored: Mapping[str, Any]) -> Iterator[str]:
        """Names the earlier runs that a new `require` or `forbid` rejects, since that changes results."""
        for verdict in self.solver._verdicts:
            if str(verdict) in stored.get(verdict.kind, ()):
                continue
            rejected = []
            for number in sorted(int(one.name) for one in self.root.glob("*") if one.name.isdecimal()):
                for last in _attempts(self.root, number)[-2:-1]:
                    if (last.ending or {}).get("code") == 0 and verdict.objection(last.folder):
                        rejected.append(str(number))
            if rejected:
                listed = ", ".join(rejected[:10]) + ", ..." * (len(rejected) > 10)
                yield f"{verdict} makes crashes of runs already made ({listed}), which does alter the results"

    def _claim(self, number: int) -> Attempt:
        attempt = _attempts(self.root, number)[-1]
        attempt.folder.mkdir(parents=True)
        return attempt

    def _read(self, attempt: Attempt, x: Array) -> Outcome:
        return call(
            self.layout,
            lambda _: self.solver._read(attempt, gradients=self.gradients),
            x,
            gradients=self.gradients,
        )


def stop_runs(root: Path, numbers: Sequence[int]) -> None:
    """End the solvers of these runs under `root`, and cancel their jobs, whichever driver started them."""
    for number in numbers:
        for attempt in _attempts(root, number)[-2:-1]:
            attempt.stop()


def _attempts(root: Path, number: int) -> list[Attempt]:
    """Those made so far, 0007, 0007.2 and so on, and then the next."""
    attempts = []
    for count in itertools.count(1):
        attempts.append(Attempt(root / (f"{number:04}" if count == 1 else f"{number:04}.{count}")))
        if not attempts[-1].folder.exists():
            break
    return attempts


def differences(stored: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Between two fingerprints, in words."""
    # To read one more output, or one fewer, changes no number that is already there.
    names = [*{**stored["run"], **new["run"]}, *(name for name in new["read"] if name in stored["read"])]
    before, after = ({**side["run"], **side["read"]} for side in (stored, new))
    return [_change(name, before, after) for name in names if before.get(name) != after.get(name)]


def _change(name: str, before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    if name not in before or name not in after:
        return f"the {name} is {'new' if name in after else 'gone'}"
    if name.startswith(("template ", "file ", "script ", "program ")):
        return f"the {name} was edited"
    now = after[name]
    if name.startswith(("output ", "gradient ")) and now == before[name] | {"entry": now["index"]}:
        return f"an earlier release read the last JSON entry for the {name}, not entry {now['index']}"
    return f"the {name} was {before[name]} and is now {after[name]}"
