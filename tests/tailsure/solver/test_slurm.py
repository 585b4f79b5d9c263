"""Runs as Slurm jobs, on a mock. With TAILSURE_REAL_SLURM=1 the same tests use the Slurm on the PATH."""

import os
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import tailsure as ts


class Cluster:
    """The jobs that were submitted during a test."""

    def __init__(self):
        self.earlier = set()
        self.earlier = set(self.jobs())

    def jobs(self):
        listed = subprocess.check_output(
            ["squeue", "--noheader", "--states=all", "--format=%j %i %T"], text=True
        )
        rows = (line.split() for line in listed.splitlines())
        return {name: (number, state) for name, number, state in rows if name not in self.earlier}

    def states(self):
        return sorted(state for _, state in self.jobs().values())

    def release(self):
        for number, state in self.jobs().values():
            if state == "PENDING":
                subprocess.run(["scontrol", "release", number], check=True)

    def cancel(self):
        for name in self.jobs():
            subprocess.run(["scancel", f"--name={name}"], check=True)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    if not os.environ.get("TAILSURE_REAL_SLURM"):
        (folder := tmp_path / "slurm").mkdir()
        mock = shlex.join(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("mock_slurm.py")), str(folder)]
        )
        for command in ("sbatch", "squeue", "scancel", "scontrol"):
            (folder / command).write_text(f'#!/bin/sh\nexec {mock} {command} "$@"\n')
            (folder / command).chmod(0o755)
        monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    yield (made := Cluster())
    made.cancel()


@pytest.fixture
def run(plane, tmp_path, cluster):
    """Makes one run of a shell script, and gives its row of the study's table."""

    def one(script, slurm, **options):
        solver = ts.Solver(plane, ["sh", "-c", script], outputs={"y": {}}, slurm=slurm, **options)
        study = ts.Study(plane, path=tmp_path / "a 100%j 'b'.tailsure")
        study.run(solver, budget=1, progress=False)
        return study.to_frame().iloc[0]

    return one


def test_a_run_is_a_job_with_the_users_options_and_setup(run, cluster):
    slurm = {"cpus_per_task": 2, "time": "5:00", "hold": False, "setup": ["export TENS=4", "cd /"]}
    assert run("echo $TENS$SLURM_CPUS_PER_TASK", slurm)["y"] == 42
    assert cluster.states() == ["COMPLETED"]


@pytest.mark.slow
def test_time_in_the_queue_is_not_run_time_and_a_timeout_ends_the_job(run, cluster, wait_until):
    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(run, "touch began; sleep 600", {"hold": True}, timeout=1)
        wait_until(lambda: cluster.states() == ["PENDING"])
        time.sleep(1.5)
        assert not ended.done()
        cluster.release()
        with pytest.raises(ts.RunFailed, match="timeout of 1 s"):
            ended.result(60)
    assert cluster.states() == ["COMPLETED"]


def test_a_cancelled_job_is_made_again_though_its_solver_exits_with_0(run, cluster, tmp_path, wait_until):
    flag = shlex.quote(str(tmp_path / "began"))
    script = f"test -e {flag} && echo 2 && exit; trap 'exit 0' TERM; echo 1; touch {flag}; sleep 600 & wait"
    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(run, script, {})
        wait_until((tmp_path / "began").exists)
        cluster.cancel()
        assert ended.result(60)["y"] == 2
    assert cluster.states() == ["CANCELLED", "COMPLETED"]


@pytest.mark.parametrize(
    ("slurm", "message"),
    [
        (
            {"setup": "no-such-module load ccx"},
            "(?s)FAILED before the solver began.*no-such-module: command not",
        ),
        ({"partitoin": "short"}, "sbatch said: .*partitoin"),
    ],
)
def test_a_job_that_cannot_start_stops_the_study_and_fails_no_run(run, cluster, slurm, message):
    with pytest.raises(OSError, match=message):
        run("echo 1", slurm)
    assert len(cluster.jobs()) <= 1
    row = run("echo 1", {})
    assert (row["run"], row["y"]) == (1, 1)


@pytest.mark.parametrize(
    ("slurm", "message"),
    [
        ("yes", "Give a table"),
        ({"job_name": "mine"}, "needs to follow its jobs"),
        ({"N": 2}, "long name"),
        ({"time": 1.5}, "slurm.time is 1.5"),
        ({"setup": [1]}, "shell lines"),
    ],
)
def test_bad_options_are_refused_at_once(plane, slurm, message):
    with pytest.raises(ValueError, match=message):
        ts.Solver(plane, ["true"], outputs={"y": {}}, slurm=slurm)


@pytest.fixture
def driver(project, cluster, wait_until):
    """`tailsure run` as a process of its own, once its two jobs are in the queue."""
    project.write(run="budget = 2\nworkers = 2\n[solver.slurm]\nhold = true")
    with subprocess.Popen([sys.executable, "-m", "tailsure", "run", project.toml, "--quiet"]) as process:
        try:
            wait_until(lambda: cluster.states() == ["PENDING"] * 2)
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_ctrl_c_cancels_the_jobs(driver, cluster, project):
    driver.send_signal(signal.SIGINT)
    assert driver.wait(60) == 130
    assert cluster.states() == ["CANCELLED"] * 2
    assert ts.Study.open(project.toml).to_frame()["status"].tolist() == ["pending"] * 2


@pytest.mark.slow
def test_a_killed_driver_finds_its_jobs_again(driver, cluster, project):
    driver.kill()
    driver.wait()
    study, solver = ts.load(project.toml)
    with ThreadPoolExecutor(3) as pool:
        ended = pool.submit(study.run, solver, budget=2, executor=pool, workers=2, progress=False)
        time.sleep(1)
        cluster.release()
        assert (ended.result(60).calls, ended.result().failed) == (2, 0)
    assert cluster.states() == ["COMPLETED"] * 2
    assert len(project.points("start")) == 2
