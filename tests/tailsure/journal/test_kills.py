"""The driver dies, as a real process. The solver's own log says what was run."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import psutil
import pytest

import tailsure as ts

pytestmark = pytest.mark.slow

HOLD = "while os.path.exists({!r}): time.sleep(0.01)"


@pytest.fixture
def start(project):
    drivers = []

    def driver():
        command = [sys.executable, "-m", "tailsure", "run", project.toml, "--quiet"]
        drivers.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True))
        return drivers[-1]

    yield driver
    for process in drivers:
        process.kill()
        process.wait()


@pytest.fixture
def hold(project):
    """No run ends while this file exists."""
    flag = project.folder / "hold"
    flag.touch()
    project.write(HOLD.format(str(flag)), run="budget = 2\nworkers = 2")
    yield flag
    flag.unlink(missing_ok=True)


def kill(driver):
    with suppress(ProcessLookupError):
        os.killpg(driver.pid, signal.SIGKILL)
    driver.wait()


def test_a_run_that_ends_while_the_driver_is_down_is_collected_and_one_cut_short_is_run_again(
    project, start, hold, tailsure, wait_until
):
    driver = start()
    wait_until(lambda: len(project.points("start")) == 2)
    assert tailsure("run", project.toml).code == 4
    kill(driver)
    (survivor, _), (victim, pid) = project.logged("start")
    os.kill(pid, signal.SIGKILL)
    hold.unlink()
    wait_until(lambda: project.points("end"))
    result = tailsure("run", project.toml, "--json").json
    assert (result["calls"], result["failed"]) == (2, 0)
    assert Counter(project.points("start")) == {survivor: 1, victim: 2}


def test_a_run_still_going_is_waited_for_and_an_orphan_is_ended(project, start, hold, wait_until):
    driver = start()
    wait_until(lambda: len(project.points("start")) == 2)
    kill(driver)
    (watched, _), (orphaned, pid) = project.logged("start")
    psutil.Process(pid).parent().kill()
    driver = start()
    wait_until(lambda: len(project.points("start")) == 3)
    hold.unlink()
    assert driver.wait(60) == 0
    assert Counter(project.points("start")) == {watched: 1, orphaned: 2}
    assert Counter(project.points("end")) == {watched: 1, orphaned: 1}


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_the_solvers_and_fails_no_run(project, start, hold, wait_until, workers):
    project.edit("workers = 2", f"workers = {workers}")
    driver = start()
    wait_until(lambda: len(project.points("start")) == workers)
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.wait(60) == 130
    assert not any(psutil.pid_exists(pid) for _, pid in project.logged("start"))
    assert ts.Study.open(project.toml).to_frame()["status"].tolist() == ["pending"] * workers


def test_twenty_kills_at_random_moments(project, start, plane, wait_until):
    project.write("time.sleep(0.15)", run="budget = 70\nrtol = 0")
    rng = np.random.default_rng(0)
    for kills in range(20):
        started, driver = len(project.points("start")), start()
        if kills % 5:  # or else it dies as it starts up
            wait_until(lambda started=started: len(project.points("start")) > started)
        time.sleep(rng.uniform(0, 0.5 if kills % 5 else 1.5))
        assert driver.poll() is None
        kill(driver)
    budget = len(project.points("start")) + 2
    project.edit("budget = 70", f"budget = {budget}")
    assert start().wait(120) == 0

    study, never_stopped = ts.Study.open(project.toml), ts.Study(plane, rtol=0)
    assert project.points("start") == project.points("end") == [tuple(x) for x in study.x]
    never_stopped.run(np.sum, budget=budget, progress=False)
    np.testing.assert_array_equal(study.x, never_stopped.x)
    np.testing.assert_array_equal(study.y, never_stopped.y)
