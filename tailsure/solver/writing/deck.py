"""What goes into a run's folder: templates to fill and files to copy."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from .templates import Template

_SCRIPTS = {".py", ".sh", ".bash", ".m", ".r", ".jl", ".pl", ".rb", ".js", ".tcl", ".lua", ".bat", ".ps1"}


@dataclass(frozen=True)
class Deck:
    """Both are by their path in the run's folder."""

    templates: Mapping[str, Template]
    files: Mapping[str, Path]
    stamps: Mapping[str, tuple[int, int]]  # each file's size and time, to notice an edit during a study

    @classmethod
    def read(cls, templates: Any, files: Any, base: Path, names: tuple[str, ...]) -> "Deck":
        filled = {name: Template.read(path, names) for name, path in _placed(templates, base, "templates")}
        copied = {}
        for name, path in _placed(files, base, "files"):
            if not path.exists():
                raise ValueError(f"files names {path}, which does not exist.")
            inside = _walk(path) if path.is_dir() else [path]
            copied.update({(name / file.relative_to(path)).as_posix(): file for file in inside})
        copied = {name: path for name, path in copied.items() if name not in filled}
        return cls(filled, copied, {name: _stamp(path) for name, path in copied.items()})

    def __contains__(self, name: str) -> bool:
        return PurePath(name).as_posix() in {*self.templates, *self.files}

    def write(self, folder: Path, values: Mapping[str, float | str], default_format: str | None) -> None:
        for name in (*self.files, *self.templates):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, path in self.files.items():
            if _stamp(path) != self.stamps[name]:
                raise ValueError(f"The solver's file {path} was modified during the study. Start it again.")
            shutil.copy(path, folder / name)
        for name, template in self.templates.items():
            template.write(folder / name, values, default_format)

    def digests(self) -> dict[str, str]:
        """Line endings do not count in a template, since version control changes them."""
        texts = {name: "\n".join(template.text.splitlines()) for name, template in self.templates.items()}
        return {
            **{f"template {name}": hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()},
            **{f"file {name}": _digest(path) for name, path in self.files.items()},
        }


def command_digests(command: Sequence[str], base: Path) -> dict[str, str]:
    """Of the scripts named by their full path, and of a program given as ./solver: the user's own."""
    paths = [Path(os.path.expanduser(argument)) for argument in command]
    scripts = [path for path in paths if path.is_absolute() and path.suffix.lower() in _SCRIPTS]
    named = {f"script {path.name}": path for path in scripts}
    if os.path.dirname(command[0]) and not paths[0].is_absolute():
        named[f"program {command[0]}"] = base / paths[0]
    return {name: _digest(path) for name, path in named.items() if os.path.isfile(path)}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _placed(paths: Any, base: Path, what: str) -> list[tuple[str, Path]]:
    """Each path with its name in the run's folder: the same if it is under `base`, or else its last part."""
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    if not isinstance(paths, list | tuple) or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError(f"{what} is {paths!r}. Give a list of file names.")
    placed: dict[str, Path] = {}
    for path in (Path(os.path.expanduser(given)) for given in paths):
        name = path.name if path.is_absolute() or ".." in path.parts else path.as_posix()
        if placed.setdefault(name, base / path) != base / path:
            raise ValueError(f"{what} has two entries named {name}. Rename one.")
    return list(placed.items())


def _walk(folder: Path) -> Iterable[Path]:
    for parent, subfolders, names in os.walk(folder, followlinks=True):
        # Both change from run to run, and the first holds the runs themselves.
        subfolders[:] = sorted(s for s in subfolders if not s.endswith((".tailsure", "__pycache__")))
        yield from (Path(parent, name) for name in sorted(names))


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, int(status.st_mtime)
