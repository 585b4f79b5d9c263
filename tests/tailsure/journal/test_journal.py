import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tailsure as ts
from strategies.state import failure_subject
from tailsure.result import Step

NORMAL = ts.Normal(mean=0, sd=1)


def total(x):
    return x.sum()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "étude 100% #1?.db"


@pytest.fixture
def stored(plane, path):
    ts.Study(plane, path=path).tell([[0.125, 0], [1, 1]], [0.125, 2])
    return path


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_everything_survives_reopening(plane, path):
    failure = {"a": ts.Outside(-3, 3), "pair": ts.AllOf({"b": ts.Above(1), "a": ts.Below(-1)})}
    problem = ts.Problem(plane.inputs, failure, correlation=[[1, 0.5], [0.5, 1]])
    study = ts.Study(problem, path=path, gradients=True, seed=7, noise={"b": 0.1}, criterion="J_4", design=9)
    x = study.ask(3)
    study.tell(x[:2], [[0.1 + 0.2, 1e-300], [np.nan, 1]], gradients=[[[1, np.nan], [3, 4]]] * 2)
    again = ts.Study.open(path, read_only=True)
    assert again.to_frame().equals(study.to_frame())
    assert again.problem.failure == failure
    np.testing.assert_array_equal(again.problem.correlation, problem.correlation)
    assert vars(again._state.options) == vars(study._state.options) | {"noise": {"a": 0, "b": 0.1}}
    assert execute(path, "PRAGMA journal_mode") == [("delete",)]


@pytest.mark.parametrize(("batch", "stops"), [(1, (4, 9, 11)), (3, (10,))])
@pytest.mark.slow
def test_a_resumed_study_is_the_one_that_was_never_stopped(plane, path, batch, stops):
    def curved(x):
        return x.sum() + np.sin(2 * x[0])

    def stopping_at(calls):
        def simulator(x):
            if len(ts.Study.open(path, read_only=True).x) == calls:  # so each result is on disk at once
                raise KeyboardInterrupt
            return curved(x)

        return simulator

    whole = ts.Study(plane, design=8, seed=2, rtol=0)
    expected = whole.run(curved, budget=13, batch=batch, progress=False)
    ts.Study(plane, design=8, seed=2, rtol=0, path=path)
    for calls in stops:
        with pytest.raises(KeyboardInterrupt):
            ts.Study.open(path).run(stopping_at(calls), budget=13, batch=batch, progress=False)
    resumed = ts.Study.open(path)
    assert resumed.run(curved, batch=batch, progress=False) == expected
    np.testing.assert_array_equal(resumed.x, whole.x)


@pytest.mark.slow
def test_a_new_threshold_reuses_the_runs_and_has_its_own_history(plane, path):
    first = ts.Study(plane, path=path).run(total, budget=12, rtol=0, progress=False)
    lower = ts.Study(ts.Problem(plane.inputs, ts.Above(1)), path=path).estimate()
    assert (lower.calls, len(lower.history)) == (12, 1)
    assert lower.p == pytest.approx(stats.norm.sf(1 / np.sqrt(2)), rel=0.1)
    assert ts.Study(plane, path=path, rtol=0).estimate() == first


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"inputs": {"x1": NORMAL, "x2": stats.norm(0, 2)}}, r"'x2' was norm\(mean=0, sd=1\) .* sd=2"),
        ({"inputs": {"x1": NORMAL, "x2": stats.t(5)}}, r"'x2' .* now t\(df=5"),
        ({"inputs": {"x1": NORMAL, "z": NORMAL}}, "'x2' is gone; input 'z' is new"),
        ({"inputs": {"x2": NORMAL, "x1": NORMAL}}, "order"),
        ({"correlation": [[1, 0.3], [0.3, 1]]}, "correlation of 'x1' and 'x2' was 0.0 and is now 0.3"),
        ({"failure": {"stress": ts.Above(3)}}, "'stress' is new"),
    ],
)
def test_another_problem_is_refused_with_the_difference(plane, stored, change, difference):
    before = stored.read_bytes()
    with pytest.raises(ValueError, match=difference):
        ts.Study(ts.Problem(**{"inputs": plane.inputs, "failure": plane.failure, **change}), path=stored)
    assert stored.read_bytes() == before


def test_the_same_distribution_spelt_otherwise_is_no_change(stored):
    problem = ts.Problem({"x1": stats.norm(), "x2": stats.norm(0, scale=1)}, ts.Above(3))
    assert len(ts.Study(problem, path=stored).x) == 2


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x**2

    def _ppf(self, q):
        return np.sqrt(q)


