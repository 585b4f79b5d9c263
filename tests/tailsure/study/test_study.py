import gc
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailsure as ts
from strategies.samplers import quasi

P_PLANE = stats.norm.sf(3 / np.sqrt(2))


def total(x):
    return x.sum()


def test_a_study_finds_p(plane, capsys):
    study, seen = ts.Study(plane), []
    result = study.run(total, callback=seen.append)
    assert (result.converged, result.reason) == (True, "converged")
    assert result.interval[0] <= P_PLANE <= result.interval[1]
    assert result.calls == len(study.x) == len(study.y) < 40
    assert result.history[-1] == (result.calls, result.p, *result.interval)
    assert [step.calls for step in result.history] == [r.calls for r in seen if not np.isnan(r.p)]
    assert study.estimate() == result
    assert f"{result.calls}/200 runs" in capsys.readouterr().err
    assert study.run(lambda x: pytest.fail("It had converged."), progress=False) == result


@pytest.mark.slow
def test_run_is_a_loop_over_ask_and_tell_and_the_seed_decides_it(plane):
    ran, by_hand = (ts.Study(plane, seed=3, design=8, rtol=0) for _ in range(2))
    ran.run(total, budget=10, progress=False)
    for _ in range(10):
        x = by_hand.ask()
        by_hand.tell(x, total(x))
    np.testing.assert_array_equal(ran.x, by_hand.x)
    assert not np.array_equal(ts.Study(plane, seed=4, design=8).ask(), ran.x[:1])


@pytest.mark.parametrize("batch", [1, 4])
def test_the_budget_counts_every_call_and_is_never_exceeded(plane, batch):
    study, calls = ts.Study(plane), []
    study.tell([[0, 0], [9, 9]], [0, np.nan])
    result = study.run(lambda x: calls.append(x) or total(x), budget=7, batch=batch, progress=False)
    assert (len(calls), result.calls, result.failed, result.reason) == (5, 7, 1, "budget")
    assert not result.converged
    assert any("budget ran out" in warning for warning in result.warnings)


def test_asked_points_are_pending_until_told(plane):
    study = ts.Study(plane)
    first, second = study.ask(2), study.ask(2)
    assert len(np.unique(study.pending, axis=0)) == 4
    study.tell(second[::-1].astype(np.float32), [2, 1])
    study.tell(first[0].round(4), 0)
    assert study.y.tolist() == [0, 1, 2]  # in the order asked
    np.testing.assert_array_equal(study.pending, first[1:])
    study.cancel(first[1])
    assert study.pending.shape == (0, 2)
    with pytest.raises(ValueError, match="not pending"):
        study.cancel(first[1])


def test_a_cancelled_point_does_not_bring_back_a_pending_one(plane):
    study = ts.Study(plane)
    study.cancel(study.ask(3)[0])
    study.ask(2)
    assert len(np.unique(study.pending, axis=0)) == 4


def test_telling_again_adds_nothing_but_a_replicate_counts(plane):
    study = ts.Study(plane, noise=0.1)
    for y in (1.0, 1.0, 1.1):
        study.tell([0.5, 0.5], y)
    assert study.y.tolist() == [1.0, 1.1]


@pytest.mark.parametrize(
    "y",
    [
        [[3, -1], [np.nan, 0]],
        {"gap": [-1, 0], "sum": [3, np.inf]},
        pd.DataFrame({"gap": [-1, None], "sum": [3, 7]}),
        [{"gap": -1, "sum": 3}, np.nan],
    ],
)
def test_tell_takes_outputs_by_name(two_outputs, y):
    study = ts.Study(two_outputs)
    study.tell(pd.DataFrame({"x2": [2, 4], "x1": [1, 3]}), y)
    np.testing.assert_array_equal(study.x, [[1, 2], [3, 4]])
    np.testing.assert_array_equal(study.y, [[3, -1], [np.nan, np.nan]])
    assert study.to_frame()["status"].tolist() == ["done", "failed"]


@pytest.mark.parametrize("gradients", [[[[1, 2], [3, 4]]], {"gap": [[3, 4]], "sum": [[1, 2]]}])
def test_tell_takes_gradients(two_outputs, gradients):
    study = ts.Study(two_outputs, gradients=True)
    study.tell([1, 2], [3, -1], gradients=gradients)
    assert study.to_frame().filter(like="d(").iloc[0].to_dict() == {
        "d(sum)/d(x1)": 1,
        "d(sum)/d(x2)": 2,
        "d(gap)/d(x1)": 3,
        "d(gap)/d(x2)": 4,
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [[0, 0], [1, 1]], "y": [1]}, r"shape \(2,\)"),
        ({"x": [[0, 0, 0]], "y": [1]}, "shape"),
        ({"x": [[0, np.nan]], "y": [1]}, "nan"),
        ({"x": [[0, 0]], "y": [1], "gradients": [[1, 1]]}, "gradients=True"),
    ],
)
def test_a_bad_tell_records_nothing(plane, arguments, message):
    study = ts.Study(plane)
    with pytest.raises(ValueError, match=message):
        study.tell(**arguments)
    assert len(study.x) == 0


