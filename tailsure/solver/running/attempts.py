"""One attempt at a run: its folder, and its supervisor seen from outside."""

import json
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import psutil

from . import supervisor
from .slurm import UNTRACED, Job, Slurm, Watch, is_over
from .supervisor import CLAIM, EXIT, HEARTBEAT, RECORDS, REQUEST, STOP

LOG = f"{RECORDS}/supervisor.log"
_JOB_STATE = "slurm.json"  # how Slurm says that the job ended
# A supervisor on another machine that is silent for this long is dead. Network disks cache for a minute.
_SILENCE = 18 * HEARTBEAT
_GLANCE = 0.1  # seconds between looks at the folder
# Windows: a hidden console and a process group of its own, and no part in the terminal's job object.
_OWN_CONSOLE, _BREAK_AWAY = 0x08000000 | 0x00000200, 0x01000000


@dataclass(frozen=True)
class Attempt:
    folder: Path

    def start(self, request: dict[str, Any], slurm: Slurm | None = None) -> None:
        """Run the solver in the folder, and wait. Ctrl-C ends it; the death of this process does not."""
        if job := slurm and slurm.new_job(self.folder):
            request = {**request, "job": asdict(job)}
        self._record(REQUEST).parent.mkdir(exist_ok=True)
        self._record(REQUEST).write_text(json.dumps(request), encoding="utf-8")
        command = [sys.executable, "-I", "-S", supervisor.__file__]
        if slurm and job:
            with self._stopped_by_ctrl_c():
                slurm.submit(job, self.folder, command, LOG)
                self._wait_for_job(job)
            return
        with (self.folder / LOG).open("wb") as log:
            process = _detached(command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            process.wait()
        except KeyboardInterrupt:
            self.stop()
            process.wait()
            raise
        self._end_orphan()

    def rejoin(self) -> None:
        """Wait for an attempt that an earlier driver started."""
        job = self._job
        if job and not self.job_state:
            self._wait_for_job(job)
        if not self._prevent_start() and not job:
            self._wait_for_supervisor()
            self._end_orphan()

    def stop(self) -> None:
        with suppress(OSError):
            self._record(STOP).parent.mkdir(exist_ok=True)
            self._record(STOP).touch()
        if self.ending is None and (job := self._job):
            job.cancel()

    @property
    def stopped(self) -> bool:
        return self._record(STOP).exists()

    @property
    def began(self) -> bool:
        return self._read(CLAIM) is not None

    @property
    def request(self) -> dict[str, Any] | None:
        return self._read(REQUEST)

    @property
    def ending(self) -> dict[str, Any] | None:
        return self._read(EXIT)

    @property
    def job_state(self) -> str | None:
        return (self._read(_JOB_STATE) or {}).get("state")

    @property
    def _job(self) -> Job | None:
        saved = (self.request or {}).get("job")
        return Job(**saved) if saved else None

    def _record(self, name: str) -> Path:
        return self.folder / RECORDS / name

    def _read(self, name: str) -> dict[str, Any] | None:
        try:
            return json.loads(self._record(name).read_text(encoding="utf-8"))
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None

    def _prevent_start(self) -> bool:
        """Claim the attempt, so that no supervisor can start it. False if one already has."""
        try:
            self._record(CLAIM).open("x").close()
        except FileExistsError:
            return False
        return True

    @contextmanager
    def _stopped_by_ctrl_c(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self.stop()
            raise

    def _wait_for_job(self, job: Job) -> None:
        """Until Slurm says that it is over, since only Slurm knows for sure whether it sent a signal."""
        watch, ended, state = Watch(job), None, None
        while not is_over(state):
            time.sleep(_GLANCE)
            if ended is None and self.ending is not None:
                ended = time.monotonic()
            if ended is None and self.stopped:
                job.cancel()
                return
            if ended is not None and time.monotonic() - ended > _SILENCE:
                return  # the node is slow to clean up, or Slurm is down
            state = watch.state(solver_ended=ended is not None)
        # A job that Slurm has lost sight of may yet start, or be running. No point may have two at once.
        if state in UNTRACED and not self._prevent_start():
            self._wait_for_supervisor()
        deadline = time.monotonic() + (_SILENCE if state == "COMPLETED" else 0)  # the folder may lag behind
        while self.ending is None and time.monotonic() < deadline and not self.stopped:
            time.sleep(_GLANCE)
        self._record(_JOB_STATE).write_text(json.dumps({"state": state}), encoding="utf-8")

    def _wait_for_supervisor(self) -> None:
        beat, heard = None, time.monotonic()
        while self.ending is None:
            claim = self._read(CLAIM)
            if claim is None:  # it is being written this instant, or it never will be
                alive = time.monotonic() - heard < 1
            elif claim["host"] == socket.gethostname():
                alive = self._works_here(claim["supervisor"])
            else:
                if (touched := self._record(CLAIM).stat().st_mtime) != beat:
                    beat, heard = touched, time.monotonic()
                alive = time.monotonic() - heard < _SILENCE
            if not alive:
                return
            time.sleep(_GLANCE)

    def _end_orphan(self) -> None:
        """A solver whose supervisor was killed has no timeout left, and nobody to take its exit code."""
        claim = self._read(CLAIM) or {}
        local = claim.get("host") == socket.gethostname()
        if self.ending is None and local and "solver" in claim and self._works_here(claim["solver"]):
            supervisor.end_solver(claim["solver"])

    def _works_here(self, pid: int) -> bool:
        """Process numbers are reused, after a reboot above all, so the working folder is the proof."""
        try:
            return Path(psutil.Process(pid).cwd()).resolve().is_relative_to(self.folder.resolve())
        except psutil.Error:
            return False


def _detached(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """A process that outlives this one and its terminal."""
    if sys.platform != "win32":
        return subprocess.Popen(command, start_new_session=True, **options)
    try:
        return subprocess.Popen(command, creationflags=_OWN_CONSOLE | _BREAK_AWAY, **options)
    except PermissionError:  # the job object allows no escape
        return subprocess.Popen(command, creationflags=_OWN_CONSOLE, **options)
