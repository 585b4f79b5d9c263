import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import filelock
import numpy as np
import pandas as pd
import psutil
import pytest

from benchmarks import PROBLEMS, papers, report, run
from benchmarks.cli import main

RP22 = PROBLEMS["rp22"]
TIMES = ["seconds", "seconds_a_step"]


def watched(calls, stop_at=None):
    def simulator(x):
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        calls.append(x)
        return RP22.simulator(x)

    return {"watched": replace(RP22, simulator=simulator)}


@dataclass
class Nearest:
    power: float = 1.0

    def __call__(self, ahead):
        return np.abs(ahead.candidate_margins[:, 0]) ** self.power


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results.csv"


@pytest.mark.slow
def test_every_criterion_starts_from_the_same_design(out, tmp_path):
    calls = []
    criteria = {"J_Rn": "J_Rn", "mine": Nearest(), "random": "random", "AK-MCS": "AK-MCS"}
    studies = run(watched(calls), criteria, 1, out=out, budget=16, rtol=0)
    steps = pd.read_csv(tmp_path / "results.steps.csv")
    size = steps.query("criterion == 'AK-MCS'")["calls"].min()
    points = np.reshape(calls, (4, 16, 2))
    assert 4 <= size < 16
    assert (points[:, :size] == points[0, :size]).all()
    assert len(np.unique(points[:, size:], axis=0)) == 4
    assert studies["criterion"].tolist() == list(criteria)
    np.testing.assert_allclose(steps.groupby("criterion", sort=False)["p"].last(), studies["p"])
    assert "convergence.png" in report(out, plots=tmp_path)
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_stopped_benchmark_carries_on_to_the_same_results(out, tmp_path):
    options, later = {"criteria": "random", "seeds": 2, "budget": 13, "rtol": 0}, []
    with pytest.raises(KeyboardInterrupt):
        run(watched([], stop_at=20), out=out, **options)
    with out.open("a") as file:
        file.write("watched,random,1,13,0")  # as a power cut might leave it
    resumed = run(watched(later), out=out, **options)
    assert len(later) == 13
    with ThreadPoolExecutor(2) as executor:
        whole = run(watched([]), out=tmp_path / "whole.csv", executor=executor, **options)
    pd.testing.assert_frame_equal(
        resumed.drop(columns=TIMES), whole.sort_values("seed", ignore_index=True).drop(columns=TIMES)
    )


def test_other_settings_are_run_afresh_and_a_changed_criterion_is_refused(out):
    for budget in (2, 3, 2):
        assert run("rp22", {"mine": Nearest()}, 1, out=out, budget=budget)["calls"].tolist() == [budget]
    assert len(pd.read_csv(out)) == 2
    with pytest.raises(ValueError, match="has changed"):
        run("rp22", {"mine": Nearest(2.0)}, 1, out=out, budget=2)
    with pytest.raises(ValueError, match="has changed"):
        run({"rp22": replace(RP22, p=0.5)}, {"mine": Nearest()}, 1, out=out, budget=2)


def test_one_broken_study_loses_no_other(out):
    problems = {"broken": replace(RP22, simulator=lambda x: 1 / 0), "rp22": "rp22"}
    with pytest.raises(RuntimeError, match=r"(?s)1 of 2 studies.*broken with J_Rn.*ZeroDivisionError"):
        run(problems, seeds=1, out=out, budget=2)
    assert pd.read_csv(out)["problem"].tolist() == ["rp22"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"problems": ["rp23"]}, "Unknown problem 'rp23'"),
        ({"problems": {"mine": RP22.problem}}, "Give Benchmark"),
        ({"problems": {"mine": replace(RP22, with_gradient=None)}, "gradients": True}, "no gradients"),
        ({"criteria": ["J_9"]}, "Unknown criterion"),
        ({"criteria": [Nearest()]}, "has no name"),
        ({"criteria": {"=1+1": "U"}}, "letter or a digit"),
        ({"criteria": ["AK-MCS"], "batch": 2}, "one point at a time"),
        ({"seeds": []}, "at least one"),
        ({"seeds": [-1]}, "seed is -1"),
        ({"budget": 0}, "budget is 0"),
        ({"budget": 10**6}, "budget is 1000000"),
        ({"batch": 10**6}, "batch is 1000000"),
        ({"rtol": 10}, "rtol is 10"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(out, options, cause):
    with pytest.raises(ValueError, match=cause):
        run(**{"problems": "rp22", "out": out, **options})
    assert not out.exists()


def test_a_file_that_is_not_ours_to_extend_is_left_alone(out):
    out.write_text("name;age")
    with pytest.raises(ValueError, match="another file"):
        run("rp22", out=out)
    with filelock.FileLock(f"{out}.lock"), pytest.raises(ValueError, match="Another run"):
        run("rp22", out=out)
    assert out.read_text() == "name;age"


OWN = """
import benchmarks

beam = benchmarks.PROBLEMS["rp22"]

class Widest:
    def __call__(self, ahead):
        return -ahead.candidate_sd[:, 0]
"""


def test_the_command_loads_own_problems_and_criteria(out, tmp_path, monkeypatch, capsys):
    (tmp_path / "own_things.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    common = ["run", "--out", str(out), "--budget", "8", "--seeds", "1", "--first-seed", "7", "--gradients"]
    assert main([*common, "--problems", "own_things:beam", "--criteria", "own_things:Widest"]) == 0
    row = pd.read_csv(out).iloc[0]
    assert row[["problem", "criterion", "seed", "gradients"]].tolist() == [
        "own_things:beam",
        "own_things:Widest",
        7,
        1,
    ]
    assert main([*common, "--criteria", "own_things:Absent"]) == 2
    assert "Cannot load 'own_things:Absent'" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_workers_and_keeps_finished_studies(out, tmp_path):
    (tmp_path / "own_things.py").write_text(OWN)
    command = [sys.executable, "-m", "benchmarks", "run", "--out", out, "--workers", "2", "--budget", "14"]
    command += ["--problems", "rp22", "--criteria", "own_things:Widest"]
    # A test run in the background hands down "ignore Ctrl-C".
    hear = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*command, "--seeds", "500"], cwd=tmp_path, preexec_fn=hear) as process:
        try:
            while process.poll() is None and not (out.exists() and out.read_text().count("\n") > 2):
                time.sleep(0.1)
            workers = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
    deadline = time.monotonic() + 20
    while any(map(is_alive, workers)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(is_alive, workers))
    before = out.read_text()
    count = before.count("\n") + 2
    subprocess.run([*command, "--seeds", str(count)], cwd=tmp_path, check=True)
    assert out.read_text().startswith(before)
    assert sorted(pd.read_csv(out)["seed"]) == list(range(count))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_papers_command_prints_each_report(monkeypatch, capsys):
    for name in papers.NAMES:
        monkeypatch.setattr(
            f"benchmarks.papers.{name}.report", lambda repeats=None, name=name: f"{name}:{repeats}"
        )
    assert main(["papers", "morio", "--repeats", "3"]) == main(["papers"]) == 0
    assert capsys.readouterr().out.split() == ["morio:3", *(f"{name}:None" for name in papers.NAMES)]


def test_the_list_names_every_problem(capsys):
    assert main(["list"]) == 0
    assert set(PROBLEMS) <= set(capsys.readouterr().out.split())