@pytest.mark.parametrize(
    "option",
    [
        {"criterion": "J_rn2"},
        {"seed": -1},
        {"rtol": 10},
        {"noise": -1},
        {"noise": {"z": 1}},
        {"refine": "sytem"},
        {"kernel": "matern"},
        {"trend": "cubic"},
        {"gradients": "yes"},
        {"design": "no such design"},
    ],
)
def test_a_bad_option_is_refused_before_a_file_is_made(plane, option, tmp_path):
    with pytest.raises(ValueError, match=next(iter(option))):
        ts.Study(plane, path=tmp_path / "study.db", **option)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "option", [{"budget": 0}, {"budget": 10**6}, {"batch": 33}, {"rtol": -1}, {"workers": 2}, {"executor": 4}]
)
def test_a_bad_run_option_is_refused_before_any_call(plane, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        ts.Study(plane).run(lambda x: pytest.fail("called"), **option)


def test_the_initial_design_may_be_given(plane):
    own = [[0, 0], [1, -1], [2, 2]]
    np.testing.assert_array_equal(ts.Study(plane, design=own).ask(3), own)
    assert not np.array_equal(ts.Study(plane, design="halton").ask(3), ts.Study(plane).ask(3))


def test_a_study_can_be_sent_to_another_process_unless_it_has_a_journal(plane, tmp_path):
    study = ts.Study(plane)
    study.tell(study.ask(2)[0], 1)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(study)).ask(), study.ask())
    with pytest.raises(TypeError, match=r"Study\.open"):
        pickle.dumps(ts.Study(plane, path=tmp_path / "study.db"))


def test_a_running_study_cannot_be_run_again(plane):
    study = ts.Study(plane)
    with pytest.raises(ts.JournalError, match="already running"):
        study.run(total, callback=lambda _: study.run(total), progress=False)


def test_ctrl_c_keeps_every_finished_run(plane):
    study = ts.Study(plane)

    def impatient(x):
        if len(study.x) == 3:
            raise KeyboardInterrupt
        return total(x)

    with pytest.raises(KeyboardInterrupt):
        study.run(impatient, progress=False)
    (interrupted,) = study.pending
    study.run(total, budget=4, progress=False)
    np.testing.assert_array_equal(study.x[3], interrupted)


def test_if_the_first_runs_all_fail_it_stops_and_a_mended_simulator_starts_clean(plane):
    def broken(x):
        raise OSError("no licence")

    study = ts.Study(plane)
    with pytest.raises(ts.RunFailed, match="OSError: no licence"):
        study.run(broken, progress=False)
    tried = study.x
    assert study.to_frame()["cause"].str.contains("no licence").tolist() == [True] * 5
    assert study.run(total, budget=5, progress=False).failed == 0
    np.testing.assert_array_equal(study.x, tried)


def test_a_sound_simulator_that_crashes_on_the_first_points_gets_further_the_second_time(plane):
    study = ts.Study(plane, design=[[x1, 0] for x1 in (3, 4, 5, 6, 7, 0, 1)])

    def fragile(x):
        return np.nan if x[0] > 2 else total(x)

    with pytest.raises(ts.RunFailed):
        study.run(fragile, progress=False)
    assert study.run(fragile, budget=7, progress=False).failed == 5


def test_failed_runs_are_retried_only_on_request(plane):
    study = ts.Study(plane)
    study.tell([[0, 1], [1, 1]], [1, np.nan])
    assert study.run(total, budget=2, progress=False).failed == 1
    assert study.run(total, budget=2, progress=False, retry=True).failed == 0
    assert study.y.tolist() == [1, 2]


@pytest.mark.slow
def test_several_outputs_with_gradients_in_batches(plane):
    failure = {"both": ts.AllOf({"a": ts.Above(1), "b": ts.Above(1)}), "a": ts.Outside(-2.5, 6)}
    study = ts.Study(ts.Problem(plane.inputs, failure), gradients=True)
    result = study.run(lambda x: (x, np.eye(2)), batch=2, budget=30, progress=False)
    assert result.interval[0] <= stats.norm.sf(1) ** 2 + stats.norm.sf(2.5) <= result.interval[1]
    assert set(result.shares) == set(study.model) == {"a", "b"}
    assert study.model["b"].predict([[0.3, 0.7]])[0] == pytest.approx(0.7, abs=0.02)


@pytest.mark.slow
def test_the_loop_does_not_import_torch():
    code = """import sys, tailsure as ts
problem = ts.Problem({"x": ts.Normal(mean=0, sd=1)}, ts.Above(2))
assert ts.Study(problem).run(lambda x: x[0], budget=14, rtol=0).calls == 14
sys.exit("torch" in sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_a_study_keeps_nothing_of_its_past_steps_but_their_runs(plane):
    study, held = ts.Study(plane, rtol=0), []
    study.run(total, budget=15, progress=False)  # imports and compilation
    tracemalloc.start()
    for budget in (20, 50):
        study.run(total, budget=budget, progress=False)
        study._state._latest = None  # the one assessment that it is meant to hold
        study._state.setup.memo._slots.clear()  # and the latest value of each search
        quasi._digits.cache_clear()  # bounded too, and filled as populations of new sizes turn up
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert (held[1] - held[0]) / 30 < 10_000  # bytes a step; one population is megabytes
