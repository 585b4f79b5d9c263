"""An external program, described once and run at many points."""

import json
import math
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from surrogate.arrays import Array, as_number, as_points

from ..errors import NotAFailedRun, RunFailed, SetupFault, SystemFault
from ..problem import Problem
from ..simulation.call import Layout
from ..simulation.runs import gradient_name
from .reading.outputs import read_outputs
from .reading.rules import gradient_rules, output_rules
from .running.attempts import Attempt
from .running.causes import output_excerpt, require_clean_exit
from .running.command import Command
from .running.interruptions import retry_if_interrupted
from .running.programs import for_windows
from .running.slurm import Slurm
from .running.supervisor import environment
from .running.verdicts import KINDS, verdicts_of
from .writing import seeds
from .writing.deck import Deck
from .writing.formats import render
from .writing.handover import Handover
from .writing.templates import placeholders

PathLike = str | os.PathLike[str]
Patterns = str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]]
_WINDOWS = sys.platform == "win32"


class Solver:
    """A program that reads input files and writes outputs. It serves wherever a simulator does.

    Each run gets a fresh folder, with the templates filled, the files copied, and the inputs in
    `inputs.json`. A random field named E is there as `E.txt`, a value a line. What the program prints is
    kept there, in `stdout` and `stderr`.

    Args:
        problem: Gives the names of the inputs and outputs.
        command: The program and its arguments, which may hold `{{name}}`. No shell is involved.
            A list of such lists is several steps, run in turn until one exits with an error.
        outputs: For each output, where to find it: a dict with `file` and one of `pattern`, `key` (JSON),
            `column` or `expression` (a table), and optionally `after`, `until`, `repeats`, `length`,
            and `index`, `reduce` or `over`.
        gradients: The same for derivatives, as `{output: {input: where}}`. Any may be left out.
        templates: Files to copy with each `{{name}}` or `{{name:format}}` replaced by that input's value,
            and `{{seed}}` by a whole number that is the run's own. In a folder, files with no placeholder are
            copied as they are.
        files: Files and folders to copy as they are.
        env: Environment variables for every step. Their values may hold `{{name}}`.
        require: What a run must print, or else it has crashed: a regular expression, which is sought in
            `stdout` and `stderr`; a dict with `file` and `pattern`; or a list of these.
        forbid: The same for what a run must not print.
        timeout: Seconds for all the steps, after which the program, and all that it started, is ended.
        format: For values without one of their own, such as ".8e". By default, at most 20 characters.
        slurm: Make each run a Slurm job, with these long options of sbatch, as in `{"mem": "8G"}`.
            `setup` is a list of shell lines to run first.
        base: The folder that relative paths start from. By default, the current one.
        folder: Where runs go when there is no journal to put them beside. By default, the temporary folder,
            or `base` with Slurm.
    """

    _runs_apart = True

    def __init__(
        self,
        problem: Problem,
        command: Sequence[PathLike] | Sequence[Sequence[PathLike]],
        *,
        outputs: Mapping[str, Mapping[str, Any]],
        gradients: Mapping[str, Mapping[str, Mapping[str, Any]]] | None = None,
        templates: Sequence[PathLike] = (),
        files: Sequence[PathLike] = (),
        env: Mapping[str, PathLike | float] | None = None,
        require: Patterns | None = None,
        forbid: Patterns | None = None,
        timeout: float | None = None,
        format: str | None = None,
        slurm: Mapping[str, Any] | None = None,
        base: PathLike = ".",
        folder: PathLike | None = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem is {problem!r}. Give a tailsure.Problem.")
        self._layout = Layout.of(problem)
        self._base = Path(base).absolute()
        self._slurm = None if slurm is None else Slurm.of(slurm)
        # A cluster's nodes each have a temporary folder of their own.
        self._folder = Path(folder or (base if self._slurm else tempfile.gettempdir())).absolute()
        self._command = Command.of(command, env)
        self._timeout = None if timeout is None else as_number(timeout, "timeout", positive=True)
        self._format = _checked_format(format)
        self._deck = Deck.read(templates, files, self._base, problem.names)
        self._handover = Handover.of(problem, self._deck, self._format)
        self._outputs = output_rules(outputs, self._layout, self._deck)
        self._gradients = gradient_rules(gradients or {}, self._layout, list(self._outputs))
        self._verdicts = verdicts_of(require, forbid, self._deck)
        placed = self._check_placeholders(problem, expected=bool(templates))
        self._takes_a_seed = seeds.NAME in placed - set(problem.names)
        self._digests = {**self._deck.digests(), **self._command.digests(self._base)}

    def __call__(self, x: Any) -> Any:
        """Run at one point. Returns the outputs by name, paired with the gradients if any are described.

        Raises:
            RunFailed: With the cause and the end of the program's own output.
        """
        points = as_points(x, "x", len(self._layout.names))
        if len(points) != 1:
            raise ValueError(f"x holds {len(points)} points. A solver runs one at a time.")
        return self._read(self._execute_alone(points[0], seeds.fresh()), gradients=bool(self._gradients))

    def __repr__(self) -> str:
        return f"Solver({self._command.stated})"

    # The rest of this package may use what follows.

    def _execute_alone(self, x: Array, seed: int) -> Attempt:
        def make_attempt() -> Attempt:
            with _errors_are_not_crashes(f"set up a run in {self._folder}"):
                self._folder.mkdir(parents=True, exist_ok=True)
                attempt = Attempt(Path(tempfile.mkdtemp(prefix="tailsure-", dir=self._folder)))
            return self._execute(attempt, x, seed)

        return retry_if_interrupted(make_attempt)

    def _execute(self, attempt: Attempt, x: Array, seed: int, token: str | None = None) -> Attempt:
        outputs = {rule.file for rule in (*self._outputs.values(), *self._gradients.values())}
        outputs.update(file for verdict in self._verdicts for file in verdict.files)
        with _errors_are_not_crashes(f"set up the run in {attempt.folder}"):
            inputs = self._handover.values(x)
            values = {seeds.NAME: seed, **inputs}  # an input of that name comes first
            (attempt.folder / "inputs.json").write_text(json.dumps(inputs), encoding="utf-8")
            self._deck.write(attempt.folder, values, self._format)
            self._handover.write_fields(attempt.folder, x)
            command = self._command.filled(values, self._format)
            steps = [
                for_windows(step, attempt.folder, environment(dict(command.env))) if _WINDOWS else step
                for step in command.located(self._deck, self._base)
            ]
            request = {"steps": steps, "env": command.env, "timeout": self._timeout}
            attempt.start({**request, "outputs": sorted(outputs), "token": token}, self._slurm)
        return attempt

    def _read(self, attempt: Attempt, *, gradients: bool) -> Any:
        with _errors_are_not_crashes(f"read the run in {attempt.folder}"):
            return self._read_numbers(attempt, gradients)

    def _read_numbers(self, attempt: Attempt, gradients: bool) -> Any:
        ending = attempt.ending
        assert ending is not None
        try:
            require_clean_exit(ending, self._command.steps)
            for verdict in self._verdicts:
                if cause := verdict.objection(attempt.folder):
                    raise RunFailed(cause)
            rules = {name: self._outputs[name] for name in self._layout.outputs}
            values = read_outputs(rules, attempt.folder)
        except RunFailed as error:
            hint = self._command.hint(ending, self._deck, self._base)
            raise RunFailed(f"{error}{hint}\n{output_excerpt(attempt.folder)}") from None
        if not gradients:
            return values
        slopes = {output: dict.fromkeys(self._layout.names, math.nan) for output in values}
        for (output, name), rule in self._gradients.items():
            with suppress(RunFailed):  # the values are worth keeping without it
                slopes[output][name] = rule.read(attempt.folder)
        return values, slopes

    def _fingerprint(self) -> dict[str, dict[str, Any]]:
        """All that decides what is `run` and what is `read`. The timeout decides neither."""
        rules = {f"output {name}": rule for name, rule in self._outputs.items()}
        rules.update({f"gradient {gradient_name(*pair)}": rule for pair, rule in self._gradients.items()})
        # These are left out when empty, so that a journal from before they existed sees no change.
        optional = {
            "Slurm setup": list(self._slurm.setup) if self._slurm else None,
            "environment": dict(self._command.env),
            **{kind: sorted(str(one) for one in self._verdicts if one.kind == kind) for kind in KINDS},
        }
        stated = {name: value for name, value in optional.items() if value}
        return {
            "run": {"command": self._command.stated, "format": self._format, **self._digests, **stated},
            "read": {name: rule.fingerprint() for name, rule in rules.items()},
        }

    def _check_placeholders(self, problem: Problem, *, expected: bool) -> set[str]:
        """Returns the names that they hold."""
        texts = [(name, template.text) for name, template in self._deck.templates.items()]
        texts += self._command.texts
        found = [one for where, text in texts for one in placeholders(text, self._layout.names, where)]
        for one in found:
            self._handover.check(one, problem)
        placed = {one.name for one in found}
        used = placed & set(problem.names)
        elsewhere = self._handover.in_files | problem._responses.in_limits
        unused = [name for name in self._layout.names if name not in used | elsewhere]
        # A solver that uses none reads inputs.json.
        if (used or expected) and unused:
            warnings.warn(
                f"No template or argument holds {{{{{unused[0]}}}}}, so the solver gets {', '.join(unused)} "
                "only if it reads inputs.json.",
                stacklevel=3,
            )
        return placed


@contextmanager
def _errors_are_not_crashes(task: str) -> Iterator[None]:
    """Only RunFailed marks a run as crashed. Any other error lies with the set-up or the machine."""
    try:
        yield
    except (RunFailed, NotAFailedRun):
        raise
    except ValueError as error:
        raise SetupFault(f"Cannot {task}: {error}") from error
    except Exception as error:
        raise SystemFault(
            f"Cannot {task}: {type(error).__name__}: {error}. The run has not crashed. If the disk is full "
            "or memory is short, free some. Then carry on with the same command."
        ) from error


def _checked_format(number_format: Any) -> str | None:
    if not isinstance(number_format, str | None):
        raise ValueError(f'format is {number_format!r}. Give text, such as ".8e".')
    render(1.0, number_format)
    return number_format
