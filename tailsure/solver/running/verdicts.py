"""`require` and `forbid`: what a run must print, and must not, for its outputs to count."""

import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from surrogate.choices import require_choice

from ...text.blocks import shown
from ..reading import patterns
from ..writing.deck import Deck

KINDS = ("required text", "forbidden text")


@dataclass(frozen=True)
class Verdict:
    """A pattern by which a solver says how its run went."""

    required: bool  # or else forbidden
    pattern: str
    file: str | None

    @property
    def kind(self) -> str:
        """Its name in a solver's fingerprint."""
        return KINDS[not self.required]

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if self.file else ("stdout", "stderr")

    def __str__(self) -> str:
        return f"'{self.pattern}' in {' or '.join(self.files)}"

    def objection(self, folder: Path) -> str | None:
        """The cause, if the run in `folder` has crashed by this verdict."""
        written = [file for file in self.files if (folder / file).is_file()]
        lines = ((file, patterns.first_line(folder / file, self.pattern)) for file in written)
        found = next((f"{file}, {shown(line)}" for file, line in lines if line), None)
        if self.required and not found:
            reason = "nothing matches it" if written else "the solver wrote no such file"
            return f"The exit code was 0, but require asks for {self}, and {reason}."
        if found and not self.required:
            return f"The exit code was 0, but forbid = '{self.pattern}' matches {found}."
        if not written:  # its name may be misspelt, or the solver may write it only after an error
            warnings.warn(f"forbid looks for {self}, but the solver wrote no such file.", stacklevel=1)
        return None


def verdicts_of(require: Any, forbid: Any, deck: Deck) -> tuple[Verdict, ...]:
    """Those of `forbid` come first, since the line that one matches says more than a line that is missing."""
    verdicts = []
    for key, given in (("forbid", forbid), ("require", require)):
        for entry in given if isinstance(given, list | tuple) else [] if given is None else [given]:
            try:
                verdicts.append(Verdict(key == "require", *_checked(entry, deck)))
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
    return tuple(verdicts)


def _checked(entry: Any, deck: Deck) -> tuple[str, str | None]:
    table = entry if isinstance(entry, Mapping) else {"pattern": entry}
    for name in table:
        require_choice(name, ("file", "pattern"), "key")
    pattern, file = table.get("pattern"), table.get("file")
    if not isinstance(pattern, str) or not isinstance(file, str | os.PathLike | None):
        raise ValueError(
            f"It holds {entry!r}. Give a pattern, a table with a file and a pattern, or a list of them."
        )
    try:
        compiled = patterns.require_pattern("pattern", pattern)
    except ValueError as error:
        raise ValueError(f"{error} For that very text, give '{re.escape(pattern)}'.") from None
    if compiled.search(""):
        raise ValueError(f"'{pattern}' matches even where nothing was printed. Give the solver's own words.")
    if file is None:
        return pattern, None
    path = PurePath(file)
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(f"file is {str(file)!r}. Give one inside the run's folder, so that it is fresh.")
    if path.as_posix() in deck:
        raise ValueError(f"{file} is also copied in, so it says nothing of the run. Give another.")
    return pattern, path.as_posix()
