"""Array outputs: how they are stated, the forms that a run may give, and rows that differ between runs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailsure as ts
from tailsure.problem.axes import Axis
from tailsure.result.repeats import said_once
from tailsure.simulation.call import call

INPUTS = {"a": stats.norm(), "b": stats.norm()}
NODES = pd.Index(["left", "middle", "right"], name="node")
PROBLEM = ts.Problem(INPUTS, {"sag": ts.Above(5), "mass": ts.Above(9)}, over={"sag": NODES})
SOLE = ts.Problem(INPUTS, ts.Above(5), over=[10, 20, 30])


def outcome(problem, answer):
    return call(problem, lambda x: answer, np.zeros(2))


@pytest.mark.parametrize(
    "answer",
    [
        {"sag": [1, 2, 3], "mass": 4},
        {"mass": 4, "sag": pd.Series([3, 1, 2], ["right", "left", "middle"])},
        {"sag": {"middle": 2, "right": 3, "left": 1}, "mass": 4},
        {"sag": pd.Series([1, 2, 3]), "mass": np.array([4])},
        (np.array([1, 2, 3]), 4),
        np.array([1, 2, 3, 4]),
    ],
)
def test_a_run_may_give_its_rows_in_order_or_by_label(answer):
    assert outcome(PROBLEM, answer).y.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("problem", "answer", "cause"),
    [
        (PROBLEM, {"sag": [1, 2], "mass": 4}, "2 values, and the study has 3 rows"),
        (PROBLEM, {"sag": [1, np.nan, 3], "mass": 4}, "'sag@middle' is nan"),
        (PROBLEM, {"sag": [1, 2, 3], "mass": [4, 5]}, "name its rows in over"),
        (PROBLEM, np.nan, "is nan"),
        (SOLE, pd.DataFrame(np.ones((3, 2))), "has 2 columns"),
        (SOLE, pd.DataFrame({"time": [1, 2, 3], "sag": [7, 8, 9]}), "has 2 columns"),
        (SOLE, pd.Series([1, 2, 3], [10, 20, 40]), "labels of output 'y' differ.*lacks 30 and has 40"),
        (SOLE, pd.Series([1, 2, 3, 4], [10, 20, 20, 30]), "label 20 comes twice"),
        (SOLE, pd.Series([1, 2, 3], [10, 15.5, 25]), "goes from 10 to 25, and the study's from 10 to 30"),
    ],
)
def test_a_run_with_other_rows_is_a_crash_that_says_so(problem, answer, cause):
    assert pd.Series([outcome(problem, answer).error]).str.contains(cause).all()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 40), st.integers(3, 200), st.sampled_from([-1, 0, 1]))
def test_no_peak_is_lost_or_made_up_when_the_times_differ(seed, rows, steps, side):
    rng = np.random.default_rng(seed)
    times, values = np.sort(np.append(rng.random(steps), [0, 1])), rng.standard_normal(steps + 2)
    grid = np.linspace(0, 1, rows)
    found = Axis("t", tuple(grid.tolist())).aligned(Axis("t", tuple(times.tolist())), values, side, "y")
    for sign in [side] if side else [-1, 1]:
        assert (sign * found).max() == (sign * values).max()
    for label, so_far in zip(grid, np.maximum.accumulate(side * found), strict=True):
        assert so_far >= (side * values)[times <= label].max() - 1e-12


def test_an_array_fails_if_any_row_passes_its_own_limit():
    limits = {"right": 30, "left": 10, "middle": 20}
    problem = ts.Problem(INPUTS, ts.Outside("a", limits), over=NODES)
    y = [[9, 19, 29], [9, 21, 29], [9, 19, 2]]
    assert problem.fails(y, x=[[3, 0]] * 3).tolist() == [False, True, True]
    assert PROBLEM.fails({"sag": [[1, 6, 1], [1, 1, 1]], "mass": [0, 0]}).tolist() == [True, False]
    assert PROBLEM.over["sag"].equals(NODES)


@pytest.mark.parametrize(
    ("failure", "over", "message"),
    [
        (ts.Above([1, 2]), None, "state the rows' labels in over"),
        (ts.Above([1, 2]), NODES, "Give one, or 3"),
        (ts.Above({"left": 1, "middle": 2, "rite": 3}), NODES, "none for node 'right'"),
        (ts.Outside([0, 5, 0], 4), NODES, "no safe range"),
        (ts.Above(1), [1, 2, 1], "label 1 twice"),
        (ts.Above(1), range(100_001), "100,000 values"),
        (ts.Above(1), 5, "Give the rows' labels"),
        (PROBLEM.failure, NODES, "Give over as a dict"),
        (PROBLEM.failure, {"sog": NODES}, "'sag'"),
    ],
)
def test_a_misstated_array_is_refused(failure, over, message):
    with pytest.raises(ValueError, match=message):
        ts.Problem(INPUTS, failure, over=over)


@pytest.mark.parametrize("option", [{"gradients": True}, {"noise": 0.1}, {"noise": "estimate"}])
def test_an_option_that_an_array_cannot_have_is_refused_at_once(option):
    with pytest.raises(ValueError, match="cannot be used with the array output 'sag'"):
        ts.Study(PROBLEM, **option)
    ts.Study(PROBLEM, noise={"mass": 0.1})


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_samplers_take_the_worst_row(vectorized):
    problem = ts.Problem(INPUTS, ts.Above([1, 2, 50]), over=NODES)
    found = ts.sample(
        problem, lambda x: x[..., [0, 1, 1]] * [1, 2, 1], method="MC", budget=1500, vectorized=vectorized
    )
    assert found.interval[0] < 1 - stats.norm.cdf(1) ** 2 < found.interval[1]


def test_a_warning_that_many_outputs_draw_is_given_once():
    names = [f"node {k}" for k in range(35)]
    said = said_once(
        [*(f"In {k} runs output {name!r} is flat." for k, name in enumerate(names)), "Other."], names
    )
    assert said == (
        "In 0 runs output 'node 0' is flat. The same warning applies to 'node 1', 'node 2', 'node 3', "
        "'node 4', 'node 5' and 29 more.",
        "Other.",
    )
