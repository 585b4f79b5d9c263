"""What goes into a run's folder: templates to fill and files to copy."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from .templates import Template, is_a_template


@dataclass(frozen=True)
class Deck:
    """Both are by their path in the run's folder."""

    templates: Mapping[str, Template]
    files: Mapping[str, Path]
    stamps: Mapping[str, tuple[int, int]]  # each file's size and time, to notice an edit during a study

    @classmethod
    def read(cls, templates: Any, files: Any, base: Path, names: tuple[str, ...]) -> "Deck":
        """In a folder of templates, a file is only copied if it has no placeholder, or `files` names it."""
        marked, plain = dict(_placed(templates, base, "templates")), dict(_placed(files, base, "files"))
        for path in plain.values():
            if not path.exists():
                raise ValueError(f"files names {path}, which does not exist.")
        everything = dict([*_contents(plain), *_contents(marked)])
        filled = {
            name: Template.read(path, names)
            for name, path in _contents(marked)
            if name in marked or (name not in plain and is_a_template(path))
        }
        copied = {name: path for name, path in everything.items() if name not in filled}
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
            **{f"file {name}": digest(path) for name, path in self.files.items()},
        }


def digest(path: Path) -> str:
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


def _contents(placed: Mapping[str, Path]) -> Iterator[tuple[str, Path]]:
    """The same, with each folder replaced by the files under it."""
    for name, path in placed.items():
        for file in _walk(path) if path.is_dir() else [path]:
            yield (name / file.relative_to(path)).as_posix(), file


def _walk(folder: Path) -> Iterable[Path]:
    for parent, subfolders, names in os.walk(folder, followlinks=True):
        # Both change from run to run, and the first holds the runs themselves.
        subfolders[:] = sorted(s for s in subfolders if not s.endswith((".tailsure", "__pycache__")))
        yield from (Path(parent, name) for name in sorted(names))


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, int(status.st_mtime)
