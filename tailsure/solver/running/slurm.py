"""A run as a Slurm job: its submission, its state in the queue, and its cancellation.

A job is known by its name, which is on disk before sbatch is called. So no kill can lose a job.
"""

import functools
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
from typing import Any, NamedTuple

from ...errors import SystemFault

_OURS = {"job-name", "chdir", "output", "error", "wrap", "array", "wait", "requeue", "test-only"}
_OVER = {
    *("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY"),
    *("NODE_FAIL", "BOOT_FAIL", "PREEMPTED"),
}
GONE = "GONE"  # Slurm forgets a job some minutes after its end
# Its records do not say how these ended. A revoked job was handed to another cluster of a federation.
UNTRACED = (GONE, "REVOKED")
_HELD = ("PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT")
# The reasons for a wait that ends as other jobs do. Any other, of Slurm's hundreds, may need a person.
_ORDINARY_WAIT = re.compile(
    r"^(?:None|Priority|Resources|BeginTime|Dependency|Reservation|Licenses|Cleaning|Prolog|)$"
    r"|Nodes required|Grp(?!\w*(?:Minutes|Wall))|PerUser|PerAcc|MaxJobs|(?<!Per)JobLimit"
)
_NO_ANSWER = re.compile(r"no answer|timed out|temporarily|Unable to contact|Zero Bytes|standby mode", re.I)
# Seconds between questions to Slurm: while a job is young, at most, and at least once its solver has ended.
_FIRST_PAUSE, _LONGEST_PAUSE, _SHORTEST_PAUSE = 5.0, 30.0, 0.2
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

    def new_job(self, folder: Path) -> "Job":
        # The job's cluster is recorded, since squeue heeds other variables, and a later driver may have none.
        inherited = os.environ.get("SLURM_CLUSTERS") or os.environ.get("SBATCH_CLUSTERS")
        where = [option for option in self.options if re.match("--clusters?=", option)]
        return Job(
            f"tailsure-{folder.name.removeprefix('tailsure-')}-{uuid.uuid4().hex[:8]}",
            where or ([f"--clusters={inherited}"] if inherited else []),
        )

    def submit(self, job: "Job", folder: Path, command: Sequence[str], log: str) -> None:
        """Queue `command`, to be run in `folder`. What the job itself prints goes to `log` there.

        If the controller gives no answer, only the queue can tell whether it took the job.
        """
        # Not by --output, which takes a % anywhere in the folder's path for a pattern.
        logging = f"exec >{shlex.quote(str(folder / log))} 2>&1"
        start = [f"cd {shlex.quote(str(folder))}", f"exec {shlex.join(command)}"]
        script = "\n".join(["#!/bin/bash", "set -e", logging, _checked_setup(self.setup), *start, ""])
        where = [option for option in job.where if option not in self.options]
        ours = [f"--job-name={job.name}", f"--chdir={folder}", "--output=/dev/null", "--no-requeue"]
        try:
            _command(["sbatch", *self.options, *where, *ours], script)
        except SystemFault as error:
            if not _NO_ANSWER.search(str(error)):
                raise
            warnings.warn(f"{error} The job is submitted again unless it is in the queue.", stacklevel=1)


@dataclass(frozen=True)
class Job:
    name: str
    where: Sequence[str]  # the option that names its cluster, if any

    def cancel(self) -> None:
        try:
            _command(["scancel", *self.where, f"--user={os.getuid()}", f"--name={self.name}"])
        except SystemFault as error:
            warnings.warn(f"The job {self.name} may still be in the queue. {error}", stacklevel=1)


class Watch:
    """A job's state, from the moment of its submission, at the cost of few questions to Slurm."""

    def __init__(self, job: Job) -> None:
        self._job, self._began = job, time.monotonic()
        self._ended: float | None = None
        self._hold: str | None = None

    def state(self, *, solver_ended: bool) -> str | None:
        """The latest that is known, if any is. It may be called as often as one likes."""
        now = time.monotonic()
        if solver_ended and self._ended is None:
            self._ended = now
        if self._ended is None:  # the run's folder shows an ordinary end, so this is only for accidents
            pause = max(_FIRST_PAUSE, (now - self._began) / 2)
        else:  # each pause now delays the study, by at most a tenth of the job's own time
            share = min(_FIRST_PAUSE, (self._ended - self._began) / 10)
            pause = max(_SHORTEST_PAUSE, share, (now - self._ended) / 2)
        jobs = _QUEUE.jobs(tuple(self._job.where), self._began, min(pause, _LONGEST_PAUSE))
        if jobs is None:
            return None
        state, reason = jobs.get(self._job.name, (GONE, ""))
        if state in _HELD and reason != self._hold and not _ORDINARY_WAIT.search(reason):
            self._hold = reason
            warnings.warn(f"Slurm holds a job for {reason}, and may never start it.", stacklevel=1)
        return state


def is_over(state: str | None) -> bool:
    return state in UNTRACED or state in _OVER


class _Answer(NamedTuple):
    asked: float  # both on the monotonic clock
    received: float
    jobs: dict[str, tuple[str, str]] | None


class _Queue:
    """One call of squeue serves every thread that is waiting, since a cluster's controller is shared."""

    def __init__(self) -> None:
        self._mutex = threading.Lock()
        self._answers: dict[tuple[str, ...], _Answer] = {}

    def jobs(self, where: tuple[str, ...], since: float, pause: float) -> dict[str, tuple[str, str]] | None:
        """The state of each of the user's jobs and the reason for it, by name, as of a moment after `since`.

        None until there is such an answer. Slurm is asked only if no thread has done so for `pause` seconds.
        """
        with self._mutex:
            last, now = self._answers.get(where, _Answer(-math.inf, -math.inf, None)), time.monotonic()
            if now - max(last.received, since) >= pause:
                jobs = self._ask(where)
                last = self._answers[where] = _Answer(now, time.monotonic(), jobs)
            return last.jobs if last.asked >= since else None

    def _ask(self, where: tuple[str, ...]) -> dict[str, tuple[str, str]] | None:
        which = ["--all", "--states=all", f"--user={os.getuid()}"]
        try:
            listed = _command(
                ["squeue", *(where or ["--federation"]), *which, "--noheader", "--format=%j|%T|%r"]
            )
        except SystemFault as error:
            warnings.warn(f"{error} Still waiting for the jobs.", stacklevel=1)
            return None
        rows = [row for line in listed.splitlines() if len(row := line.strip().split("|")) == 3]
        # A federation lists a job once for each cluster, and revokes all but the copy that runs.
        rows.sort(key=lambda row: row[1] not in UNTRACED)
        return {name: (state, reason) for name, state, reason in rows}


_QUEUE = _Queue()


@functools.cache
def _checked_setup(setup: tuple[str, ...]) -> str:
    """The lines, with a test of each command's status: `set -e` overlooks a failure of the a in `a && b`."""
    script, command = [], ""
    for line in "\n".join(setup).split("\n"):
        command += f"{line}\n"
        if _is_complete(command):
            said = shlex.quote(f"This command of setup failed: {command.strip()}")
            script.append(f"{command}test $? = 0 || {{ printf '%s\\n' {said}; exit 1; }}")
            command = ""
    return "\n".join([*script, command])


def _is_complete(command: str) -> bool:
    """Bash says so, without running it. An `if` or a here-document takes several lines."""
    plain = {"PATH": os.environ.get("PATH", os.defpath)}  # a missing locale would make it print a warning
    parsed = subprocess.run(["bash", "-n"], input=os.fsencode(command), capture_output=True, env=plain)
    return not (parsed.returncode or parsed.stderr or command.endswith("\\\n"))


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