@pytest.mark.parametrize(
    ("law", "tolerance"),
    [
        (stats.beta(2, b=5, scale=3), 0),
        (ts.TruncatedNormal(mean=1, sd=2, low=0), 0),
        (stats.rv_histogram(([1, 3, 2], [0, 1, 2, 4]), density=False), 1e-12),
        (stats.Normal(mu=2, sigma=3), 1e-9),
        (stats.Mixture([stats.Normal(), stats.Normal(mu=3, sigma=0.5)], weights=[0.7, 0.3]), 1e-3),
        (Ramp(a=0, b=1)(), 1e-6),
    ],
)
def test_any_distribution_is_stored_without_pickle(law, tolerance, path):
    problem, u = ts.Problem({"x": law}, ts.Above(1)), np.linspace(-4, 4, 37)[:, None]
    ts.Study(problem, path=path).tell([0.5], [1])
    space = ts.Study.open(path, seed=1).problem.space
    np.testing.assert_allclose(space.from_normal(u), problem.space.from_normal(u), rtol=0, atol=tolerance)
    np.testing.assert_allclose(space.to_normal(space.from_normal(u)), u, atol=1e-3)
    assert len(ts.Study(problem, path=path).x) == 1
    with pytest.raises(ValueError, match="'x' was"):
        ts.Study(ts.Problem({"x": stats.Normal(mu=2, sigma=3.001)}, ts.Above(1)), path=path)


def test_a_second_writer_is_refused_while_a_reader_works(plane, stored):
    seen = []

    def look(x):
        seen.append(ts.Study.open(stored).estimate().calls)
        with pytest.raises(ts.JournalError, match="another writer"):
            ts.Study.open(stored).tell([5, 5], 10)
        return total(x)

    assert ts.Study.open(stored).run(look, budget=3, progress=False).failed == 0
    assert seen == [2]


def test_a_writer_that_another_has_overtaken_is_refused(stored):
    first, second = ts.Study.open(stored), ts.Study.open(stored)
    second.tell([5, 5], 10)
    with pytest.raises(ts.JournalError, match=r"Study\.open"):
        first.tell([6, 6], 12)
    assert ts.Study.open(stored).y.tolist() == [0.125, 2, 10]


def test_read_only(stored):
    with pytest.raises(ts.JournalError, match="read-only"):
        ts.Study.open(stored, read_only=True).ask()


def test_opening_what_is_not_there_makes_nothing(path):
    with pytest.raises(FileNotFoundError, match="no study"):
        ts.Study.open(path)
    assert not path.exists()


