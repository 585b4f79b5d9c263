"""The user's command: its steps, their environment, and the programs that they start."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from ..writing.deck import Deck, digest
from ..writing.templates import fill

_SCRIPTS = {".py", ".sh", ".bash", ".m", ".r", ".jl", ".pl", ".rb", ".js", ".tcl", ".lua", ".bat", ".ps1"}
_SHELLS = {"sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh"}
_LAUNCHERS = {"env", "exec", "nice", "nohup", "time", "timeout", "stdbuf", "mpirun", "mpiexec", "srun"}
_PREPARATIONS = {"cd", ".", "source", "export", "set", "module", "ulimit"}  # a shell's, which solve nothing
_SETTING = re.compile(r"[^/]*=.*|-?[\d.]+[smhd]?", re.DOTALL)  # a launcher's NAME=value, count or duration


@dataclass(frozen=True)
class Command:
    """The arguments and the values of `env` may hold placeholders."""

    steps: tuple[tuple[str, ...], ...]
    env: Mapping[str, str]

    @classmethod
    def of(cls, command: Any, env: Any) -> "Command":
        steps = [command] if _is_a_step(command) else command
        if not (isinstance(steps, list | tuple) and steps and all(map(_is_a_step, steps))):
            raise ValueError(
                f'command is {command!r}. Give a list of arguments, such as ["ngspice", "-b", "filter.cir"], '
                'or a list of steps, such as [["blockMesh"], ["simpleFoam"]]. It is never passed to a shell.'
            )
        return cls(tuple(tuple(map(str, step)) for step in steps), _checked_env({} if env is None else env))

    @property
    def stated(self) -> list[str] | list[list[str]]:
        """As a journal keeps it: a single step is a plain list of arguments."""
        return list(self.steps[0]) if len(self.steps) == 1 else [list(step) for step in self.steps]

    @property
    def texts(self) -> list[tuple[str, str]]:
        """All that may hold a placeholder, each with its place."""
        arguments = [("command", argument) for step in self.steps for argument in step]
        return arguments + [(f"env.{name}", value) for name, value in self.env.items()]

    def filled(self, values: Mapping[str, float | str], number_format: str | None) -> "Command":
        return Command(
            tuple(tuple(fill(argument, values, number_format) for argument in step) for step in self.steps),
            {name: fill(value, values, number_format) for name, value in self.env.items()},
        )

    def located(self, deck: Deck, base: Path) -> Iterator[list[str]]:
        """Each step, with its program named as it must be from the run's folder."""
        for number, (program, *arguments) in enumerate(self.steps):
            beside = base / os.path.expanduser(program)
            if program in deck:
                program = os.path.join(os.curdir, program)  # or it would be sought on the PATH
            elif os.path.dirname(program) and (number == 0 or os.path.exists(beside)):
                program = str(beside)  # otherwise an earlier step may build it in the run's folder
            yield [program, *arguments]

    def digests(self, base: Path) -> dict[str, str]:
        """Of the scripts named by their full path, and of a program given as ./solver: the user's own."""
        named = {}
        for number, step in enumerate(self.steps, 1):
            paths = [Path(os.path.expanduser(argument)) for argument in step]
            scripts = [path for path in paths if path.is_absolute() and path.suffix.lower() in _SCRIPTS]
            which = f" of step {number}" if number > 1 else ""
            named.update({f"script {path.name}{which}": path for path in scripts})
            if os.path.dirname(step[0]) and not paths[0].is_absolute():
                named[f"program {step[0]}"] = base / paths[0]
        return {name: digest(path) for name, path in named.items() if os.path.isfile(path)}

    def hint(self, ending: Mapping[str, Any], deck: Deck, base: Path) -> str:
        """A likely mistake in the step at which a crashed run ended, to follow its cause."""
        step = self.steps[number := ending.get("step", 0)]
        if "unstarted" in ending and " " in step[0] and len(step) == 1:
            return " (Give each argument as an item of its own: there is no shell to split them.)"
        if operator := next((word for word in step if word in ("&&", ";", "|", ">", "<")), None):
            return f" (There is no shell to act on {operator}. For several programs, give a list of steps.)"
        for word in step if number == 0 else ():  # a later step's files may be an earlier one's work
            if not os.path.dirname(word) and word not in deck and os.path.isfile(base / word):
                return f" ({word} is not in the run's folder: add it to files or templates.)"
        return ""


def programs(step: Sequence[str]) -> list[str]:
    """What does a step's work, behind any shell or launcher. Where that cannot be told, the whole step."""
    if not step or (name := PurePath(step[0]).name) in _PREPARATIONS:
        return []
    first, *rest = step
    if name in _LAUNCHERS or re.match(r"\w+=", first):
        while rest and _SETTING.fullmatch(rest[0]):
            del rest[0]
        if rest and rest[0].startswith("-"):  # the next word may be this option's value, or the program
            return (
                programs([first, *rest[1:]])
                if rest[1:] and _SETTING.fullmatch(rest[1])
                else [shlex.join(step)]
            )
        return programs(rest)
    if name in _SHELLS and rest[1:] and re.fullmatch(r"-[a-z]*c", rest[0]):
        return [one for words in _commands_in(rest[1]) for one in programs(words)] or [shlex.join(step)]
    scripts = [word for word in rest if PurePath(word).suffix.lower() in _SCRIPTS]
    return [" ".join([first, *scripts[:1]])]


def _commands_in(script: str) -> list[list[str]]:
    """The words of each simple command of a shell script. None, if the script has more structure."""
    if re.search(r"[`(\\#]|<<|\b(?:fi|done|esac)\b", script):
        return []
    words = shlex.shlex(script.replace("\n", " ; "), posix=True, punctuation_chars=True)
    words.whitespace_split = True
    commands: list[list[str]] = [[]]
    try:
        for word in words:
            if word in ("&&", "||", ";", "|", "&"):
                commands.append([])
            else:
                commands[-1].append(word)
    except ValueError:  # a quote is left open
        return []
    return commands


def _is_a_step(step: Any) -> bool:
    return isinstance(step, list | tuple) and bool(step) and all(map(_is_a_word, step))


def _is_a_word(word: Any) -> bool:
    return isinstance(word, str | os.PathLike | int | float) and "\0" not in str(word)


def _checked_env(env: Any) -> dict[str, str]:
    if not isinstance(env, Mapping):
        raise ValueError(f"env is {env!r}. Give a table of variables, such as {{ OMP_NUM_THREADS = 4 }}.")
    for name, value in env.items():
        if not (isinstance(name, str) and re.fullmatch(r"[^=\s\0]+", name)):
            raise ValueError(f"env has the key {name!r}. Give a variable's name, with no space or = in it.")
        if not _is_a_word(value) or isinstance(value, bool):
            raise ValueError(f"env.{name} is {value!r}. Give text or a number.")
    return {name: str(value) for name, value in sorted(env.items())}
