import multiprocessing
import os
import re
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import tailsure as ts


def total(x):
    return x.sum()


@pytest.mark.slow
def test_a_free_worker_does_not_wait_for_a_slow_one(plane, tmp_path):
    study, released = ts.Study(plane, path=tmp_path / "study.db", design=8), threading.Event()
    (slow,) = study.ask()

    def simulator(x):
        if np.array_equal(x, slow):
            assert released.wait(60)
        elif len(study.x) == 9:
            released.set()
        return total(x)

    with ThreadPoolExecutor(2) as pool:
        result = study.run(simulator, budget=11, rtol=0, executor=pool, progress=False)
    assert (result.calls, result.failed, len(study.pending)) == (11, 0, 0)
    assert len(np.unique(study.x, axis=0)) == 11
    np.testing.assert_array_equal(ts.Study.open(study.path).x[0], slow)


@pytest.mark.parametrize(("options", "at_once"), [({}, 4), ({"batch": 2}, 2), ({"workers": 3}, 3)])
def test_how_many_run_at_once(plane, options, at_once):
    study, together, most = ts.Study(plane), threading.Barrier(at_once, timeout=60), []

    def simulator(x):
        most.append(len(study.pending))
        together.wait()
        return total(x)

    with ThreadPoolExecutor(4) as pool:
        result = study.run(simulator, budget=2 * at_once, executor=pool, progress=False, **options)
    assert (result.failed, max(most)) == (0, at_once)


@pytest.mark.slow
def test_whole_batches_on_an_executor_give_the_serial_batch_study(plane):
    serial, parallel = (ts.Study(plane, design=6, rtol=0) for _ in range(2))
    expected = serial.run(total, budget=12, batch=3, progress=False)
    with ThreadPoolExecutor(3) as pool:
        assert parallel.run(total, budget=12, batch=3, workers=3, executor=pool, progress=False) == expected
    np.testing.assert_array_equal(parallel.x, serial.x)


def test_any_executor_will_do(plane):
    class Immediate(Executor):
        def submit(self, function, *arguments):
            future = Future()
            future.set_result(function(*arguments))
            return future

    assert ts.Study(plane).run(total, budget=3, executor=Immediate(), progress=False).calls == 3


def test_a_broken_pool_blames_only_a_run_that_was_alone_in_it(plane):
    class Broken(Executor):
        def submit(self, function, *arguments):
            future = Future()
            futures.append(future)
            if len(futures) == at_once:
                error = BrokenExecutor("A process died.")
                for each in futures:
                    each.set_exception(error)
            return future

    study = ts.Study(plane)
    for at_once, statuses in [(2, ["pending", "pending"]), (1, ["failed", "pending"])]:
        futures = []
        with pytest.raises(BrokenExecutor, match="workers=1") as raised:
            study.run(total, executor=Broken(), workers=at_once, progress=False)
        assert len(raised.value.__notes__) == 1
        assert study.to_frame()["status"].tolist() == statuses


def test_a_result_that_comes_after_ctrl_c_is_kept(plane, tmp_path):
    study, interrupted = ts.Study(plane, path=tmp_path / "study.db"), threading.Event()
    first, _ = study.ask(2)

    def simulator(x):
        if not np.array_equal(x, first):
            raise KeyboardInterrupt
        interrupted.wait(60)
        return 1.0

    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(KeyboardInterrupt):
            study.run(simulator, executor=pool, progress=False)
        interrupted.set()
    assert ts.Study.open(study.path).to_frame()["status"].tolist() == ["done", "pending"]


@pytest.mark.slow
def test_process_pools(plane):
    study = ts.Study(plane)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert study.run(np.sum, budget=2, executor=pool, progress=False).failed == 0
        with pytest.raises(Exception, match="top level of a module"):  # not the simulator's failure
            study.run(lambda x: 0.0, budget=3, executor=pool, progress=False)
        assert (len(study.x), len(study.pending)) == (2, 1)
        pool.submit(os._exit, 1).exception()
        with pytest.raises(BrokenExecutor):
            study.run(np.sum, budget=3, executor=pool, progress=False)
    assert study.run(np.sum, budget=3, progress=False).failed == 0


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client


@pytest.mark.slow
def test_dask_with_a_worker_killed_in_the_middle_of_a_run(cluster, project, tailsure, plane, tmp_path):
    flag = tmp_path / "killed"

    def dies_once(x):
        try:
            flag.touch(exist_ok=False)
        except FileExistsError:
            return x.sum()
        return os.kill(os.getpid(), 9)

    result = ts.Study(plane).run(dies_once, budget=14, rtol=0, executor=cluster, progress=False)
    assert (flag.exists(), result.calls, result.failed) == (True, 14, 0)

    # The solver kills the worker that started its supervisor, and carries on. Its result must be collected.
    flag.unlink()
    kill = f"""
try:
    open({str(flag)!r}, "x")
    import psutil
    psutil.Process().parent().parent().kill()
    time.sleep(1)
except FileExistsError:
    pass"""
    cluster.wait_for_workers(2)
    workers = set(cluster.run(os.getpid).values())
    project.write(kill, run=f'budget = 8\nscheduler = "{cluster.scheduler.address}"')
    project.edit('"-S", ', "")
    result = tailsure("run", project.toml, "--json").json
    assert (result["calls"], result["failed"]) == (8, 0)
    assert len(project.points("start")) == len(set(project.points("end"))) == 8
    assert workers - set(cluster.run(os.getpid).values())


@pytest.mark.slow
def test_a_point_that_kills_every_dask_worker_is_a_crashed_run(cluster, plane):
    study = ts.Study(plane, design=[[0, 0], [3, 0]])
    study.run(
        lambda x: os._exit(1) if x[0] > 2 else 0.0, budget=2, workers=1, executor=cluster, progress=False
    )
    assert study.to_frame()["status"].tolist() == ["done", "failed"]
    assert "killed its workers" in study.to_frame()["cause"][1]


@pytest.mark.slow
def test_the_manuals_dask_recipe_leaves_a_solver_its_threads(plane, tmp_path, monkeypatch, request):
    manual = (Path(__file__).parents[3] / "docs" / "parallel.md").read_text(encoding="utf-8")
    for setting in re.search(r'job_script_prologue=\["export (.*?)"', manual)[1].split():
        monkeypatch.setenv(*setting.split("="))
    script = "echo $((OMP_NUM_THREADS * MKL_NUM_THREADS * OPENBLAS_NUM_THREADS))"
    study, solver = (
        ts.Study(plane),
        ts.Solver(plane, ["sh", "-c", script], outputs={"y": {}}, folder=tmp_path),
    )
    study.run(solver, budget=1, executor=request.getfixturevalue("cluster"), progress=False)
    assert study.y.tolist() == [16**3]


def test_a_lost_worker_is_never_an_external_solvers_failure(plane):
    class Broken(Executor):
        def submit(self, function, *arguments):
            future = Future()
            future.set_exception(BrokenExecutor("A process died."))
            return future

    study, solver = ts.Study(plane), ts.Solver(plane, ["true"], outputs={"y": {}})
    with pytest.raises(BrokenExecutor):
        study.run(solver, executor=Broken(), progress=False)
    assert study.to_frame()["status"].tolist() == ["pending"]
    with pytest.raises(BrokenExecutor):
        ts.sample(plane, solver, budget=100, executor=Broken())
