"""Whether a run of the solver crashed, and why, in words."""

import signal
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import RunFailed
from ...text.encodings import decode, without_colours


def require_clean_exit(ending: Mapping[str, Any], steps: Sequence[Sequence[str]]) -> None:
    program = steps[number := ending.get("step", 0)][0]
    solver = "The solver" if len(steps) == 1 else f"Step {number + 1} of the solver, {program},"
    if "unstarted" in ending:
        raise RunFailed(f"Cannot start {program}: {ending['unstarted']}. Is it installed, and on the PATH?")
    if "timeout" in ending:
        raise RunFailed(f"{solver} was ended at its timeout of {ending['timeout']:g} s.")
    code = ending["code"]
    if code < 0:
        raise RunFailed(f"{solver} was killed by {_signal(-code)}.")
    if 128 < code < 128 + 32 and sys.platform != "win32":  # the standard signals are numbered from 1 to 31
        raise RunFailed(
            f"{solver} ended with exit code {code}, which a shell gives when its program is killed by "
            f"{_signal(code - 128)}."
        )
    if code:  # Windows' own are known by their hexadecimal
        raise RunFailed(f"{solver} ended with exit code {f'0x{code:X}' if code > 0xFFFF else code}.")


def _signal(number: int) -> str:
    names = [one.name for one in signal.Signals if one == number]
    return f"signal {number} ({', '.join([*names, str(signal.strsignal(number))])})"


def output_excerpt(folder: Path) -> str:
    lines = [f"  {name}: {line}" for name in ("stdout", "stderr") for line in tail(folder / name)]
    return "\n".join([*lines, f"  Its files are in {folder}"])


def tail(path: Path) -> list[str]:
    with suppress(OSError), path.open("rb") as log:
        log.seek(max(0, path.stat().st_size - 2000) // 2 * 2)
        lines = without_colours(decode(log.read())).splitlines()
        return [line.rstrip() for line in lines if line.strip()][-8:]
    return []
