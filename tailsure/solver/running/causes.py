"""Whether a run of the solver failed, and why, in words."""

import math
import signal
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import RunFailed
from ...text.encodings import decode, without_colours
from ..reading.outputs import Rule


def require_clean_exit(ending: Mapping[str, Any], program: str) -> None:
    if "unstarted" in ending:
        raise RunFailed(f"Cannot start {program}: {ending['unstarted']}. Is it installed, and on the PATH?")
    if "timeout" in ending:
        raise RunFailed(f"The solver was ended at its timeout of {ending['timeout']:g} s.")
    if ending["code"] < 0:
        raise RunFailed(
            f"The solver was killed by signal {-ending['code']} ({signal.strsignal(-ending['code'])})."
        )
    if ending["code"]:
        code = ending["code"]  # Windows' own are known by their hexadecimal
        raise RunFailed(f"The solver ended with exit code {f'0x{code:X}' if code > 0xFFFF else code}.")


def read_output(name: str, rule: Rule, folder: Path) -> float:
    try:
        value = rule.read(folder)
    except RunFailed as error:
        raise RunFailed(f"No output {name!r}, despite exit code 0: {error}.") from None
    if not math.isfinite(value):
        raise RunFailed(f"Output {name!r} is {value}.")
    return value


def last_words(folder: Path) -> str:
    lines = [f"  {name}: {line}" for name in ("stdout", "stderr") for line in tail(folder / name)]
    return "\n".join([*lines, f"  Its files are in {folder}"])


def tail(path: Path) -> list[str]:
    with suppress(OSError), path.open("rb") as log:
        log.seek(max(0, path.stat().st_size - 2000) // 2 * 2)
        return [line.rstrip() for line in without_colours(decode(log.read())).splitlines() if line.strip()][
            -8:
        ]
    return []
