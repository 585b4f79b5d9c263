"""Signals, and errors of our own: neither gives a result, and neither fails a run."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import tailsure as ts
from tailsure.solver.reading.outputs import Rule
from tailsure.solver.running.attempts import Attempt
from tailsure.solver.running.interruptions import came_to_its_own_end


@pytest.fixture
def study(plane, tmp_path):
    return ts.Study(plane, path=tmp_path / "study.tailsure")


@pytest.fixture
def shell(plane, tmp_path):
    """A solver that runs `first` the first time, and from then on prints 2."""

    def make(first):
        script = f'test -e "$0" && echo 2 && exit; echo 1; {first}'
        return ts.Solver(plane, ["sh", "-c", script, tmp_path / "began"], outputs={"y": {}}, folder=tmp_path)

    return make


def folders(study):
    return sorted(path.name for path in study.path.with_name("runs").iterdir())


@pytest.mark.parametrize(("number", "solver_first"), [(signal.SIGTERM, True), (signal.SIGHUP, False)])
def test_a_signalled_job_is_made_again_though_its_solver_exits_with_0(
    study, shell, tmp_path, wait_until, number, solver_first
):
    solver = shell('trap "exit 0" TERM HUP; sleep 1; echo $$ > pid; mv pid "$0"; sleep 600 & wait')
    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(study.run, solver, budget=1, progress=False)
        wait_until((tmp_path / "began").exists)
        process = psutil.Process(int((tmp_path / "began").read_text()))
        supervisor = process.ppid()
        if solver_first:
            process.send_signal(number)
            wait_until(lambda: not process.is_running())
        os.kill(supervisor, number)
        assert ended.result(60).failed == 0
    assert (study.y.tolist(), folders(study)) == ([2], ["0001", "0001.2"])


def test_a_solver_killed_once_is_made_again_even_outside_a_study(shell):
    assert shell('touch "$0"; kill -KILL $$')([0, 0]) == {"y": 2}


def test_a_solver_killed_twice_at_one_point_has_crashed(study, shell):
    with pytest.raises(ts.RunFailed, match="signal 9"):
        study.run(shell("kill -KILL $$"), budget=1, progress=False)
    assert folders(study) == ["0001", "0001.2"]


def test_a_run_that_is_signalled_every_time_stays_pending(study, shell):
    with pytest.raises(OSError, match=r"sent SIGTERM.*has not crashed"):
        study.run(shell("kill -TERM $PPID"), budget=1, progress=False)
    assert study.to_frame()["status"].tolist() == ["pending"]


@pytest.mark.parametrize(
    ("code", "judged"), [(0, True), (1, True), (0xC0000005, True), (0xC000013A, False), (0x40010004, False)]
)
def test_windows_termination_codes_are_not_failures_but_a_crash_is(tmp_path, code, judged):
    (tmp_path / ".tailsure").mkdir()
    (tmp_path / ".tailsure" / "exit.json").write_text(f'{{"code": {code}}}')
    assert came_to_its_own_end(Attempt(tmp_path)) == judged


@pytest.mark.parametrize("error", [MemoryError(), PermissionError(13, "denied"), ValueError("a bug")])
def test_an_error_of_ours_fails_no_run_and_loses_none(plane, study, shell, monkeypatch, error):
    def read(*_):
        raise error

    solver = shell("true")
    with monkeypatch.context() as patch:
        patch.setattr(Rule, "reading", read)
        with pytest.raises((OSError, ValueError), match="Cannot read the run"):
            study.run(solver, budget=1, progress=False)
        with pytest.raises((OSError, ValueError), match=r"^Cannot read the run"):
            ts.sample(plane, solver, budget=100)
    assert study.to_frame()["status"].tolist() == ["pending"]
    study.run(solver, budget=1, progress=False)
    assert (study.y.tolist(), folders(study)) == ([1], ["0001"])
