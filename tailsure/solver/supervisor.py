"""Watches over one run of a solver, as a process of its own, so that the run outlives a killed driver.

Started as a script in the run's folder. It enforces the timeout and leaves the exit code on disk. It
imports only the standard library, to start in milliseconds.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time

RECORDS = ".tailsure"  # in the run's folder, holding:
REQUEST = "request.json"  # what to run; written last, when the folder is ready
CLAIM = "claim.json"  # who runs it; touched while they live
EXIT = "exit.json"  # how it ended
STOP = "stop"  # asks for it to be ended

HEARTBEAT = 5.0  # seconds
_GRACE = 2.0  # seconds for a solver to hand back its licence before it is killed


def main() -> None:
    with open(_record(REQUEST), encoding="utf-8") as file:
        request = json.load(file)
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        with open(_record(CLAIM), "x", encoding="utf-8") as file:
            json.dump({"host": socket.gethostname(), "supervisor": os.getpid()}, file)
    except FileExistsError:
        return  # a later driver gave this attempt up before it began
    began = time.monotonic()
    ending = _supervise(request["command"], request["timeout"], signals)
    if ending is not None:
        # After a power cut, an exit code on disk must mean that the outputs are there too.
        for name in request["outputs"]:
            with contextlib.suppress(OSError), open(name, "r+b") as output:
                os.fsync(output)
        _publish(EXIT, {**ending, "seconds": time.monotonic() - began})


def _supervise(command: list[str], timeout: float | None, signals: list[int]) -> dict[str, object] | None:
    """How the solver ended, or None if it was stopped."""
    with open("stdout", "wb") as stdout, open("stderr", "wb") as stderr:
        try:
            solver = subprocess.Popen(command, stdout=stdout, stderr=stderr, start_new_session=True)
        except OSError as error:
            return {"unstarted": error.strerror}
    try:
        _publish(CLAIM, {"host": socket.gethostname(), "supervisor": os.getpid(), "solver": solver.pid})
        began = touched = time.monotonic()
        while not (signals or os.path.exists(_record(STOP))):
            with contextlib.suppress(subprocess.TimeoutExpired):
                code = solver.wait(0.05)
                return None if signals and code else {"code": code}
            if timeout is not None and time.monotonic() - began > timeout:
                return {"timeout": timeout}
            if time.monotonic() - touched > HEARTBEAT:
                touched = time.monotonic()
                with contextlib.suppress(OSError):  # a network disk that is away must not end the run
                    os.utime(_record(CLAIM))
        return None
    finally:
        if solver.poll() is None:
            end_group(solver.pid, force=False)
            with contextlib.suppress(subprocess.TimeoutExpired):
                solver.wait(_GRACE)
        end_group(solver.pid, force=True)


def end_group(leader: int, *, force: bool) -> None:
    """End a solver and every process that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(leader)], capture_output=True, check=False)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL if force else signal.SIGTERM)


def _record(name: str) -> str:
    return os.path.join(RECORDS, name)


def _publish(name: str, value: dict[str, object]) -> None:
    """Readers see the whole file or none of it."""
    with open(_record(f"{name}.part"), "w", encoding="utf-8") as file:
        json.dump(value, file)
    os.replace(_record(f"{name}.part"), _record(name))


if __name__ == "__main__":
    main()
