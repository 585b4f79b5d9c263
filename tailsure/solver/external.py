"""An external program, described once and run at many points."""

import json
import math
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from surrogate.arrays import Array, as_number, as_points

from ..errors import NotAFailedRun, RunFailed, SetupFault, SystemFault
from ..problem import Problem
from ..simulation.call import Layout
from ..simulation.runs import gradient_name
from .reading.rules import gradient_rules, output_rules
from .running.attempts import Attempt
from .running.causes import last_words, read_output, require_clean_exit
from .running.interruptions import persevere
from .running.programs import for_windows
from .running.slurm import Slurm
from .writing import seeds
from .writing.deck import Deck, command_digests
from .writing.formats import render, render_name, require_fit
from .writing.handover import Handover
from .writing.templates import fill, placeholders

PathLike = str | os.PathLike[str]
_WINDOWS = sys.platform == "win32"


class Solver:
    """A program that reads input files and writes outputs. It serves wherever a simulator does.

    Each run gets a fresh folder, with the templates filled, the files copied, and the inputs in
    `inputs.json`. A random field named E is there as `E.txt`, a value a line. What the program prints is
    kept there, in `stdout` and `stderr`.

    Args:
        problem: Gives the names of the inputs and outputs.
        command: The program and its arguments, which may hold `{{name}}`. No shell is involved.
        outputs: For each output, where to find it: a dict with `file` and one of `pattern`, `key` (JSON),
            `column` or `expression` (a table), and optionally `after`, and `index` or `reduce`.
        gradients: The same for derivatives, as `{output: {input: where}}`. Any may be left out.
        templates: Files to copy with each `{{name}}` or `{{name:format}}` replaced by that input's value,
            and `{{seed}}` by a whole number that is the run's own.
        files: Files and folders to copy as they are.
        timeout: Seconds after which the program, and all that it started, is ended.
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
        command: Sequence[PathLike],
        *,
        outputs: Mapping[str, Mapping[str, Any]],
        gradients: Mapping[str, Mapping[str, Mapping[str, Any]]] | None = None,
        templates: Sequence[PathLike] = (),
        files: Sequence[PathLike] = (),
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
        self._command = _checked_command(command)
        self._timeout = None if timeout is None else as_number(timeout, "timeout", positive=True)
        self._format = _checked_format(format)
        self._deck = Deck.read(templates, files, self._base, problem.names)
        self._handover = Handover.of(problem, self._deck, self._format)
        self._outputs = output_rules(outputs, self._layout, self._deck)
        self._gradients = gradient_rules(gradients or {}, self._layout, list(self._outputs))
        self._check_placeholders(problem)
        self._digests = {**self._deck.digests(), **command_digests(self._command, self._base)}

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
        return f"Solver({self._command})"

    # The rest of this package may use what follows.

    def _execute_alone(self, x: Array, seed: int) -> Attempt:
        def make_attempt() -> Attempt:
            with _no_fault_of_the_run(f"set up a run in {self._folder}"):
                self._folder.mkdir(parents=True, exist_ok=True)
                attempt = Attempt(Path(tempfile.mkdtemp(prefix="tailsure-", dir=self._folder)))
            return self._execute(attempt, x, seed)

        return persevere(make_attempt)

    def _execute(self, attempt: Attempt, x: Array, seed: int, token: str | None = None) -> Attempt:
        outputs = sorted({rule.file for rule in (*self._outputs.values(), *self._gradients.values())})
        with _no_fault_of_the_run(f"set up the run in {attempt.folder}"):
            inputs = self._handover.values(x)
            values = {seeds.NAME: seed, **inputs}  # an input of that name comes first
            (attempt.folder / "inputs.json").write_text(json.dumps(inputs), encoding="utf-8")
            self._deck.write(attempt.folder, values, self._format)
            self._handover.write_fields(attempt.folder, x)
            arguments = self._arguments(values)
            command = for_windows(arguments, attempt.folder, os.environ) if _WINDOWS else arguments
            request = {"command": command, "timeout": self._timeout, "outputs": outputs, "token": token}
            attempt.start(request, self._slurm)
        return attempt

    def _read(self, attempt: Attempt, *, gradients: bool) -> Any:
        with _no_fault_of_the_run(f"read the run in {attempt.folder}"):
            return self._read_numbers(attempt, gradients)

    def _read_numbers(self, attempt: Attempt, gradients: bool) -> Any:
        try:
            assert attempt.ending is not None
            require_clean_exit(attempt.ending, self._command[0])
            values = {
                name: read_output(name, self._outputs[name], attempt.folder) for name in self._layout.outputs
            }
        except RunFailed as error:
            raise RunFailed(f"{error}{self._hint(attempt)}\n{last_words(attempt.folder)}") from None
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
        setup = {"Slurm setup": list(self._slurm.setup)} if self._slurm and self._slurm.setup else {}
        return {
            "run": {"command": self._command, "format": self._format, **self._digests, **setup},
            "read": {
                name: {key: value for key, value in asdict(rule).items() if value is not None}
                for name, rule in rules.items()
            },
        }

    def _arguments(self, values: Mapping[str, float | str]) -> list[str]:
        program, *arguments = (fill(argument, values, self._format) for argument in self._command)
        if program in self._deck:
            program = os.path.join(os.curdir, program)  # or it would be sought on the PATH
        elif os.path.dirname(program):
            program = str(self._base / os.path.expanduser(program))
        return [program, *arguments]

    def _check_placeholders(self, problem: Problem) -> None:
        texts = [(name, template.text) for name, template in self._deck.templates.items()]
        texts += [("command", argument) for argument in self._command]
        found = [one for where, text in texts for one in placeholders(text, self._layout.names, where)]
        laws = dict(zip(problem.names, problem.space.marginals, strict=True))
        for one in found:
            try:
                if one.name in self._handover.cases:
                    for case in self._handover.cases[one.name]:
                        render_name(case, one.own_format)
                elif one.name in laws:
                    render(0.0, one.own_format or self._format)
                    require_fit(laws[one.name], one.own_format or self._format)
                else:
                    render(seeds.LARGEST, one.own_format)
            except ValueError as error:
                raise ValueError(f"{one.place}: {error}") from None
        used = {one.name for one in found if one.name in laws}
        unused = [name for name in self._layout.names if name not in used | self._handover.in_files]
        # A solver that uses none reads inputs.json.
        if (used or self._deck.templates) and unused:
            warnings.warn(
                f"No template or argument holds {{{{{unused[0]}}}}}, so the solver gets {', '.join(unused)} "
                "only if it reads inputs.json.",
                stacklevel=3,
            )

    def _hint(self, attempt: Attempt) -> str:
        if "unstarted" in (attempt.ending or {}) and " " in self._command[0] and len(self._command) == 1:
            return " (Give each argument as an item of its own: there is no shell to split them.)"
        for argument in self._command:
            if (
                not os.path.dirname(argument)
                and argument not in self._deck
                and os.path.isfile(self._base / argument)
            ):
                return f" ({argument} is not in the run's folder: add it to files or templates.)"
        return ""


@contextmanager
def _no_fault_of_the_run(task: str) -> Iterator[None]:
    """Only RunFailed is a verdict on a run. Any other error here is ours, or the machine's."""
    try:
        yield
    except (RunFailed, NotAFailedRun):
        raise
    except ValueError as error:
        raise SetupFault(f"Cannot {task}: {error}") from error
    except Exception as error:
        raise SystemFault(
            f"Cannot {task}: {type(error).__name__}: {error}. The run has not failed. If the disk is full or "
            "memory is short, free some. Then carry on with the same command."
        ) from error


def _checked_command(command: Any) -> list[str]:
    if isinstance(command, list | tuple) and command:
        kinds = str | os.PathLike | int | float
        if all(isinstance(argument, kinds) and "\0" not in str(argument) for argument in command):
            return [str(argument) for argument in command]
    raise ValueError(
        f'command is {command!r}. Give a list of arguments, such as ["ngspice", "-b", "filter.cir"]. '
        "It is never passed to a shell."
    )


def _checked_format(number_format: Any) -> str | None:
    if not isinstance(number_format, str | None):
        raise ValueError(f'format is {number_format!r}. Give text, such as ".8e".')
    render(1.0, number_format)
    return number_format
