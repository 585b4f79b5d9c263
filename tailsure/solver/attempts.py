"""One attempt at a run: its folder, and its supervisor seen from outside."""

import json
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from . import supervisor
from .supervisor import CLAIM, EXIT, HEARTBEAT, RECORDS, REQUEST, STOP

# A supervisor on another machine that is silent for this long is dead. Network disks cache for a minute.
_SILENCE = 18 * HEARTBEAT
# Hang-up, interrupt, kill and terminate, as Python reports them and as a wrapping shell does.
_ENDED_FROM_OUTSIDE = {code for number in (1, 2, 9, 15) for code in (-number, 128 + number)}


@dataclass(frozen=True)
class Attempt:
    folder: Path

    def start(self, request: dict[str, Any]) -> None:
        """Run the solver in the folder, and wait. Ctrl-C ends it; the death of this process does not."""
        self._record(REQUEST).parent.mkdir(exist_ok=True)
        self._record(REQUEST).write_text(json.dumps(request), encoding="utf-8")
        with self._record("supervisor.log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-I", "-S", supervisor.__file__],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            process.wait()
        except KeyboardInterrupt:
            self.stop()
            process.wait()
            raise
        self._end_orphan()

    def rejoin(self) -> bool:
        """Wait for an attempt that an earlier driver started. Whether it came to an end of its own."""
        try:
            self._record(CLAIM).open("x").close()  # if it has not begun, now it never will
        except FileExistsError:
            self._wait_for_supervisor()
            self._end_orphan()
        ending = self.ending
        return ending is not None and ending.get("code") not in _ENDED_FROM_OUTSIDE

    def stop(self) -> None:
        with suppress(OSError):
            self._record(STOP).parent.mkdir(exist_ok=True)
            self._record(STOP).touch()

    @property
    def stopped(self) -> bool:
        return self._record(STOP).exists()

    @property
    def request(self) -> dict[str, Any] | None:
        return self._read(REQUEST)

    @property
    def ending(self) -> dict[str, Any] | None:
        return self._read(EXIT)

    def _record(self, name: str) -> Path:
        return self.folder / RECORDS / name

    def _read(self, name: str) -> dict[str, Any] | None:
        try:
            return json.loads(self._record(name).read_text(encoding="utf-8"))
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None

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
            time.sleep(0.1)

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