DAMAGE = {
    "text": lambda path: path.write_text("x1,x2,y\n" * 100),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:6000]),
    "zeroed page": lambda path: path.write_bytes(path.read_bytes()[:-4096] + bytes(4096)),
    "one digit": lambda path: path.write_bytes(path.read_bytes().replace(b'"y": 0.125', b'"y": 0.126')),
    "schema": lambda path: path.write_bytes(path.read_bytes().replace(b"TABLE runs", b"T\xffBLE runs")),
    "blob": lambda path: execute(path, "UPDATE runs SET inputs = x'ff'"),
    "question": lambda path: execute(path, "UPDATE runs SET question = 2"),
    "lost table": lambda path: execute(path, "DROP TABLE runs"),
    "foreign": lambda path: execute(path, "PRAGMA application_id = 0"),
    "newer": lambda path: execute(path, "PRAGMA user_version = 4"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_or_newer_file_is_refused_and_left_alone(plane, stored, kind):
    DAMAGE[kind](stored)
    before = stored.read_bytes()
    for attempt in (lambda: ts.Study.open(stored), lambda: ts.Study(plane, path=stored)):
        with pytest.raises(ts.JournalError, match="newer" if kind == "newer" else "damaged"):
            attempt()
    assert stored.read_bytes() == before


def test_the_history_reads_back_exactly_or_is_refused(stored):
    step = Step(2, 0.1 + 0.2, -0.0, 1)
    ts.Study.open(stored)._state.records.remember(step)
    assert ts.Study.open(stored)._state.records.history == (step,)
    execute(stored, "UPDATE history SET p = 0.3")
    with pytest.raises(ts.JournalError, match="history does not match"):
        ts.Study.open(stored)


@contextmanager
def no_file_beyond(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_overwrites_nothing_and_the_result_is_saved_once_there_is_room(stored):
    study = ts.Study.open(stored)
    with pytest.raises(ts.JournalError, match="disk is full"), no_file_beyond(1000):
        study.tell([5, 5], 10)
    assert ts.Study.open(stored).y.tolist() == [0.125, 2]
    study.tell([5, 5], 10)
    assert ts.Study.open(stored).y.tolist() == [0.125, 2, 10]


def test_a_run_folder_that_does_not_fit_on_the_disk_fails_no_run(plane, path, tmp_path):
    (tmp_path / "mesh").write_bytes(bytes(2_000_000))
    solver = ts.Solver(plane, ["echo", "1"], outputs={"y": {}}, files=["mesh"], base=tmp_path)
    study = ts.Study(plane, path=path)
    with pytest.raises(OSError, match=r"0001.*disk is full"), no_file_beyond(1_000_000):
        study.run(solver, budget=1, progress=False)
    study.run(solver, budget=1, progress=False)
    assert study.y.tolist() == [1]


def test_a_kill_in_the_middle_of_a_write_is_rolled_back(stored):
    code = """import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1])
connection.execute("PRAGMA cache_size = 1")
connection.execute("UPDATE runs SET cause = zeroblob(500000)")
os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", code, stored]).returncode == -signal.SIGKILL
    assert Path(f"{stored}-journal").exists()
    assert ts.Study.open(stored, read_only=True).y.tolist() == [0.125, 2]


@pytest.mark.slow
def test_the_stored_format_1_study_opens_and_carries_on(tmp_path):
    """Never make this file again: it stands for the studies that users already have."""
    path = shutil.copy(Path(__file__).parents[2] / "data" / "format1.sqlite", tmp_path)
    study = ts.Study.open(path)
    runs = study.to_frame()
    assert study.problem.names == ("load", "width", "épaisseur")
    assert study.problem.inputs["load"].mean() == pytest.approx(10)
    assert study.problem.failure == {
        "sum": ts.Outside(9, 19),
        "pair": ts.AllOf({"gap": ts.Above(9), "sum": ts.Below(15)}),
    }
    assert runs["status"].value_counts().to_dict() == {"done": 13, "failed": 1, "pending": 2}
    assert runs["cause"].dropna().tolist() == ["The mesh folded."]
    done = runs[runs["status"] == "done"]
    np.testing.assert_allclose(done["sum"], done["load"] + done["width"] + done["épaisseur"])
    assert (done["d(gap)/d(width)"] == -1).all()
    assert len(study._state.records.history) > 0

    def simulator(x):
        return [x.sum(), x[0] - x[1]], [[1, 1, 1], [1, -1, 0]]

    assert study.run(simulator, budget=17, rtol=0, progress=False).calls == 17


@pytest.mark.slow
def test_the_stored_format_2_study_opens_and_carries_on(tmp_path):
    """Never make this file again either."""
    study = ts.Study.open(shutil.copy(Path(__file__).parents[2] / "data" / "format2.sqlite", tmp_path))
    problem, runs = study.problem, study.to_frame()
    assert (problem.title, problem.units["wind"]) == ("Sea wall", "m/s")
    assert problem.names == ("wind", "wave", "g", "snow", "tide")
    assert runs["purpose"].value_counts().to_dict() == {"drawn": 28, "design": 12, "check": 8, "verify": 5}
    done = runs[runs["status"] == "done"]
    np.testing.assert_allclose(done["y"], done[["wind", "wave", "snow", "tide"]].sum(axis=1))
    assert (len(study.pending), len(study._state.records.cancelled_draws)) == (1, 1)
    result = study.run(lambda x: x.sum() - x[2], budget=49, progress=False)
    assert (result.calls, result.p) == (49, pytest.approx(0.00481, rel=0.1))  # which takes the copula


def test_the_samples_of_format_2_count_for_the_event_that_they_were_made_for(tmp_path):
    path = shutil.copy(Path(__file__).parents[2] / "data" / "format2.sqlite", tmp_path)

    def samples(**options):
        state = ts.Study.open(path, **options)._state
        subject = failure_subject(state.setup.crash_is_failure)
        return sum(run.purpose.draw_for(subject) is not None for run in state.records.runs)

    assert samples() == 28
    assert samples(crash_is_failure=True) == samples() == 0  # the option is stored, and the format with it
    assert samples(crash_is_failure=False) == 28


def test_the_stored_format_3_study_opens_and_carries_on(tmp_path):
    """Nor this one."""
    study = ts.Study.open(shutil.copy(Path(__file__).parents[2] / "data" / "format3.sqlite", tmp_path))
    problem, purposes = study.problem, [run.purpose for run in study._state.records.runs]
    assert (problem.names, list(problem.design_variables)) == (("load", "gust", "depth"), ["depth"])
    assert {"design", "check", "test"} <= {purpose.origin for purpose in purposes}
    assert any(purpose.predicted for purpose in purposes)
    assert any(purpose.subject and purpose.subject.at for purpose in purposes)
    load, gust, depth = study.x.T
    np.testing.assert_allclose(study.y, np.outer((load + gust) / depth, [0.5, 1.0, 0.8]))
    result = study.estimate()
    assert result.meets_target and result.interval[0] < stats.norm.sf(5 / 3.25**0.5) < result.interval[1]


@pytest.mark.parametrize(
    ("given", "file"),
    [
        ("a/b", "a/b"),
        ("a/b/", "a/b/journal.sqlite"),
        ("a.tailsure", "a.tailsure/journal.sqlite"),
        ("~a.db", "~a.db"),
    ],
)
def test_a_path_names_a_file_or_a_folder(plane, tmp_path, monkeypatch, given, file):
    monkeypatch.chdir(tmp_path)
    assert ts.Study(plane, path=given).path == ts.Study.open(Path(given)).path == tmp_path.resolve() / file
