"""A command as Windows needs it. There `abaqus` is `abaqus.bat`, and a batch file runs in a shell."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath

_BATCH = (".bat", ".cmd")
_PLAIN = re.compile(r"[\w.+\-/\\:@]+")
# cmd.exe acts on these even between quotes, and no escape survives every way a batch file uses its arguments.
_NEVER_TEXT = re.compile(r'["%!\r\n]')


def for_windows(command: Sequence[str], folder: PurePath, environment: Mapping[str, str]) -> list[str] | str:
    """What to start in `folder`: the arguments, or the whole command line for a batch file."""
    program = _find(command[0], folder, environment)
    if not program.lower().rstrip(". ").endswith(_BATCH):
        return [program, *command[1:]]
    if folder.drive.startswith("\\\\"):
        raise ValueError(
            f"{program} is a batch file, and cmd.exe cannot work in the network folder {folder}. "
            "Map the share to a drive letter, and name the study by that."
        )
    line = " ".join(_quoted(argument, program) for argument in (program, *command[1:]))
    shell = environment.get("SYSTEMROOT", "C:\\Windows") + "\\System32\\cmd.exe"
    return f'"{shell}" /d /v:off /s /c "{line}"'


def _find(program: str, folder: PurePath, environment: Mapping[str, str]) -> str:
    """As a prompt would find it. Left to itself, Windows tries no ending but .exe."""
    known = environment.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").lower().split(";")
    endings = [ending for ending in known if ending in (".com", ".exe", *_BATCH)]
    names = [program] if program.lower().endswith(tuple(endings)) else [program + end for end in endings]
    places = [str(folder)] if os.path.dirname(program) else environment.get("PATH", "").split(";")
    paths = (os.path.join(place.strip('"'), name) for place in places if place for name in names)
    return next((os.path.normpath(path) for path in paths if os.path.isfile(path)), program)


def _quoted(argument: str, program: str) -> str:
    if found := _NEVER_TEXT.search(argument):
        raise ValueError(
            f"{program} is a batch file, whose shell would act on the {found[0]!r} in {argument!r}. "
            "Leave that character out, or give the text to the solver in a file."
        )
    if _PLAIN.fullmatch(argument):
        return argument
    return '"' + re.sub(r"(\\+)$", r"\1\1", argument) + '"'  # or a last backslash would escape the quote
