"""A run as a Slurm job: its submission, its state in the queue, and its cancellation.

A job is known by its name, which is on disk before sbatch is called. So no kill can lose a job.
"""

import math
import os
import re
import shlex
import subprocess
import threading
import time
import uuid
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import SystemFault

_OURS = {"job-name", "chdir", "output", "error", "wrap", "array", "wait", "requeue", "test-only"}
_OVER = {
    *("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY"),
    *("NODE_FAIL", "BOOT_FAIL", "PREEMPTED"),
}
GONE = "GONE"  # Slurm forgets a job some minutes after its end
_NEVER_STARTS = re.compile(r"Partition(Time|Node)Limit|PartitionConfig|BadConstraints|Invalid|PerJob")
_PATIENCE = 120  # seconds for a busy controller to answer
# These would hide our jobs from us, or turn one job into several.
_SETTINGS_IGNORED = ("SQUEUE_", "SCANCEL_", "SBATCH_WAIT", "SBATCH_ARRAY_INX")
_SLURM_SETTINGS = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")


@dataclass(frozen=True)
class Slurm:
    """The user's `[solver.slurm]`: options of sbatch, and shell lines to run before the solver."""

    options: tuple[str, ...]
    setup: tuple[str, ...]

    @classmethod
    def of(cls, table: Any) -> "Slurm":
        if not isinstance(table, Mapping):
            raise ValueError(f'slurm is {table!r}. Give a table of sbatch\'s options, such as mem = "8G".')
        setup = table.get("setup", [])
        setup = [setup] if isinstance(setup, str) else setup
        if not isinstance(setup, list | tuple) or not all(isinstance(line, str) for line in setup):
            raise ValueError(f'slurm.setup is {setup!r}. Give shell lines, such as ["module load ccx"].')
        options = (_option(key, value) for key, value in table.items() if key != "setup")
        return cls(tuple(filter(None, options)), tuple(setup))

    def new_job(self, folder: Path) -> dict[str, Any]:
        """The arguments of a Job, for the attempt's request."""
        clusters = [option for option in self.options if re.match("--clusters?=", option)]
        return {
            "name": f"tailsure-{folder.name.removeprefix('tailsure-')}-{uuid.uuid4().hex[:8]}",
            "where": clusters,
        }

    def submit(self, name: str, folder: Path, command: Sequence[str], log: str) -> None:
        """Queue `command`, to be run in `folder`. What the job itself prints goes to `log` there."""
        # Not by --output, which takes a % anywhere in the folder's path for a pattern.
        logging = f"exec >{shlex.quote(str(folder / log))} 2>&1"
        start = [f"cd {shlex.quote(str(folder))}", f"exec {shlex.join(command)}"]
        script = "\n".join(["#!/bin/bash", "set -e", logging, *self.setup, *start, ""])
        ours = [f"--job-name={name}", f"--chdir={folder}", "--output=/dev/null", "--no-requeue"]
        _command(["sbatch", *self.options, *ours], script)


@dataclass(frozen=True)
class Job:
    name: str
    where: Sequence[str]  # the option that names its cluster, if any

    def state(self, since: float) -> str | None:
        """As of some moment after `since`, on the monotonic clock. None if Slurm does not answer."""
        jobs = _QUEUE.jobs(tuple(self.where), since)
        if jobs is None:
            return None
        state, reason = jobs.get(self.name, (GONE, ""))
        if state == "PENDING" and _NEVER_STARTS.search(reason):
            warnings.warn(f"Slurm holds a job for {reason}, and may never start it.", stacklevel=1)
        return state

    def cancel(self) -> None:
        try:
            _command(["scancel", *self.where, f"--user={os.getuid()}", f"--name={self.name}"])
        except SystemFault as error:
            warnings.warn(f"The job {self.name} may still be in the queue. {error}", stacklevel=1)


def is_over(state: str | None) -> bool:
    return state == GONE or state in _OVER


class _Queue:
    """One call of squeue serves every thread that is waiting, since a cluster's controller is shared."""

    def __init__(self) -> None:
        self._mutex = threading.Lock()
        self._seen: dict[tuple[str, ...], tuple[float, dict[str, tuple[str, str]] | None]] = {}

    def jobs(self, where: tuple[str, ...], since: float) -> dict[str, tuple[str, str]] | None:
        """The state of each of the user's jobs and the reason for it, by name."""
        with self._mutex:
            if self._seen.get(where, (-math.inf,))[0] < since:
                self._seen[where] = time.monotonic(), self._ask(where)
            return self._seen[where][1]

    def _ask(self, where: tuple[str, ...]) -> dict[str, tuple[str, str]] | None:
        which = ["--all", "--states=all", f"--user={os.getuid()}"]
        try:
            listed = _command(["squeue", *where, *which, "--noheader", "--format=%j|%T|%r"])
        except SystemFault as error:
            warnings.warn(f"{error} Still waiting for the jobs.", stacklevel=1)
            return None
        rows = (line.strip().split("|") for line in listed.splitlines())
        return {row[0]: (row[1], row[2]) for row in rows if len(row) == 3}


_QUEUE = _Queue()


def _option(key: Any, value: Any) -> str | None:
    name = str(key).replace("_", "-").removeprefix("--")
    if not re.fullmatch(r"[a-z][a-z-]+", name):
        raise ValueError(f"slurm has the key {key!r}. Give sbatch's long name for it, such as cpus-per-task.")
    if name in _OURS:
        raise ValueError(f"slurm has the key {key!r}, which tailsure needs to follow its jobs. Leave it out.")
    if not isinstance(value, str | int) or "\0" in str(value):
        raise ValueError(f'slurm.{key} is {value!r}. Give a whole number, true, or text such as "2:00:00".')
    if isinstance(value, bool):
        return f"--{name}" if value else None
    return f"--{name}={value}"


def _command(arguments: list[str], text: str = "") -> str:
    # If the driver is itself a job, its memory and cores are not the solver's.
    ignored = (*_SETTINGS_IGNORED, "SLURM_") if "SLURM_JOB_ID" in os.environ else _SETTINGS_IGNORED
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(ignored) or name.startswith(_SLURM_SETTINGS)
    }
    try:
        ended = subprocess.run(
            arguments,
            input=os.fsencode(text),
            capture_output=True,
            env=environment,
            timeout=_PATIENCE,
            start_new_session=True,  # out of reach of Ctrl-C
        )
    except subprocess.TimeoutExpired:
        raise SystemFault(f"{arguments[0]} gave no answer in {_PATIENCE} s.") from None
    except OSError as error:
        raise SystemFault(
            f"Cannot start {arguments[0]}: {error.strerror}. Run tailsure where Slurm's commands work."
        ) from None
    if ended.returncode:
        raise SystemFault(f"{arguments[0]} said: {os.fsdecode(ended.stderr).strip().rstrip('.')}.")
    return os.fsdecode(ended.stdout)
