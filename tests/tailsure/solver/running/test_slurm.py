"""Runs as Slurm jobs, on a mock. With TAILSURE_REAL_SLURM=1 the same tests use the Slurm on the PATH."""

import os
import shlex
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import tailsure as ts
from tailsure.solver.running import slurm as slurm_module
from tailsure.solver.running.slurm import Job, Watch

mock_only = pytest.mark.skipif(bool(os.environ.get("TAILSURE_REAL_SLURM")), reason="it stages a fault")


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
    monkeypatch.setattr(slurm_module, "_FIRST_PAUSE", 0.3)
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


def test_steps_env_and_a_setup_of_several_lines_work_in_a_job(tmp_path, cluster):
    setup = [
        "if false; then",
        "true",
        "else",
        "export A=1",
        "fi",
        "read B <<END",
        "2",
        "END",
        "export B \\",
        "C=3",
    ]
    steps = [["sh", "-c", "echo $A$B$C > made"], ["cat", "made"]]
    options = {"env": {"C": "${C}{{x1:.0f}}"}, "slurm": {"setup": setup}, "base": tmp_path}
    problem = ts.Problem({"x1": ts.Normal(mean=0, sd=100)}, ts.Above(3))
    assert ts.Solver(problem, steps, outputs={"y": {}}, **options)([4]) == {"y": 1234}


@mock_only
@pytest.mark.slow
def test_time_suspended_is_not_run_time(run, cluster, tmp_path, wait_until):
    began, go = (shlex.quote(str(tmp_path / name)) for name in ("began", "go"))
    with ThreadPoolExecutor(1) as pool:
        script = f"touch {began}; until test -e {go}; do sleep 0.05; done; sleep 0.3; echo 1"
        ended = pool.submit(run, script, {}, timeout=3)
        wait_until((tmp_path / "began").exists)
        (name,) = cluster.jobs()
        subprocess.run(["scontrol", "suspend", name], check=True)
        time.sleep(3.2)
        (tmp_path / "go").touch()
        subprocess.run(["scontrol", "resume", name], check=True)
        assert ended.result(60)["y"] == 1


@mock_only
def test_a_job_is_followed_to_the_cluster_that_the_environment_names(run, tmp_path, monkeypatch):
    monkeypatch.setenv("SBATCH_CLUSTERS", "other")
    assert run("sleep 0.5; echo 1", {})["y"] == 1
    assert [path.read_text() for path in (tmp_path / "slurm" / "other").glob("*.state")] == ["COMPLETED"]
    assert ["COMPLETED" in path.read_text() for path in tmp_path.rglob("slurm.json")] == [True]


@mock_only
@pytest.mark.parametrize("fate", ["lost", "taken"])
def test_a_submission_that_times_out_gives_exactly_one_job(run, cluster, tmp_path, fate):
    (tmp_path / "slurm" / "timeouts").write_text(fate)
    with pytest.warns(UserWarning, match="Socket timed out"):
        assert run("echo 1", {})["y"] == 1
    assert cluster.states() == ["COMPLETED"]


@mock_only
def test_a_revoked_job_is_over_and_can_no_longer_start_the_solver(run, cluster, tmp_path, wait_until):
    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(run, "echo 1", {"hold": True})
        wait_until(lambda: cluster.states() == ["PENDING"])
        (name,) = cluster.jobs()
        (tmp_path / "slurm" / f"{name}.state").write_text("REVOKED")
        wait_until(lambda: cluster.states() == ["PENDING", "REVOKED"])
        cluster.release()
        assert ended.result(60)["y"] == 1
    subprocess.run(["bash", tmp_path / "slurm" / f"{name}.sh"], check=True)  # as another cluster might
    assert [path.parent.name for path in tmp_path.rglob("stdout")] == ["0001.2"]


@pytest.fixture
def queue(monkeypatch):
    """A clock that only the test moves, and a squeue that lists `rows` and counts its calls."""
    staged = SimpleNamespace(now=0.0, rows=[], calls=0)

    def squeue(_):
        staged.calls += 1
        return "\n".join(staged.rows)

    monkeypatch.setattr(slurm_module, "time", SimpleNamespace(monotonic=lambda: staged.now))
    monkeypatch.setattr(slurm_module, "_command", squeue)
    monkeypatch.setattr(slurm_module, "_QUEUE", slurm_module._Queue())
    return staged


@pytest.mark.parametrize(
    ("reason", "warned"),
    [
        *(
            (reason, 1)
            for reason in ("JobHeldAdmin", "QOSNotAllowed", "PartitionTimeLimit", "InvalidAccount")
        ),
        *(
            (reason, 1)
            for reason in ("DependencyNeverSatisfied", "AssocGrpCPUMinutesLimit", "QOSMaxCpuPerJobLimit")
        ),
        *(
            (reason, 0)
            for reason in ("None", "Priority", "Resources", "QOSMaxJobsPerUserLimit", "AssocGrpCpuLimit")
        ),
    ],
)
def test_a_wait_that_may_never_end_gets_one_warning(queue, reason, warned):
    watch, queue.rows = Watch(Job("a", [])), [f"a|PENDING|{reason}"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for queue.now in (60, 120):
            assert watch.state(solver_ended=False) == "PENDING"
    assert [reason in str(one.message) for one in caught] == [True] * warned


def test_a_job_that_runs_on_another_cluster_of_a_federation_is_not_over(queue):
    watch, queue.rows, queue.now = Watch(Job("a", [])), ["a|RUNNING|None", "a|REVOKED|None"], 60
    assert watch.state(solver_ended=False) == "RUNNING"


def test_eight_jobs_of_20_seconds_share_a_few_calls_of_squeue_and_their_ends_are_seen_soon(queue):
    starts, watches, delays = {f"job{k}": 0.4 * k for k in range(8)}, {}, {}
    for tick in range(300):
        queue.now = tick / 10
        ages = {name: queue.now - start for name, start in starts.items() if queue.now >= start}
        queue.rows = [f"{name}|{'COMPLETED' if age > 20.5 else 'RUNNING'}|None" for name, age in ages.items()]
        for name, age in ages.items():
            watch = watches.setdefault(name, Watch(Job(name, [])))
            if name not in delays and slurm_module.is_over(watch.state(solver_ended=age > 20)):
                delays[name] = age - 20.5
    assert queue.calls <= 8
    assert len(delays) == 8
    assert all(0 < delay < 2.5 for delay in delays.values())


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
        ({"setup": ["test -d /nowhere && cd /nowhere", "true"]}, "(?s)FAILED before.*setup failed: test -d"),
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
def test_ask_cancel_ends_the_jobs_of_a_killed_driver(driver, cluster, project, tailsure):
    driver.kill()
    driver.wait()
    assert tailsure("ask", project.toml, "--cancel").code == 0
    assert cluster.states() == ["CANCELLED"] * 2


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
