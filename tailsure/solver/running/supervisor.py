"""Watches over one run of a solver, as a process of its own, so that the run outlives a killed driver.

Started as a script in the run's folder. It enforces the timeout and leaves the exit code on disk. It
imports only the standard library, to start in milliseconds.
"""

import contextlib
import errno
import glob
import json
import os
import re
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
# Seconds. A signal to a whole job may reach the solver first, and us only after it has exited with 0.
_LINGER = 0.5
# Seconds. A longer gap between two looks at the solver means that both were suspended, as by Slurm.
_LONGEST_GAP = 0.25
_SIGNALS = ("SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
# Reasons for not starting that lie with the machine, not with the command.
_SHORTAGES = (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.ETXTBSY, errno.EIO, errno.ESTALE)


def main() -> None:
    with open(_record(REQUEST), encoding="utf-8") as file:
        request = json.load(file)
    signals: list[int] = []
    for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        with open(_record(CLAIM), "x", encoding="utf-8") as file:
            json.dump({"host": socket.gethostname(), "supervisor": os.getpid()}, file)
    except FileExistsError:
        return  # a later driver gave this attempt up before it began
    began = time.monotonic()
    ending = _run_steps(request["steps"], environment(request["env"]), request["timeout"], signals)
    seconds = time.monotonic() - began
    time.sleep(min(_LINGER, seconds / 2))
    if signals:
        ending = {"interrupted": f"it was sent {signal.Signals(signals[0]).name}"}
    # After a power cut, an exit code on disk must mean that the outputs are there too.
    for name in {file for output in request["outputs"] for file in (output, *glob.glob(output))}:
        with contextlib.suppress(OSError), open(name, "r+b") as output:
            os.fsync(output)
    _publish(EXIT, {**ending, "seconds": seconds})


def environment(given: dict[str, str]) -> dict[str, str]:
    """This process's, with the `given` variables. In the value of PATH, $PATH is what it held; and so on."""
    variables = dict(os.environ)
    for name, value in given.items():
        parts = re.split(rf"\$(?:{re.escape(name)}\b|\{{{re.escape(name)}\}})", value)
        variables[name.upper() if sys.platform == "win32" else name] = os.environ.get(name, "").join(parts)
    return variables


def _run_steps(
    steps: list[list[str] | str], variables: dict[str, str], timeout: float | None, signals: list[int]
) -> dict[str, object]:
    """How the last step ended, or the first that did not exit with 0. They share the timeout and the logs."""
    variables["PWD"] = os.getcwd()  # as a shell would set it. Some solvers trust it
    used = 0.0
    with open("stdout", "wb") as stdout, open("stderr", "wb") as stderr:
        for number, step in enumerate(steps):
            try:
                solver = subprocess.Popen(
                    step, stdout=stdout, stderr=stderr, env=variables, start_new_session=True
                )
            except OSError as error:
                if error.errno in _SHORTAGES:
                    return {"interrupted": f"the system could not start it ({error.strerror})"}
                return {"unstarted": error.strerror, "step": number}
            ending, used = _supervise(solver, timeout, used, signals)
            if ending != {"code": 0}:
                break
    return {**ending, "step": number}


def _supervise(
    solver: "subprocess.Popen[bytes]", timeout: float | None, used: float, signals: list[int]
) -> tuple[dict[str, object], float]:
    """How one step ended, and how many seconds of the timeout are `used` by then."""
    try:
        _publish(CLAIM, {"host": socket.gethostname(), "supervisor": os.getpid(), "solver": solver.pid})
        looked = touched = time.monotonic()
        while not (signals or os.path.exists(_record(STOP))):
            with contextlib.suppress(subprocess.TimeoutExpired):
                return {"code": solver.wait(0.05)}, used
            now = time.monotonic()
            used, looked = used + min(now - looked, _LONGEST_GAP), now
            if timeout is not None and used > timeout:
                return {"timeout": timeout}, used
            if now - touched > HEARTBEAT:
                touched = now
                with contextlib.suppress(OSError):  # a network disk that is away must not end the run
                    os.utime(_record(CLAIM))
        return {"interrupted": "it was stopped"}, used
    finally:
        end_solver(solver.pid, grace=_GRACE if solver.poll() is None else 0)


def end_solver(leader: int, *, grace: float = 0) -> None:
    """End a solver and the processes that it started, after `grace` seconds for them to do so themselves."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(leader)], capture_output=True, check=False)
        return
    groups, deadline = _groups_under(leader), time.monotonic() + grace
    if grace:
        _send(signal.SIGTERM, groups)
    # A wrapping script dies at once, so wait for all of them. Without /proc, wait out the grace.
    while time.monotonic() < deadline and (not (live := _processes()) or groups & {p[2] for p in live}):
        time.sleep(0.05)
    _send(signal.SIGKILL, groups)


def _groups_under(leader: int) -> set[int]:
    """Its process group, and those that mpirun, timeout or setsid have made under it."""
    processes, family, groups = _processes(), {leader}, {leader}
    while joining := {
        pid: group
        for pid, parent, group, session in processes
        if pid not in family and (parent in family or session in family)
    }:
        family.update(joining)
        groups.update(joining.values())
    return groups


def _processes() -> list[tuple[int, ...]]:
    """The number, parent, group and session of each living process, where /proc tells them."""
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc") if os.path.isdir("/proc") else ()):
        with contextlib.suppress(OSError, ValueError), open(f"/proc/{pid}/stat", "rb") as file:
            state, *numbers = file.read().rpartition(b")")[2].split()[:4]
            if state != b"Z":
                found.append((int(pid), *map(int, numbers)))
    return found


def _send(number: int, groups: set[int]) -> None:
    for group in groups:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, number)


def _record(name: str) -> str:
    return os.path.join(RECORDS, name)


def _publish(name: str, value: dict[str, object]) -> None:
    """Readers see the whole file or none of it."""
    with open(_record(f"{name}.part"), "w", encoding="utf-8") as file:
        json.dump(value, file)
    for _ in range(40):
        with contextlib.suppress(PermissionError):  # Windows replaces no file that is being read
            return os.replace(_record(f"{name}.part"), _record(name))
        time.sleep(0.05)
    return os.replace(_record(f"{name}.part"), _record(name))


if __name__ == "__main__":
    main()
